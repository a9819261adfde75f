from dataclasses import replace

import pytest
from hypothesis import given

from kernscribe.cleaning import kern_to_score
from kernscribe.metrics.mv2h import mv2h_aligned, mv2h_unaligned, score_to_piece, text_to_piece
from kernscribe.score import Marking
from tests.helpers.scores import kern, random_score, scores
from tests.kernscribe.io.test_reading import NESTED


def piece(body, signatures="*k[] / *M2/4"):
    return score_to_piece(kern_to_score(kern(f"**kern / {signatures} / {body} / *-")))


@pytest.mark.parametrize(
    ("name", "parts", "mean"),
    [
        ("Transcription1", (0.930233, 0.8125, 0.736842, 0.964286, 1.0), 0.888772),
        ("Transcription2", (0.772727, 1.0, 1.0, 1.0, 0.5), 0.854545),
    ],
)
def test_the_published_values(shared_data, name, parts, mean):
    pieces = [
        text_to_piece((shared_data / f"mv2h/{n}.txt").read_text()) for n in ("GroundTruth", name)
    ]
    result = mv2h_aligned(*pieces)
    assert (*result, result.mean) == pytest.approx((*parts, mean), abs=1e-6)


@given(scores)
def test_a_score_against_itself_gets_1(score):
    same = score_to_piece(score)
    assert mv2h_aligned(same, same) == mv2h_unaligned(same, same) == (1, 1, 1, 1, 1)


def test_so_do_chords_layers_and_silence():
    for same in (score_to_piece(kern_to_score(NESTED)), piece("4c 4e / 4d 4f 4a"), piece("2r")):
        assert mv2h_unaligned(same, same) == pytest.approx((1, 1, 1, 1, 1))


def test_only_unaligned_mode_forgives_another_tempo():
    score = random_score(1, simple=True)
    slower = replace(
        score, bars=(replace(score.bars[0], markings=(Marking(tempo=60),)), *score.bars[1:])
    )
    pieces = score_to_piece(score), score_to_piece(slower)
    assert mv2h_unaligned(*pieces).mean == 1
    assert mv2h_aligned(*pieces).multi_pitch < 0.5


@pytest.mark.parametrize(
    ("body", "signatures", "expected"),
    [
        ("4c / 4d / = / 4e / 4g", "*k[] / *M2/4", (0.75, 1, 1, 1, 1)),
        ("4c / 8d / 8r / = / 4e / 4f", "*k[] / *M2/4", (1, 1, 1, 0.875, 1)),
        ("4c / 4d / 4e / 4f", "*k[] / *M4/4", (1, 1, 24 / 27, 1, 1)),
        ("4c / 4d / = / 4e / 4f", "*k[f#] / *M2/4", (1, 1, 1, 1, 0.5)),
    ],
)
def test_each_part_sees_its_own_fault(body, signatures, expected):
    assert mv2h_unaligned(piece("4c / 4d / = / 4e / 4f"), piece(body, signatures)) == pytest.approx(
        expected
    )


def test_swapped_voices():
    texts = (f"**kern | **kern / 4c | 4e / {rest} / *- | *-" for rest in ("4d | 4f", "4f | 4d"))
    assert mv2h_aligned(*(score_to_piece(kern_to_score(kern(text))) for text in texts))[:2] == (
        1,
        0,
    )


def test_an_empty_estimate():
    assert mv2h_unaligned(piece("2c"), piece("2r")) == (0, 0, 1, 0, 1)


def test_astronomically_many_alignments_are_no_obstacle():
    """Any 1,000 of the 2,000 equal notes can be paired at the same cost."""
    result = mv2h_unaligned(
        piece("4c / 4c / = / " * 1000 + "2d"), piece("4c / 4c / = / " * 500 + "2d")
    )
    assert result.multi_pitch == pytest.approx(2 * 1001 / 3002)
