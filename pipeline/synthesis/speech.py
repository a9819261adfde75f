"""Nonsense speech, from which a model learns to tell talking from music."""

import io
import shutil
import subprocess

import numpy as np
import soundfile
import soxr

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import pitch_to_hz
from kernscribe.io.audio import Audio
from pipeline.performance.humaniser import smooth_noise
from pipeline.performance.playing import MidiNote
from pipeline.synthesis import additive
from pipeline.synthesis.singer import vocalise

_LANGUAGES = ("en", "en-us", "de", "fr", "es", "it", "pl", "nl", "sv", "fi")
_VARIANTS = ("m1", "m2", "m3", "m4", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2")
_SYLLABLE_PARTS = (
    ["", "b", "d", "f", "g", "h", "k", "l", "m", "n", "p", "r", "s", "t", "v", "st", "tr", "sh"],
    ["a", "e", "i", "o", "u", "ai", "ou", "ee"],
    ["", "", "", "n", "s", "t", "r", "l", "m"],
)
_SYLLABLES_A_SECOND = 6


def speak(seconds: float, rate: int, rng: np.random.Generator) -> Audio:
    """Return speech by eSpeak NG, or by the synthetic singer with the intonation of talk."""
    return (_espeak if rng.random() < 0.6 else _talk)(seconds, rate, rng)


def _espeak(seconds: float, rate: int, rng: np.random.Generator) -> Audio:
    if not shutil.which("espeak-ng"):
        raise KernscribeError("the scoring `speech` needs eSpeak NG: `sudo apt install espeak-ng`")
    text = "".join(
        "".join(rng.choice(part) for part in _SYLLABLE_PARTS)
        + rng.choice(["", " ", ", ", ". ", "? "], p=[0.4, 0.5, 0.05, 0.04, 0.01])
        for _ in range(round(_SYLLABLES_A_SECOND * seconds) + 1)
    )
    voice = f"{rng.choice(_LANGUAGES)}+{rng.choice(_VARIANTS)}"
    manner = ["-s", str(rng.integers(120, 200)), "-p", str(rng.integers(20, 85))]
    command = ["espeak-ng", "--stdout", "-v", voice, *manner, text]
    audio, own_rate = soundfile.read(
        io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout), dtype="float32"
    )
    return np.resize(soxr.resample(audio, own_rate, rate), round(seconds * rate))


def _talk(seconds: float, rate: int, rng: np.random.Generator) -> Audio:
    syllables, onset, pace = [], rng.uniform(0, 0.5), rng.uniform(0.07, 0.14)
    while (offset := onset + pace * rng.lognormal(0, 0.45)) < seconds:
        syllables.append(MidiNote(onset, offset, 0, int(rng.integers(50, 100)), 0))
        onset = offset + rng.uniform(0.03, 0.13) + rng.uniform(0.2, 0.7) * (rng.random() < 0.08)
    times = additive.control_times(seconds)
    intonation = smooth_noise(times, (0.25, 0.7), rng) + smooth_noise(times, (0.8, 3), rng)
    hertz = pitch_to_hz(rng.uniform(43, 59) + rng.uniform(1, 2.2) * intonation)
    return vocalise(syllables, hertz, times, rate, rng)
