from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import kernscribe
from kernscribe.cleaning import kern_to_score
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.playback import score_to_notes
from kernscribe.pitch import Interval
from kernscribe.score import length_to_meter
from tests.helpers.scores import kern, label, scores

TIED = kern_to_score(
    kern("""
    **kern / *k[b-] / *M2/4 / *MM60 / [2f / = / 2f_ / = / *MM120 / 4f] / [4b- / = / 2b-]; / *-
""")
)


@pytest.mark.parametrize(
    ("length", "unit", "meter"),
    [("3", 4, "3/4"), ("3/2", 4, "3/8"), ("4", 2, "2/2"), ("3", 2, "3/4"), ("4/3", 4, "4/12")],
)
def test_an_irregular_bar_s_meter_has_its_length(length, unit, meter):
    found = length_to_meter(Fraction(length), unit)
    assert (str(found), found.length) == (meter, Fraction(length))


def test_an_excerpt_keeps_the_title():
    titled = replace(TIED, references=(("OTL", "Tied"),))
    assert titled.excerpt(1, 2).reference("OTL") == "Tied"


def test_an_excerpt_mends_its_ties_and_carries_its_signatures_in():
    excerpt = kern_to_score(kernscribe.score_to_kern(TIED.excerpt(1, 3)))
    assert score_to_label(excerpt) == label("[2f / = / 4f] / 4b-")
    assert (str(excerpt.bars[0].meter), excerpt.bars[0].key.sharps, excerpt.tempos) == (
        "2/4",
        -1,
        (60, 120),
    )


def test_transposition_moves_the_key():
    moved = TIED.transposed(Interval(2, 2))
    assert score_to_label(moved.excerpt(2, 3)) == label("4g / 4cc")
    assert moved.bars[0].key.sharps == 1


def test_notes_in_seconds_merge_ties_and_hold_fermatas():
    notes, bar_times = score_to_notes(TIED, scale=2, hold=3)
    assert [note[:3] for note in notes] == [(0, 2.25, 65), (2.25, 4, 70)]
    assert bar_times == [0, 1, 2, 2.5, 4]


@given(scores, st.integers(-5, 5))
def test_transposing_there_and_back(score, fifths):
    there = score.transposed(Interval(fifths * 7 % 12, fifths))
    assert there.transposed(Interval(-(fifths * 7 % 12), -fifths)) == score
