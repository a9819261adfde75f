"""Describe rows of timed notes to the network.

Pitch classes are counted from the key signature that fits the notes best, so that what is learnt in
one key serves every key.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kernscribe.tokenisers.timed.onsets import TOGETHER, Floats, Ints, Onsets
from kernscribe.tokenisers.timed.pulse import PERIODS, find_pulse, phases

_SHORTEST = 0.01
"""A shorter time counts as this many seconds, so that it has a logarithm."""
_WAVES = np.array([0.25, 0.5, 1, 2, 4])
"""A length is also given as sines of its logarithm, with these numbers of cycles in a doubling."""
_LENGTH_WIDTH = 1 + 2 * len(_WAVES)
_ROW_WIDTH = 12 + 9 + 4 * 2 * len(PERIODS) + 3 * _LENGTH_WIDTH
"""A row has a signature, nine plain values, four kinds of phase and three lengths."""
_PART_WIDTH = 11 + 12 + 2 * _LENGTH_WIDTH
"""Each part adds eleven plain values, a pitch class and two lengths."""


def input_width(parts: int) -> int:
    return _ROW_WIDTH + parts * _PART_WIDTH


def describe(
    onsets: Onsets, tempo: float | None, *, opens: bool, closes: bool
) -> NDArray[np.float32]:
    """Return the network's input, (rows, `input_width`).

    Args:
        onsets: The rows.
        tempo: Roughly the quarters a minute, if that is known. Without it, every length may be
            halved or doubled.
        opens: Whether the music begins with the first row, which a window on it may not.
        closes: Whether it ends with the last.
    """
    times, starts, count = onsets.times, onsets.starts, len(onsets.times)
    rate, strength = find_pulse(times, onsets.weights, tempo)
    steps = np.diff(times, append=max(times[-1], onsets.releases[-1].max())).clip(_SHORTEST)
    lines, signature = Lines.of(onsets), onsets.signature
    degrees = np.eye(12)[(7 * lines.pitches - signature) % 12] * lines.sounds[:, :, None]
    is_first, is_last = np.arange(count) == 0, np.arange(count) == count - 1
    plain = [
        is_first & opens,
        is_last & closes,
        is_last,
        opens and closes,
        tempo is not None,
        starts.mean(axis=1),
        lines.new_harmony,
        4 * (strength - 0.5),
        onsets.doubts.any(),
    ]
    parts = [
        lines.plain_values(onsets),
        degrees,
        _lengths(lines.left.clip(_SHORTEST) * rate) * starts[:, :, None],
        _lengths(lines.intervals * rate) * lines.has_next[:, :, None],
    ]
    columns: list[Floats] = [
        np.broadcast_to(np.eye(12)[signature % 12], (count, 12)),
        np.column_stack(np.broadcast_arrays(*plain)),
        phases((times - times[0]) * rate, lines.accents(onsets)),
        _lengths(steps * rate),
        _lengths(steps / np.append(steps[0], steps[:-1])),
        np.broadcast_to(_lengths(np.array(rate / 2)), (count, _LENGTH_WIDTH)),
        np.concatenate(parts, axis=2).reshape(count, -1),
    ]
    return np.concatenate(columns, axis=1, dtype=np.float32)


class Lines(NamedTuple):
    """What each part is playing at each row. Each array is (rows, parts).

    Attributes:
        pitches: The MIDI pitch of its latest note, which may have ended, or 0 before its first.
        leaps: The semitones from the row before.
        repeats: Whether the pitch is that of the row before.
        left: The seconds for which that note goes on sounding.
        sounds: Whether it is sounding.
        has_next: Whether a note starts here, and the part has a later one.
        intervals: The seconds until the part's next onset.
    """

    pitches: Ints
    leaps: Ints
    repeats: NDArray[np.bool_]
    left: Floats
    sounds: NDArray[np.bool_]
    has_next: NDArray[np.bool_]
    intervals: Floats

    @classmethod
    def of(cls, onsets: Onsets) -> Self:
        times, starts, following = onsets.times, onsets.starts, onsets.following
        latest = np.maximum.accumulate(np.where(starts, np.arange(len(times))[:, None], 0))
        pitches = np.take_along_axis(onsets.pitches, latest, 0)
        before = np.vstack([pitches[:1], pitches[:-1]])
        left = np.take_along_axis(onsets.releases, latest, 0) - times[:, None]
        return cls(
            pitches,
            (pitches - before) * (before > 0),
            pitches == before,
            left,
            (pitches > 0) & (starts | (left > 2 * TOGETHER)),
            starts & (following < len(times)),
            (times[following.clip(max=len(times) - 1)] - times[:, None]).clip(_SHORTEST),
        )

    @property
    def new_harmony(self) -> Floats:
        """Half the number of pitch classes that sound at each row, but not at the one before."""
        chroma = np.bitwise_or.reduce(self.sounds << self.pitches % 12, axis=1)
        return np.append(0, np.bitwise_count(chroma[1:] & ~chroma[:-1]) / 2)

    def accents(self, onsets: Onsets) -> Floats:
        """Return each row's accents: long notes, a new harmony, and a new pitch in the bass."""
        lengths = np.where(self.has_next, self.intervals, self.left.clip(0)) * onsets.starts
        bass = lengths[:, 0] * (self.leaps[:, 0] != 0)
        return np.column_stack([lengths.sum(axis=1), self.new_harmony**2, bass])

    def plain_values(self, onsets: Onsets) -> Floats:
        """Return each part's values that are neither a pitch class nor a length."""
        gaps, starts = self.intervals - self.left, onsets.starts
        values = [
            starts,
            self.sounds,
            4 * onsets.doubts,
            self.has_next,
            (self.pitches - 66) / 12 * self.sounds,
            self.leaps.clip(-12, 12) / 6,
            np.abs(self.leaps).clip(0, 12) / 6,
            starts & self.repeats,
            (self.left / self.intervals).clip(0, 1) * self.has_next,
            self.has_next & (gaps < TOGETHER),
            self.has_next * np.log(gaps.clip(_SHORTEST) / _SHORTEST) / 3,
        ]
        return np.stack(values, axis=2)


def _lengths(values: Floats) -> NDArray[np.float32]:
    """Return positive values with one more axis: their logarithm, and sines of it."""
    doublings = np.log2(values, dtype=np.float32)[..., None]
    phases = doublings * (2 * np.pi * _WAVES).astype(np.float32)
    return np.concatenate([doublings / 2, np.sin(phases), np.cos(phases)], axis=-1)
