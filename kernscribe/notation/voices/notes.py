"""Notes and chords as the steps of this package pass them on, timed in ticks."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from kernscribe.io.kern.tokens import ARPEGGIO


class StaffNote(NamedTuple):
    """A note with its place in the bars.

    Attributes:
        onset: The tick at which it is written.
        midi: Its pitch.
        release: The tick at which it was let go.
        second: When it was struck.
        sounds_until: The tick until which the pedal held it.
        number: Its index among the notes of its part.
        signs: Its ornaments, as ``**kern`` signs.
        staff: Its staff, from 0 at the bottom, if that is known.
        is_edited: Whether the user has edited it, so that it must be written.
    """

    onset: int
    midi: int
    release: float
    second: float
    sounds_until: float = 0
    number: int = 0
    signs: str = ""
    staff: int | None = None
    is_edited: bool = False

    @property
    def has_sign(self) -> bool:
        """Whether it has a trill, a mordent or a turn."""
        return self.signs not in ("", ARPEGGIO)


Chord = list[StaffNote]
"""The notes that start together, from low to high. A single note is a chord too."""


class HeldChord(NamedTuple):
    """A written note or chord between two ticks."""

    onset: int
    end: int
    notes: Chord


def group_by_onset(notes: Iterable[StaffNote]) -> list[Chord]:
    """Return the chords in order."""
    return [list(chord) for _, chord in groupby(sorted(notes), itemgetter(0))]
