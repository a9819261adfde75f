"""Short recordings for tests, played by FluidSynth."""

import shutil
from functools import cache

import numpy as np
import pytest
import soundfile

from kernscribe.cleaning import kern_to_score
from pipeline.performance.playing import play
from pipeline.synthesis.soundfonts import SynthParams, render
from tests.helpers.scores import kern

RATE = 22050
SYNTH = SynthParams(sample_rate=RATE, gain=0.5, reverb=True, chorus=False, interpolation="cubic")
HYMN = kern_to_score(
    kern("""
    **kern | **kern | **kern | **kern / *k[f#] | *k[f#] | *k[f#] | *k[f#]
    *M4/4 | *M4/4 | *M4/4 | *M4/4 / *MM80 | *MM80 | *MM80 | *MM80
    4G | 4B | 4d | 4g / 4F# | 4A | 4d | 4a / 4G | 4G | 4d | 4b / 4E | 4G | 4e | 4cc / = | = | = | =
    4D | 4G | 4d | 4b / 4D | 4F# | 4d | 4a / 2GG; | 2G; | 2B; | 2g; / = | = | = | =
    4G | 4d | 4g | 4b / 4C | 4e | 4g | 4cc / 4BB | 4d | 4g | 4dd / 4C | 4c | 4e | 4a / = | = | = | =
    4D | 4B | 4d | 4g / 4D | 4A | 4c | 4f# / 2GG; | 2G; | 2B; | 2g; / *- | *- | *- | *-
    """)
)


@cache
def played(score=HYMN, programs=(70, 66, 71, 40)):
    """Return the audio, which dies away for a second after the end, and the notes."""
    notes, bar_times, *_ = play(score, tempo_scale=1, fermata=1.4, seed=0)
    return render(notes, bar_times[-1] + 1, programs, "FluidR3_GM.sf2", SYNTH), notes


def sine(hertz, seconds=1.0, rate=RATE):
    return (0.3 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)).astype("f4")


def tool(name):
    return shutil.which(name) or pytest.skip(f"needs {name} on the PATH")


def write_library(folder, cents=0):
    """Write a sample library of sines that start late and are out of tune. Return its section."""
    folder.mkdir(exist_ok=True)
    for name, midi in (("C3", 48), ("F#3", 54), ("c4", 60), ("gb4", 66), ("C5", 72)):
        tone = sine(440 * 2 ** ((midi + cents / 100 - 69) / 12), 2)
        soundfile.write(folder / f"{name}.wav", np.pad(tone, (2000, 0)), RATE)
    return {"name": "sines", "folder": str(folder), "files": ["*.wav"]}


def write_rooms(folder):
    """Write five impulse responses, each after a silence. Return their section."""
    folder.mkdir(exist_ok=True)
    for number in range(5):
        tail = np.random.default_rng(number).normal(0, 0.02, 4000) * np.linspace(1, 0, 4000)
        soundfile.write(folder / f"room{number}.wav", np.r_[np.zeros(900), 0.9, tail], RATE)
    return {"name": "rooms", "folder": str(folder), "files": ["*.wav"]}
