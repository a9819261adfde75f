"""The accent network's input: each chord's duration, bass, harmony and similarity to others.

No feature depends on the key, so that little music is enough to learn from. Velocity is left out:
pianists play downbeats no louder than other beats.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from kernscribe.notation.rhythm.chords import Chords, Floats, Integers

_LAGS = (1, 2, 3, 4, 5, 6, 8, 9, 12, 16, 18, 24)
"""A line is compared with itself this many chords earlier, to find repeated figures."""
_REGISTER = 7
"""Notes within this many semitones may be of one line."""
_LOOK = 12
"""The search for a line's neighbouring note covers this many chords."""
_OCTAVE_TURN = 2 * np.pi / np.log(2)
"""The angle, for each unit of a natural logarithm, at which a doubling is a full turn."""
_LONGEST_REPEAT = 48
"""Repetitions are sought up to this many chords away."""
_MOTIF = 5
"""A repetition is judged over this many chords."""
_PERIODS = np.geomspace(0.3, 7, 15)
"""The edges, in seconds, of the bins into which repetitions are sorted by their distance."""


def _log_seconds(seconds: Floats) -> Floats:
    return np.log(np.clip(seconds, 0.03, 4) / 0.2)


def _earlier(values: NDArray[np.generic], steps: int) -> Floats:
    """Return the values of the chords `steps` before; at the ends, of the outermost."""
    return values.take(np.arange(len(values)) - steps, axis=0, mode="clip").astype(float)


def _around(values: NDArray[np.generic], width: int) -> Floats:
    """Return (`width`, chords): the values in a window about each chord."""
    steps = np.arange(width)[:, None] - width // 2
    return values.take(np.arange(len(values)) + steps, mode="clip").astype(float)


def accent_features(chords: Chords) -> NDArray[np.float32]:
    """Return (chords, features), each of about unit size."""
    by_pitch = np.lexsort((chords.pitches, chords.chord))
    lowest, highest = by_pitch[chords.firsts], by_pitch[np.roll(chords.firsts, -1) - 1]
    classes = np.zeros((len(chords.times), 12))
    classes[chords.chord, chords.pitches % 12] = 1
    columns = [
        *_rhythm(chords),
        *_line(chords, lowest),
        *_line(chords, highest),
        *_harmony(chords, classes, chords.pitches[lowest]),
        *_repetitions(chords, classes, chords.pitches[lowest], chords.pitches[highest]),
    ]
    return np.column_stack(columns).astype(np.float32)


def _rhythm(chords: Chords) -> Iterator[Floats]:
    times, firsts = chords.times, chords.firsts
    before = _log_seconds(np.diff(times, prepend=times[0] - 2))
    after = _log_seconds(np.diff(times, append=times[-1] + 2))
    longest = _log_seconds(np.maximum.reduceat(chords.offsets - chords.onsets, firsts))
    sizes = np.log(np.bincount(chords.chord))
    ended = np.searchsorted(np.sort(chords.offsets), times + 0.05)
    yield from (before, after, np.tanh(3 * (after - before)), longest, longest - after, sizes)
    yield np.log1p(np.maximum(0, firsts - ended))  # The notes held over.
    for values in (after, longest, sizes):
        yield values - _around(values, 9).mean(axis=0)
    # On a circle of octaves, a value lies opposite its dotted form and beside its double.
    usual = np.sort(_around(after, 15), axis=0)[7]
    for ratio in (after - before, after - usual):
        yield from (np.cos(ratio * _OCTAVE_TURN), np.sin(ratio * _OCTAVE_TURN))
    yield np.tanh(3 * (after - usual))
    yield np.exp(-np.arange(len(times)) / 3)  # The nearness of the piece's start.


def _line(chords: Chords, notes: Integers) -> Iterator[Floats]:
    """Yield the features of the chords' lowest notes, or of their highest."""
    pitch, times = chords.pitches[notes], chords.times
    step = pitch - _earlier(pitch, 1)
    yield from ((pitch - 62) / 12, np.tanh(step / 4), step / 12, (step == 0) * 1.0)
    yield _log_seconds((chords.offsets - chords.onsets)[notes])
    for width in (5, 17):
        yield np.tanh((pitch - _around(pitch, width).min(axis=0)) / 4)
        yield np.tanh((_around(pitch, width).max(axis=0) - pitch) / 4)
    for direction in (1, -1):  # How long until this register is next struck, and since it was last.
        wait = np.full(len(pitch), 4.0)
        for steps in range(direction * _LOOK, 0, -direction):
            gap = np.abs(_earlier(times, steps) - times)
            wait = np.where(
                (np.abs(_earlier(pitch, steps) - pitch) <= _REGISTER) & (gap > 0), gap, wait
            )
        yield _log_seconds(wait)
    for lag in _LAGS:
        yield (
            np.exp(-np.abs(step - _earlier(step, lag)) / 2) + (pitch == _earlier(pitch, lag)) - 0.5
        )


def _harmony(chords: Chords, classes: Floats, bass: Integers) -> Iterator[Floats]:
    times, count = chords.times, len(classes)
    above_bass = (bass[:, None] + np.arange(12)) % 12
    for steps in (0, 1):
        yield np.take_along_axis(_earlier(classes, steps), above_bass, axis=1)
    totals, here = np.vstack([np.zeros(12), classes.cumsum(axis=0)]), np.arange(count)
    windows = [(np.maximum(0, here - n), np.minimum(count, here + n)) for n in (2, 3, 4, 6, 8)]
    windows += [
        (np.searchsorted(times, times - s), np.searchsorted(times, times + s)) for s in (0.5, 1, 2)
    ]
    for start, stop in windows:  # How far the pitch classes to come are from those just heard.
        past, coming = totals[here] - totals[start], totals[stop] - totals[here]
        norms = np.linalg.norm(past, axis=1) * np.linalg.norm(coming, axis=1)
        change = 1 - (past * coming).sum(axis=1) / (norms + 1e-6)
        yield from (2 * change - 1, 4 * (change - _around(change, 5).mean(axis=0)))
    yield np.take_along_axis(coming, above_bass, axis=1) / (
        coming.max(axis=1, keepdims=True) + 1e-6
    )


def _repetitions(
    chords: Chords, classes: Floats, lowest: Integers, highest: Integers
) -> Iterator[Floats]:
    """Yield, for each distance in time, how well the music repeats and whether a repeat starts.

    Figures tend to recur a beat or a bar apart, and to start on strong beats.
    """
    times, count = chords.times, len(classes)
    here, lags = np.arange(count)[:, None], np.arange(1, _LONGEST_REPEAT + 1)
    later, earlier = np.minimum(here + lags, count - 1), np.maximum(here - lags, 0)
    traits = [
        *(np.diff(line, append=line[-1]) / 2 for line in (lowest, highest)),
        4 * _log_seconds(np.diff(times, append=times[-1] + 2)),
        np.bincount(chords.chord),
        classes @ 2.0 ** np.arange(8, 20),  # Any two sets of pitch classes are far apart.
    ]
    matches = np.zeros((count, _LONGEST_REPEAT), np.float32)
    for trait in np.array(traits, np.float32):
        matches += 1 / (1 + (trait[later] - trait[:, None]) ** 2)
    matches *= (here + lags < count) / len(traits)
    totals = np.pad(matches, ((_MOTIF + 1, _MOTIF), (0, 0))).cumsum(axis=0) / _MOTIF
    past, now, coming = (totals[shift : shift + count] for shift in (0, _MOTIF, 2 * _MOTIF))
    strength, novelty = (coming - past) / 2, (coming - now) - (now - past)
    ahead = np.searchsorted(_PERIODS, times[later] - times[:, None])
    behind = np.searchsorted(_PERIODS, times[:, None] - times[earlier])
    exists = here >= lags
    for values in (strength, novelty):
        for bins, each in ((ahead, values), (behind, values[earlier, lags - 1] * exists)):
            best = np.zeros((count, len(_PERIODS) + 1), np.float32)
            np.maximum.at(best.ravel(), (here * best.shape[1] + bins).ravel(), each.ravel())
            yield np.asarray(3 * best[:, 1:-1] - (1.5 if values is strength else 0.3), float)
