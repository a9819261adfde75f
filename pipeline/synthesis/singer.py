"""A synthetic singer: one continuous pitch through the formants of syllables, or hummed.

A note's onset is where its vowel starts, so a consonant takes its time from before the note.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernscribe.io.audio import Audio
from pipeline.performance.humaniser import smooth_noise
from pipeline.performance.playing import MidiNote
from pipeline.synthesis import additive
from pipeline.synthesis.additive import Floats, decibels_to_gain, points, smoothed

VOWELS = np.array(
    [
        (730, 1150, 2500),  # a
        (640, 1650, 2500),  # open e
        (470, 1950, 2600),  # closed e
        (290, 2250, 3000),  # i
        (560, 880, 2500),  # open o
        (430, 780, 2450),  # closed o
        (320, 780, 2300),  # u
        (500, 1400, 2450),  # schwa
    ]
)
"""A man's first three formants, in Hz. A shorter vocal tract raises them all."""
_UPPER_FORMANTS = (3400, 4400, 5500, 6600, 7700)
"""In Hz. They are the same for every vowel."""
_BANDWIDTHS = np.array([90, 110, 160, 220, 300, 400, 500, 600])
"""Of all eight formants, in Hz."""
_SILENT = -70.0
"""The level, in decibels, of a source that is off."""
_HUMMING_SHARE = 0.12
"""How many performances are hummed."""
_SLURRED = 0.02
"""A note that starts within this many seconds of the last one's end keeps its syllable."""


class Consonant(NamedTuple):
    """Formants in Hz; levels in decibels from the vowel's; and the centre of any hiss, in Hz."""

    formants: tuple[int, int, int]
    voicing_db: float
    muffling: float
    """How many decibels an octave the voice loses above 400 Hz."""
    hiss_db: float
    hiss_hz: float
    longest: float
    """In seconds."""


_NASAL = Consonant((260, 1150, 2300), -3, 11, _SILENT, 3000, 0.22)
CONSONANTS = (
    _NASAL,  # m
    Consonant((270, 1600, 2600), -3, 9, _SILENT, 3000, 0.2),  # n
    Consonant((330, 1450, 2750), -4, 5, _SILENT, 3000, 0.16),  # l
    Consonant((340, 1250, 1800), -6, 5, -38, 2500, 0.16),  # r
    Consonant((300, 700, 2300), -6, 7, _SILENT, 3000, 0.12),  # w
    Consonant((280, 2150, 2900), -5, 3, _SILENT, 3000, 0.12),  # y
    Consonant((250, 1700, 2600), -24, 14, _SILENT, 3500, 0.14),  # d
    Consonant((350, 1700, 2600), _SILENT, 10, _SILENT, 3500, 0.14),  # unvoiced d
    Consonant((400, 1700, 2600), _SILENT, 0, -22, 4000, 0.08),  # t
    Consonant((380, 1550, 2600), _SILENT, 0, -14, 6200, 0.22),  # s
    Consonant((320, 1950, 2700), _SILENT, 0, -12, 4000, 0.22),  # sh
    Consonant((400, 1100, 2300), _SILENT, 0, -28, 4500, 0.18),  # f
    Consonant((600, 1400, 2500), -22, 6, -24, 1400, 0.12),  # h
)
_HUM_PULSE = Consonant(_NASAL.formants, -16, 13, -45, 1500, 0.12)
"""The dip with which a hummer separates two notes."""


class _Articulation:
    """What the mouth and the vocal folds do at each control point."""

    def __init__(self, size: int) -> None:
        self.formants = np.tile(VOWELS[-1], (size, 1)).astype(float)
        self.voicing_db, self.hiss_db = np.full((2, size), _SILENT)
        self.muffling, self.hiss_hz = np.zeros(size), np.full(size, 3000.0)

    def consonant(self, span: slice, sound: Consonant, level: float) -> None:
        self.formants[span], self.muffling[span] = sound.formants, sound.muffling
        self.voicing_db[span], self.hiss_db[span] = level + sound.voicing_db, level + sound.hiss_db
        self.hiss_hz[span] = sound.hiss_hz


def sing(notes: Sequence[MidiNote], seconds: float, rate: int, rng: np.random.Generator) -> Audio:
    """Return a monophonic line, sung by a voice that is drawn anew for each call."""
    times = additive.control_times(seconds)
    hertz = additive.pitch_curve(
        notes,
        times,
        rng,
        glide=rng.uniform(0.008, 0.035),
        scoop=rng.uniform(0.1, 1.6),
        wobble=rng.uniform(0.03, 0.22),
    )
    return vocalise(notes, hertz, times, rate, rng, humming=rng.random() < _HUMMING_SHARE)


def vocalise(
    syllables: Sequence[MidiNote],
    hertz: Floats,
    times: Floats,
    rate: int,
    rng: np.random.Generator,
    *,
    humming: bool = False,
) -> Audio:
    """Return syllables at these times, over any pitch curve in Hz."""
    mouth = _articulate(syllables, times, rng, humming=humming)
    tract = rng.uniform(0.95, 1.12) + 0.14 * (np.median(hertz) > 230)
    upper = np.tile(_UPPER_FORMANTS * rng.uniform(0.92, 1.08, 5), (len(times), 1))
    formants = tract * np.hstack([smoothed(mouth.formants, rng.uniform(0.008, 0.025)), upper])
    bandwidths = _BANDWIDTHS * rng.uniform(0.8, 2.2)
    muffling = smoothed(mouth.muffling, rng.uniform(0.004, 0.015))[:, None]
    attack = rng.uniform(0.004, 0.016)
    swell = rng.uniform(0.5, 3.2) * smooth_noise(times, (0.15, 2), rng)
    voicing = smoothed(decibels_to_gain(mouth.voicing_db + swell), attack)[:, None]

    def spectrum(frequencies: Floats, tilt: float) -> Floats:
        octaves = np.log2(np.maximum(frequencies / 400, 1))
        gains = _resonances(frequencies, formants, bandwidths)
        return gains * decibels_to_gain(-(tilt + muffling) * octaves)

    ratios, tilt = additive.harmonic_numbers(hertz.min(), rate), rng.uniform(3, 13)
    gains = spectrum(hertz[:, None] * ratios, tilt) * ratios ** -rng.uniform(0, 0.7)
    gains[:, 0] *= decibels_to_gain(rng.uniform(-3, 10))
    gains *= voicing / np.linalg.norm(gains, axis=1, keepdims=True) ** 0.7
    gains /= np.percentile(np.linalg.norm(gains, axis=1), 90) + 1e-9

    bins = additive.noise_frequencies(rate)[None]
    breath = spectrum(bins, tilt / 2) * np.minimum(1, bins / 1000)
    breath *= voicing * decibels_to_gain(rng.uniform(-42, -17)) / np.sqrt(np.mean(breath**2))
    hiss = np.exp(-((np.log2(bins / mouth.hiss_hz[:, None]) / 0.8) ** 2))
    hiss *= smoothed(decibels_to_gain(mouth.hiss_db + rng.normal(0, 4)), 0.008)[:, None]
    noise = additive.shaped_noise(breath + hiss, rate, rng)
    return additive.partials_to_audio(hertz, ratios, gains, rate, rng) + noise


def _resonances(frequencies: Floats, formants: Floats, bandwidths: Floats) -> Floats:
    """Return the gain of a cascade of two-pole resonators, which is 1 at 0 Hz."""
    squares = np.square(frequencies, dtype=np.float32)
    power = np.ones((len(formants), squares.shape[1]), np.float32)
    for centre, width in zip(formants.T.astype(np.float32), bandwidths.tolist(), strict=True):
        ratio = squares / np.square(centre[:, None])
        power *= np.square(1 - ratio) + ratio * np.square(width / centre[:, None])
    return np.asarray(power**-0.5)


def _articulate(
    notes: Sequence[MidiNote], times: Floats, rng: np.random.Generator, *, humming: bool
) -> _Articulation:
    """Give each note a vowel, and a consonant before it unless it is slurred to the last."""
    mouth, vowel, previous = _Articulation(len(times)), VOWELS[0], None
    one_syllable = rng.random() < 0.2  # As when a tune is sung to "la" or "da".
    sounds = [CONSONANTS[rng.integers(len(CONSONANTS))]] if one_syllable else CONSONANTS
    vowels = VOWELS[rng.integers(len(VOWELS))][None] if one_syllable else VOWELS
    for note in notes:
        level = 40 * np.log10(note.velocity / 80) + rng.normal(0, 1.5)
        gap = note.onset - previous.offset if previous else np.inf
        if not previous or gap > _SLURRED or note.midi == previous.midi:
            vowel = vowels[rng.integers(len(vowels))] * rng.normal(1, 0.05, 3)
            sound = _HUM_PULSE if humming else sounds[rng.integers(len(sounds))]
            length = max(0.04, gap) if gap < 0.25 else rng.uniform(0, sound.longest)
            span = points(note.onset - min(length, sound.longest), note.onset)
            mouth.consonant(span, sound, level + rng.normal(0, 3))
            if sound.voicing_db < -20 and not humming:  # The burst that releases a stop.
                burst = points(note.onset - 0.015, note.onset)
                mouth.hiss_db[burst] = np.maximum(mouth.hiss_db[burst], level - rng.uniform(8, 30))
            if gap > 0.5 and rng.random() < 0.5:  # The singer breathes in.
                inhaling = points(note.onset - 0.45, note.onset - 0.2)
                mouth.hiss_db[inhaling], mouth.hiss_hz[inhaling] = -rng.uniform(22, 45), 1800
        span = points(note.onset, note.offset)
        progress = np.linspace(0, 1, len(times[span]))
        glide = (VOWELS[rng.integers(len(VOWELS))] - vowel) * (rng.random() < 0.45)
        sung = vowel + glide * progress[:, None] ** rng.uniform(1, 5)
        mouth.formants[span] = _NASAL.formants if humming else sung
        mouth.muffling[span] = _NASAL.muffling * humming
        fading = rng.uniform(-3, 9) * progress + rng.uniform(0, 14) * progress**8 * (gap > _SLURRED)
        mouth.voicing_db[span] = level - fading
        if note.offset - note.onset > 0.3 and not humming and rng.random() < 0.2:
            # The syllable closes on an m, an n or an l, which is still part of the note.
            closing = points(note.offset - rng.uniform(0.05, 0.15), note.offset)
            mouth.consonant(closing, CONSONANTS[rng.integers(3)], level - fading[-1])
        previous = note
    return mouth
