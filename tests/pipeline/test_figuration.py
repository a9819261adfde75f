import random

from hypothesis import given
from hypothesis import strategies as st

from kernscribe import CleanOptions, clean_kern, score_to_kern
from kernscribe.cleaning import kern_to_score
from kernscribe.score import timed
from pipeline.performance.figuration import figured
from pipeline.performance.passages import voice_pitches
from tests.helpers.scores import kern, scores

THIRDS = kern_to_score(
    kern(
        """**kern | **kern / *k[f#] | *k[f#] / *M4/4 | *M4/4
        =1 | =1 / 4E | 4b / 4G | 4b / 4E | 4b / 4G | 4b
        =2 | =2 / 4E | 4b / 4G | 4b / 2E | 2b
        =3 | =3 / 4E | 4b / 4G | 4b / 4E | 4b / 4G | 4b
        =4 | =4 / 1E | 1b / == | == / *- | *-"""
    )
)


@given(scores, st.integers(0, 10**6))
def test_a_figured_score_is_clean_and_keeps_each_voice_s_range(score, seed):
    result = figured(score, random.Random(seed))
    assert [bar.length for bar in result.bars] == [bar.length for bar in score.bars]
    findings = clean_kern(score_to_kern(result), CleanOptions(trim_pickup=False)).findings
    assert [finding for finding in findings if finding.reason != "split_bar"] == []
    for before, after in zip(voice_pitches(score), voice_pitches(result), strict=True):
        assert not before or min(before) <= min(after) <= max(after) <= max(before)


def test_thirds_are_filled_from_the_key_s_scale():
    bass = {midi for n in range(5) for midi in voice_pitches(figured(THIRDS, random.Random(n)))[0]}
    assert bass == {52, 54, 55}


def test_each_line_ends_with_a_fermata_in_every_voice():
    bars = figured(THIRDS, random.Random(0)).bars
    for voice in (0, 1):
        held = [
            (bar.number, offset)
            for bar in bars
            for offset, event in timed(bar.voices[voice][0])
            if event.fermata
        ]
        assert held == [(2, 2), (4, 0)]
