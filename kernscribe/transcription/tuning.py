"""Find a recording's tuning, and follow a singer whose pitch drifts."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kernscribe._search import viterbi
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.performance import DetailedNote
from kernscribe.pitch import Key

Magnitudes = NDArray[np.float32]

_DEGREES = np.array([18, 0.7, 13, 0.8, 15, 10, 1.4, 16, 1.6, 12, 1.2, 8]) / 97.7
"""How often a tune has each semitone above the major tonic. The relative minor shares them."""
_IN_TUNE = 25
"""A model of timed notes hears music within this many cents of A440 with no correction."""
_STEPS = 10
"""The tonic is followed in this many steps a semitone."""
_MISS = 0.27
"""The standard deviation, in semitones, by which a sung note misses its place in the scale."""
_DRIFT = 0.06
"""The standard deviation, in semitones, by which the tonic moves from one note to the next."""
_OPENING = 12
"""The tune is written in the key of its first so many notes."""
_IN_KEY = 0.9
_OUT_OF_KEY = 0.6
"""Music is a semitone from a key if the first share of its notes fit when moved, and less than the
second fit as they are."""


def tuning_to_cents(hertz: float) -> float:
    """Return how many cents a tuning of the A above middle C lies above 440 Hz."""
    return 1200 * math.log2(hertz / 440)


def cents_to_correct(phasor: complex) -> float:
    """Return `phasor_to_cents`, or 0 if a model of timed notes hears that tuning as it is."""
    cents = phasor_to_cents(phasor)
    return cents if abs(cents) > _IN_TUNE else 0


def cents_to_tuning(cents: float) -> float:
    """Return the frequency in Hz that lies so many cents above 440."""
    return 440 * math.exp2(cents / 1200)


def phasor_to_cents(phasor: complex, near: float = 0) -> float:
    """Return the tuning in cents that a `tuning_phasor` gives, within 50 cents of `near`."""
    return near + (100 * float(np.angle(phasor)) / (2 * np.pi) - near + 50) % 100 - 50


def tuning_phasor(magnitudes: Magnitudes, settings: SpectrogramSettings) -> complex:
    """Add up the partials as phasors that turn once a semitone. The sum's angle is the tuning."""
    if settings.kind == "mel" or settings.bins_per_octave < 36:  # Too coarse to tell.
        return 0j
    x = np.sqrt(magnitudes[::4, : len(settings.frequencies)])
    left, middle, right = x[:, :-2], x[:, 1:-1], x[:, 2:]
    # Below this, the STFT's own bins are more than half a semitone apart.
    resolved = settings.frequencies[1:-1] > 35 * settings.sample_rate / settings.window
    frames, bins = np.nonzero((middle > left) & (middle >= right) & resolved)
    a, b, c = left[frames, bins], middle[frames, bins], right[frames, bins]
    places = bins + 1 + (a - c) / (2 * (a - 2 * b + c) - 1e-20)  # The top of a parabola.
    return complex((b * b * np.exp(2j * np.pi * places * 12 / settings.bins_per_octave)).sum())


def follow_drift(notes: Sequence[DetailedNote]) -> list[int]:
    """Return a sung line's MIDI pitches in the key in which it starts, however far it drifts.

    A hidden Markov model follows the tonic, which moves a little from note to note.
    """
    sung = np.array([note.midi + note.cents / 100 for note in notes])
    tonics = np.arange(12 * _STEPS) / _STEPS
    # (steps of the octave, degrees): how well each degree explains a note so far above the tonic.
    distances = (tonics[:, None] - np.arange(12) + 6) % 12 - 6
    fits = _DEGREES * np.exp(-((distances / _MISS) ** 2) / 2)
    above = np.rint((sung[:, None] - tonics) * _STEPS).astype(int) % len(tonics)
    # A short note is heard less exactly, so it counts for less.
    weights = np.clip([(note.offset - note.onset) / 0.25 for note in notes], 0.3, 1)
    moves = -((((tonics[:, None] - tonics + 6) % 12 - 6) / _DRIFT) ** 2) / 2
    path = viterbi(weights[:, None] * np.log(fits.sum(axis=1))[above], moves)
    tonic = np.unwrap(tonics[path], period=12)
    steps = above[np.arange(len(sung)), path]
    in_tune = sung - distances[steps, fits[steps].argmax(axis=1)]
    pitches: list[int] = (
        np.rint(in_tune - tonic + round(tonic[:_OPENING].mean())).astype(int).tolist()
    )
    return pitches


def semitone_to_key(pitches: Sequence[int], key: Key) -> int:
    """Return 1 or -1 if the pitches fit a key only when moved by that semitone, and otherwise 0."""
    scale = [7 * (key.sharps + fifth) % 12 for fifth in (*range(-1, 6), *[8] * key.minor)]
    shares = {step: np.isin((np.array(pitches) + step) % 12, scale).mean() for step in (0, 1, -1)}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= _IN_KEY and shares[0] < _OUT_OF_KEY else 0
