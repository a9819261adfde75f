"""The small network that chooses the scale of a notator's values."""

import numpy as np
import pytest

from kernscribe.tokenisers.timed.onsets import Onsets
from kernscribe.tokenisers.timed.scales import scale_scores, scale_tempos
from model.training.scales import fit_scale_weights
from tests.kernscribe.transcription.test_notator import notes_label, played, voice

BARS = {"running": "16c / 16d / 16e / 16f / 8g / 8e / 4d", "held": "2c / 4e / = / 2.g"}


def passage(kind, tempo):
    return voice(f"*MM{tempo} / *M3/4 / " + " / = / ".join([BARS[kind]] * 3))


@pytest.mark.parametrize("tempo", [20, 39.9, 130, 639])
def test_one_of_the_scales_is_the_tempo_itself(tempo):
    tempos = scale_tempos(tempo)
    assert np.isclose(tempos, tempo).sum() == 1
    assert tempos[1:] == pytest.approx(2 * tempos[:-1])


def test_the_scale_is_learnt_from_the_rhythm_and_holds_at_other_tempos():
    rows = [
        {"score": f"{kind}{tempo}", "notes": notes_label(passage(kind, tempo)), "tempos": [tempo]}
        for kind in BARS
        for tempo in range(50, 200, 6)
    ]
    weights = fit_scale_weights([*rows, {"score": "silent", "notes": "", "tempos": [60]}] * 3)
    for kind in BARS:
        for tempo in (59, 89, 119, 179):
            onsets, tempos = Onsets.of_parts(played(passage(kind, tempo))), scale_tempos(tempo)
            assert tempos[scale_scores(onsets, tempos, weights).argmax()] == pytest.approx(tempo)
