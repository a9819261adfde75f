"""Group timed notes into rows, one for each moment when a part starts a note, and describe them.

Pitch classes are counted from the key signature that fits the notes best, so that what is learnt in
one key serves every key.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kernscribe.features.scales import best_signature
from kernscribe.tokenisers.timed.pulse import PERIODS, find_pulse, phases

Floats = NDArray[np.floating]
Ints = NDArray[np.int64]

_TOGETHER = 0.018
"""An onset within this many seconds of the one before is in the same row."""
_SHORTEST = 0.01
"""A shorter time counts as this many seconds, so that it has a logarithm."""
_WAVES = np.array([0.25, 0.5, 1, 2, 4])
"""A length is also given as sines of its logarithm, with these numbers of cycles in a doubling."""
_LENGTH_WIDTH = 1 + 2 * len(_WAVES)
_FLAGS_WIDTH = 12 + 9
_ROW_WIDTH = _FLAGS_WIDTH + 3 * _LENGTH_WIDTH + 4 * 2 * len(PERIODS)
_PART_WIDTH = 2 * _LENGTH_WIDTH + 12 + 11


class HeardNote(NamedTuple):
    """A note's onset and offset in seconds, its MIDI pitch, and the probability of that onset."""

    onset: float
    offset: float
    midi: int
    certainty: float = 1.0


class Onsets(NamedTuple):
    """Rows of notes. Each array but `times` is (rows, parts), and holds 0 where no note starts.

    Attributes:
        times: The second of each row.
        notes: The index of each note among those that were given, or -1 where none starts.
        pitches: Each note's MIDI pitch.
        releases: The second at which each note ends.
        doubts: How unsure a listener was of each note, from 0 to 1.
    """

    times: Floats
    notes: Ints
    pitches: Ints
    releases: Floats
    doubts: Floats

    @classmethod
    def of(cls, table: Floats, parts: Ints, count: int) -> Self:
        """Group one or more notes of `count` parts. A part keeps its last note in each row.

        The `table` has a row for each note, with the fields of a `HeardNote`.
        """
        order = np.argsort(table[:, 0], kind="stable")
        onsets = table[order, 0]
        rows = np.cumsum(np.diff(onsets, prepend=-np.inf) > _TOGETHER) - 1
        notes = np.full((rows[-1] + 1, count), -1)
        notes[rows, parts[order]] = order
        _, releases, pitches, certainties = np.vstack([table, [0, 0, 0, 1]]).T[:, notes]
        times = np.bincount(rows, onsets) / np.bincount(rows)
        return cls(times, notes, pitches.astype(np.int64), releases, 1 - certainties)

    @classmethod
    def of_parts(cls, parts: Sequence[Sequence[HeardNote]]) -> Self:
        """Group each part's notes, of which there must be at least one. They are numbered part by
        part."""
        numbers = np.repeat(range(len(parts)), [len(notes) for notes in parts])
        return cls.of(np.array([*chain(*parts)], np.float64), numbers, len(parts))

    def only(self, kept: NDArray[np.bool_]) -> "Onsets":
        """Return the same rows with only some of their notes, which may leave a row empty."""
        return self._replace(notes=np.where(kept, self.notes, -1))

    def take(self, rows: slice | Ints) -> "Onsets":
        return Onsets._make(array[rows] for array in self)

    @property
    def starts(self) -> NDArray[np.bool_]:
        return self.notes >= 0

    @property
    def signature(self) -> int:
        """The sharps of the key signature whose scale holds the most of the notes."""
        return best_signature(self.pitches[self.starts])

    @property
    def following(self) -> Ints:
        """The row of each part's next note after each row, or the number of rows if it has none."""
        count = len(self.times)
        own = np.where(self.starts, np.arange(count)[:, None], count)
        later = np.vstack([own[1:], np.full_like(own[:1], count)])
        return np.minimum.accumulate(later[::-1])[::-1]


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
    rate, strength = find_pulse(times, (starts - onsets.doubts).sum(axis=1), tempo)
    steps = np.diff(times, append=max(times[-1], onsets.releases[-1].max())).clip(_SHORTEST)
    # Each part's latest note, which may have ended.
    latest = np.maximum.accumulate(np.where(starts, np.arange(count)[:, None], 0))
    pitches = np.take_along_axis(onsets.pitches, latest, 0)
    left = np.take_along_axis(onsets.releases, latest, 0) - times[:, None]
    sounds = (pitches > 0) & (starts | (left > 2 * _TOGETHER))
    signature = onsets.signature
    degrees = np.eye(12)[(7 * pitches - signature) % 12] * sounds[:, :, None]
    chroma = degrees.max(axis=1)
    rows = np.zeros((count, _FLAGS_WIDTH))
    rows[:, signature % 12] = 1
    rows[0, 12], rows[-1, 13], rows[-1, 14] = opens, closes, 1
    rows[:, 15], rows[:, 16] = opens and closes, tempo is not None
    rows[:, 17] = starts.mean(axis=1)
    rows[1:, 18] = (chroma[1:] > chroma[:-1]).sum(axis=1) / 2
    rows[:, 19], rows[:, 20] = 4 * (strength - 0.5), onsets.doubts.any()

    following = onsets.following
    has_next = starts & (following < count)
    waits = (times[following.clip(max=count - 1)] - times[:, None]).clip(_SHORTEST)
    before = np.vstack([pitches[:1], pitches[:-1]])
    leaps = (pitches - before) * (before > 0)
    plain = [
        starts,
        sounds,
        4 * onsets.doubts,
        has_next,
        (pitches - 66) / 12 * sounds,
        leaps.clip(-12, 12) / 6,
        np.abs(leaps).clip(0, 12) / 6,
        starts & (pitches == before),
        (left / waits).clip(0, 1) * has_next,
        has_next & (waits - left < _TOGETHER),
        has_next * np.log((waits - left).clip(_SHORTEST) / _SHORTEST) / 3,
    ]
    parts = [
        np.stack(plain, axis=2),
        degrees,
        _lengths(left.clip(_SHORTEST) * rate) * starts[:, :, None],
        _lengths(waits * rate) * has_next[:, :, None],
    ]
    # The accents are long notes, new harmonies, and new notes in the lowest part.
    lengths = np.where(has_next, waits, left.clip(0)) * starts
    accents = [lengths.sum(axis=1), rows[:, 18] ** 2, lengths[:, 0] * (leaps[:, 0] != 0)]
    columns: list[NDArray[np.floating]] = [
        rows,
        phases((times - times[0]) * rate, np.column_stack(accents)),
        _lengths(steps * rate),
        _lengths(steps / np.append(steps[0], steps[:-1])),
        np.broadcast_to(_lengths(np.array(rate / 2)), (count, _LENGTH_WIDTH)),
        np.concatenate(parts, axis=2).reshape(count, -1),
    ]
    return np.concatenate(columns, axis=1, dtype=np.float32)


def _lengths(values: Floats) -> NDArray[np.float32]:
    """Return positive values with one more axis: their logarithm, and sines of it."""
    doublings = np.log2(values, dtype=np.float32)[..., None]
    phases = doublings * (2 * np.pi * _WAVES).astype(np.float32)
    return np.concatenate([doublings / 2, np.sin(phases), np.cos(phases)], axis=-1)
