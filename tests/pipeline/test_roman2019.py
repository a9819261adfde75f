"""The test of Román et al. (2019): its reductions, its split and its fragments."""

import csv
import json
from collections import Counter

import pytest
from hypothesis import given

from kernscribe.cleaning import kern_to_score
from kernscribe.errors import ScoreError
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.kern.writer import score_to_kern
from pipeline.corpora.reduction import reduce_kern
from pipeline.performance.playing import play
from pipeline.segmentation.roman2019 import held_out_fragments, split_files
from tests.helpers.scores import kern, label, scores

SOURCE = kern("""
    !!!COM: Someone
    **kern | **dynam | **kern
    *M2/4 | * | *M2/4
    *CTvivace | * | *CTvivace
    4G 4C | p | 4e;
    . | < | .
    . | . | 8qf
    4D | . | 4g'
    =1 | =1 | =1
    * | * | *^
    2E | . | 2r | 4c
    . | . | . | 4d
    * | * | *v | *v
    == | == | ==
    *- | *- | *-
""")


def melody(bars, *, tempo=120, bar="4c / 4d"):
    lines = [f"={number} / {bar}" for number in range(1, bars + 1)]
    return kern(" / ".join(["**kern", "*M2/4", f"*MM{tempo}", *lines, "==", "*-"]))


def test_a_reduction_keeps_what_comes_first_in_the_file():
    assert reduce_kern(SOURCE, "") == kern("""
        !!!COM: Someone
        **kern | **kern
        *M2/4 | *M2/4
        *MM140 | *MM140
        4G | 4e
        4D | 4g'
        =1 | =1
        2E | 2r
        == | ==
        *- | *-
    """)


def test_line_ends_and_blank_lines_do_not_change_a_reduction():
    saved = SOURCE.replace("\n=1", "\n\n=1").replace("\n", "\r\n")
    assert reduce_kern(saved, "").replace("\r", "") == reduce_kern(SOURCE, "")


def test_a_file_with_no_spines_is_refused_with_its_line():
    with pytest.raises(ScoreError, match=r"a\.krn:2: expected spine types"):
        reduce_kern("!! a comment\n4c\n", "a.krn")


@given(scores)
def test_a_plain_score_survives_a_reduction(score):
    reduced = kern_to_score(reduce_kern(score_to_kern(score), ""))
    assert score_to_label(reduced) == score_to_label(score)


def test_the_split_has_the_paper_s_sizes_in_any_order():
    names = [f"a/{number}" for number in range(362)]
    assert Counter(split_files(names).values()) == {"train": 253, "validation": 54, "test": 55}
    assert split_files(names[::-1]) == split_files(names)


def test_the_split_is_the_authors(shared_data):
    with (shared_data / "quartets-2019/files.csv").open() as file:
        theirs = {row["file"].removesuffix(".krn"): row["split"] for row in csv.DictReader(file)}
    assert split_files(theirs) == theirs


def test_the_draws_of_bars_and_tempos_are_the_authors(shared_data):
    lines = (shared_data / "quartets-2019/test.jsonl").read_text().splitlines()
    theirs = [row for row in map(json.loads, lines) if row["name"].startswith("haydn-op01n4-03.")]
    bars = [row["label"].count("=") for row in theirs]
    source = melody(sum(bars), tempo=71).replace("=1\n", "=1-\n").replace("=1-\n", "", 1)
    ours, _ = held_out_fragments("haydn/op01n4-03", source)
    assert [row["bars"] for row in ours] == bars
    assert [round(71 * row["tempo_scale"]) for row in ours] == [
        int(71 * row["tempo_factor"]) for row in theirs
    ]


@pytest.mark.parametrize("bars", [2, 7, 8, 30])
def test_fragments_lie_end_to_end_and_keep_their_outer_barlines(bars):
    rows, unused = held_out_fragments("a/piece", melody(bars))
    assert not unused
    assert sum(row["bars"] for row in rows) == bars
    assert [row["id"] for row in rows] == [f"a/piece.{n:03d}" for n in range(len(rows))]
    assert (
        "\n".join(row["label"] for row in rows)
        == label("= / " + "4c / 4d / = / " * bars + "x")[:-2]
    )


def test_a_file_that_never_ends_its_spines_gives_the_same_fragments():
    cut_short = melody(12).removesuffix("*-\n")
    assert held_out_fragments("a/piece", cut_short) == held_out_fragments("a/piece", melody(12))


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (melody(3, tempo=10), "too_long"),
        (melody(3, tempo=900, bar=" / ".join(["32c"] * 16)), "too_dense"),
        (melody(3, bar="4..c / 16d"), "double_dot"),
        (melody(3, bar="2f##"), "double_accidental"),
    ],
)
def test_what_the_paper_leaves_out_is_named(source, reason):
    rows, unused = held_out_fragments("a/piece", source)
    assert (rows, {row["reason"] for row in unused}) == ([], {reason})


def test_plain_playing_has_one_velocity_and_full_lengths_but_for_staccatos():
    score = kern_to_score(kern("**kern / *MM60 / 4c^ / 4d' / 4e` / *-"))
    notes = play(score, tempo_scale=1, fermata=1, seed=0, expression=False).notes
    assert [note[:4] for note in notes] == [(0, 1, 60, 100), (1, 1.5, 62, 100), (2, 2.5, 64, 100)]
