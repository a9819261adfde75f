from dataclasses import replace
from fractions import Fraction

import pytest

from kernscribe.cleaning import kern_to_score
from kernscribe.notation.hints import Hints
from kernscribe.transcription.meter_check import in_checked_meter
from tests.helpers.scores import kern

# Sixteen bars of a song in 3/4, written in twelve of 4/4 as the packaged model would write it.
BARS = [
    *("2g 4b [4dd", "4dd] 4b 2cc", "4a 2f# 4d", "2g 4b [4ee", "4ee] 4cc 2a", "4f# 2.g"),
    *("2b 4g [4dd", "4dd] 4b 2ee", "4cc 2a 4f#", "2g 4b [4dd", "4dd] 4cc 2a", "4f# 2.g"),
]


def song_in_four_four(voices, fermatas):
    lines = [["**kern"], ["*k[f#]"], ["*M4/4"], ["*MM120"]]
    for number, bar in enumerate(BARS):
        *notes, last = bar.split()
        lines += [["="], *([note] for note in notes), [last + ";" * (number >= 12 - fermatas)]]
    rows = (" | ".join(line * voices) for line in [*lines, ["=="], ["*-"]])
    score = kern_to_score(kern(" / ".join(rows)))
    return replace(score, times=((Fraction(0), 0.0), (Fraction(48), 24.0)))


@pytest.mark.parametrize(
    ("voices", "fermatas", "meter"),
    [(1, 0, "3/4"), (1, 4, "3/4"), (1, 5, "None"), (2, 2, "3/4"), (2, 3, "None")],
)
def test_a_song_is_decoded_again_in_triple_time_unless_it_has_a_hymns_fermatas(
    voices, fermatas, meter
):
    score, asked = song_in_four_four(voices, fermatas), []
    in_checked_meter(lambda hints: asked.append(hints) or score, Hints())
    assert str(asked[-1].meter) == meter
