"""Find the bars of quantised notes whose file states no time signature, or not the wanted one."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.notation.placed import PlacedBar
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.score import Meter

_METER_GAINS = {Meter(4, 4): 1.0, Meter(3, 4): 0.0, Meter(6, 8): -0.3}
"""The meters that are tried, each with its head start in standard errors of the accents."""
_OWN_BARLINE_GAIN = 1.5
"""A barline gains this many standard errors if the file has it too."""
_FIRST_NOTE_GAIN = 0.7
"""A barline gains this many standard errors if the first note is on it."""
_STEPS = 8
"""Accents are summed at this many steps a quarter."""
_LONGEST_QUARTERS = 4
"""A note's accent grows with its length, up to this many quarters."""
_BASS_ACCENT = 1.0
"""A note that is lower than any other within a quarter either side has this much more accent."""
_INNER_BEAT_WEIGHT = 0.5
"""The accents of a bar's other beats count this much beside those of its downbeat."""


def find_downbeat(
    onsets: Floats, ends: Floats, pitches: Integers, meter: Meter | None, barline: Quarters
) -> PlacedBar:
    """Return one bar, such that long and low notes fall on its kind's downbeats.

    Args:
        onsets: The notes' onsets, in quarters.
        ends: The notes' ends, in quarters.
        pitches: The notes' MIDI pitches.
        meter: The meter, if it is known.
        barline: The file's own barline at or before the first note.
    """
    accents = _accents(onsets - float(barline), ends - onsets, pitches)
    first = round((onsets.min() - float(barline)) * _STEPS)
    options = []
    for each, gain in ({meter: 0.0} if meter else _METER_GAINS).items():
        size, beat = int(each.length * _STEPS), int(each.beat * _STEPS)
        step = int(min(Fraction(1, 2), Fraction(4, each.unit)) * _STEPS)
        for phase in range(0, size, step):
            score = gain + _contrast(accents, first, phase, size, step)
            score += _INNER_BEAT_WEIGHT * _contrast(accents, first, phase % beat, beat, step)
            score += _OWN_BARLINE_GAIN * (not phase) + _FIRST_NOTE_GAIN * (first % size == phase)
            options.append((score, PlacedBar(barline + Fraction(phase, _STEPS), each)))
    return max(options, key=lambda option: option[0])[1]


def _accents(onsets: Floats, lengths: Floats, pitches: Integers) -> Floats:
    """Return the accent at each step: that of its longest note, and of its bass."""
    steps = np.rint(onsets * _STEPS).astype(int)
    longest, lowest = np.zeros(steps.max() + 1), np.full(steps.max() + 1, np.inf)
    np.maximum.at(longest, steps, np.minimum(lengths, _LONGEST_QUARTERS))
    np.minimum.at(lowest, steps, pitches)
    padded = np.pad(lowest, _STEPS, constant_values=np.inf)
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _STEPS + 1).min(axis=1)
    is_chord = np.bincount(steps) > 1
    return np.asarray(longest + _BASS_ACCENT * (is_chord & (lowest <= around)))


def _contrast(accents: Floats, first: int, phase: int, period: int, step: int) -> float:
    """Return by how many standard errors the accents at one phase of a period exceed the rest."""
    everywhere: Sequence[float] | Floats = accents[first // step * step :: step]
    chosen = accents[first + (phase - first) % period :: period]
    if not len(chosen) or not (deviation := float(np.std(everywhere))):
        return 0.0
    return float((chosen.mean() - np.mean(everywhere)) * np.sqrt(len(chosen)) / deviation)
