"""Notes and chords as the steps of this package pass them on, timed in ticks."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from kernscribe.io.kern.tokens import ARPEGGIO
from kernscribe.pitch import Pitch


class StaffNote(NamedTuple):
    """A note with its place in the bars and its spelling.

    Attributes:
        onset: The tick at which it is written.
        midi: Its pitch.
        release: The tick at which it was let go.
        second: When it was struck.
        fifths: Its spelling, on the line of fifths.
        sounds_until: The tick until which the pedal held it.
        number: Its index among the notes of its part.
        signs: Its ornaments, as ``**kern`` signs.
        graces: The grace notes before it.
    """

    onset: int
    midi: int
    release: float
    second: float
    fifths: int = 0
    sounds_until: float = 0
    number: int = 0
    signs: str = ""
    graces: tuple[Pitch, ...] = ()

    @property
    def has_sign(self) -> bool:
        """Whether it has a trill, a mordent or a turn."""
        return self.signs not in ("", ARPEGGIO)


Chord = list[StaffNote]
"""The notes that start together, from low to high. A single note is a chord too."""


class Span(NamedTuple):
    """A written note or chord between two ticks, or a rest if it has no notes."""

    onset: int
    end: int
    notes: Chord


def group_by_onset(notes: Iterable[StaffNote]) -> list[Chord]:
    """Return the chords in order."""
    return [list(chord) for _, chord in groupby(sorted(notes), itemgetter(0))]
