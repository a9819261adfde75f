"""Group timed notes into rows, one for each moment when a part starts a note."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kernscribe.features.scales import best_signature

Floats = NDArray[np.floating]
Ints = NDArray[np.int64]

TOGETHER = 0.018
"""An onset within this many seconds of the one before is in the same row."""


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
        rows = np.cumsum(np.diff(onsets, prepend=-np.inf) > TOGETHER) - 1
        notes = np.full((rows[-1] + 1, count), -1)
        notes[rows, parts[order]] = order
        _, releases, pitches, certainties = np.vstack([table, [0, 0, 0, 1]]).T[:, notes]
        times = np.bincount(rows, onsets) / np.bincount(rows)
        return cls(times, notes, pitches.astype(np.int64), releases, 1 - certainties)

    @classmethod
    def of_parts(cls, parts: Sequence[Sequence[HeardNote]]) -> Self:
        """Group each part's notes, of which there must be at least one."""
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
    def weights(self) -> Floats:
        """How many notes start in each row, each counting as much as it is certain."""
        return np.asarray((self.starts - self.doubts).sum(axis=1))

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
