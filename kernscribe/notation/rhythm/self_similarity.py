"""How alike a performance's beats are, so many beats apart. Music repeats by the bar."""

import numpy as np

from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.timeline import Timeline

_SLOTS = 12
"""A beat's rhythm is sampled at this many points."""
_LEAD = 0.06
"""A chord this share of a beat early is still on the beat."""
_LAGS = 36
"""Beats are compared up to this many beats apart."""


def _beats_to_patterns(beats: Floats, line: Timeline) -> list[Floats]:
    """Return each beat's rhythm, the contours of its outer lines, and its notes' lengths."""
    chords = line.chords
    count = int(np.searchsorted(line.times, beats[-2]))
    places = np.interp(line.times[:count], beats, np.arange(len(beats))) + _LEAD
    slots = (places * _SLOTS).astype(int)
    lowest, highest = (f.reduceat(chords.pitches, chords.firsts) for f in (np.minimum, np.maximum))
    longest = np.maximum.reduceat(chords.offsets - chords.onsets, chords.firsts)
    features = [
        np.ones(count),
        *(np.tanh(np.diff(pitches, prepend=pitches[0]) / 3) for pitches in (lowest, highest)),
        np.log(np.bincount(chords.chord)),
        np.sqrt(np.minimum(longest, 2)),
    ]
    size = len(beats) * _SLOTS
    sums = (np.bincount(slots, feature[:count], size).astype(float) for feature in features)
    return [each.reshape(-1, _SLOTS)[:-2] for each in sums]


def self_similarity(beats: Floats, line: Timeline) -> Floats:
    """Return the correlation at each lag from 0 to `_LAGS` beats, for beats at these times."""
    totals = np.zeros(_LAGS + 1)
    if len(beats) < 4:
        return totals
    patterns = np.array(_beats_to_patterns(beats, line))
    patterns -= patterns.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(patterns, len(beats) + _LAGS, axis=1)) ** 2
    sums = np.fft.irfft(power.sum(axis=2), len(beats) + _LAGS)[:, : _LAGS + 1]
    return np.asarray((sums / (sums[:, :1] + 1e-9)).mean(axis=0))


def periodicity(similarity: Floats, period: int) -> float:
    """Return how much more alike beats are at multiples of `period` than at the lags beside."""
    lags = np.arange(period, min(_LAGS - 1, max(16, 2 * period)) + 1, period)
    if period == 1 or not len(lags):
        return 0.0
    return float((similarity[lags] - (similarity[lags - 1] + similarity[lags + 1]) / 2).mean())
