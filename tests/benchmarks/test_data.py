import shutil

import pytest

from benchmarks.data import one_fragment
from kernscribe import score_to_kern
from kernscribe.features.spectrogram import SpectrogramSettings
from pipeline.performance.sound import Sound
from tests.helpers.scores import random_score
from tests.pipeline.test_synthesis import SYNTH


@pytest.mark.skipif(not shutil.which("fluidsynth"), reason="needs the fluidsynth program")
def test_the_baseline_renders_the_whole_fragment_and_little_more():
    score, settings = random_score(0, tempo=60), SpectrogramSettings()
    sound = Sound(soundfont="FluidR3_GM.sf2", programs=[19], fermata=1)
    seconds = one_fragment(score_to_kern(score), sound, SYNTH, settings) / settings.frame_rate
    assert 0 <= seconds - sum(bar.length for bar in score.bars) < 5
