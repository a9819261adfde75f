"""A synthetic plucked string, from nylon to steel, for more guitars than there are samples of."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from kernscribe.features.spectrogram import pitch_to_hz
from kernscribe.io.audio import Audio
from pipeline.performance.humaniser import smooth_noise
from pipeline.performance.playing import MidiNote
from pipeline.synthesis import additive
from pipeline.synthesis.additive import decibels_to_gain
from pipeline.synthesis.sampler import add_note

_THUMP = 0.08
"""The seconds for which the pick and the body sound."""


def pluck(notes: Sequence[MidiNote], seconds: float, rate: int, rng: np.random.Generator) -> Audio:
    """Return a part, on an instrument that is drawn anew for each call."""
    octaves = np.linspace(4, 15, 1024)
    body = rng.uniform(2, 5) * (
        smooth_noise(octaves, (0.8, 4), rng) + smooth_noise(octaves, (0.1, 0.7), rng)
    )
    body -= rng.uniform(0, 14) * np.maximum(0, np.log2(130) - octaves)
    slope, place, stiffness = rng.uniform((0.5, 0.07, 0), (1.5, 0.28, 1.2e-4))
    damping, treble_damping = rng.uniform(0.6, 2.5), np.exp(rng.uniform(-0.3, 2.2))
    thump_db, release = rng.uniform(-26, -6), rng.uniform(0.012, 0.06)

    @cache
    def string(midi: int) -> Audio:
        own = [note for note in notes if note.midi == midi]
        times = additive.control_times(min(4, max(n.offset - n.onset for n in own)) + 5 * release)
        hertz = float(pitch_to_hz(midi + own[0].cents / 100))
        numbers = additive.harmonic_numbers(hertz, rate)[:32]
        ratios = numbers * np.sqrt(1 + stiffness * numbers**2)
        comb = 0.08 + np.abs(np.sin(np.pi * numbers * place * rng.uniform(0.8, 1.25)))
        start = comb * numbers**-slope
        start *= decibels_to_gain(np.interp(np.log2(hertz * ratios), octaves, body))
        decay = damping + treble_damping * (hertz * ratios / 1000) ** 1.3
        decay *= rng.lognormal(0, 0.3, len(ratios))
        # The string's two planes of vibration beat against each other.
        beating = 1 + 0.25 * np.cos(times[:, None] * rng.uniform(0, 14, len(ratios)))
        gains = start / np.linalg.norm(start) * np.exp(-times[:, None] * decay) * beating
        sharp = 1 + rng.uniform(0, 0.005) * np.exp(-times / 0.08)
        tone = additive.partials_to_audio(hertz * sharp, ratios, gains, rate, rng)
        bins = additive.noise_frequencies(rate)
        ages = additive.control_times(_THUMP)[:, None]
        colour = decibels_to_gain(thump_db + np.interp(np.log2(bins), octaves, body))
        pick = colour / np.sqrt(0.1 + bins / 500) * np.exp(-ages * (50 + bins / 30))
        thump = additive.shaped_noise(pick, rate, rng)[: len(tone)]
        tone[: len(thump)] += thump
        attack = np.minimum(1, np.arange(len(tone), dtype=np.float32) / (0.002 * rate))
        return np.asarray(tone * attack)

    audio = np.zeros(round(seconds * rate), np.float32)
    for note in notes:
        add_note(audio, string(note.midi) * (note.velocity / 100) ** 1.7, note, release, rate)
    return audio
