"""What the kinds of ornament share: main notes, speeds, and the music around them."""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from kernscribe.performance import PlayedNote

TOGETHER = 0.025
"""Notes that start within this many seconds were struck together."""
MAIN_NOTE = 1.8
"""The note on which a short ornament ends lasts this many times as long as the quick ones."""
_CONTEXT = 12
"""The usual time between onsets is measured over this many of them on each side."""


class Ornament(NamedTuple):
    """What is written at a main note, and all the notes that were played for it."""

    signs: str
    graces: tuple[int, ...]
    played: tuple[PlayedNote, ...]


class MainNote(NamedTuple):
    """A note to write. `source` is its index among the notes that were played."""

    note: PlayedNote
    source: int
    ornament: Ornament | None = None


class Speed(NamedTuple):
    """How quick an ornament's notes are.

    They follow within `always` seconds. They may take up to `at_most` seconds if that is no more
    than `share` of the usual time between the onsets around them.
    """

    always: float
    at_most: float
    share: float

    def admits(self, gap: float, usual: float) -> bool:
        return gap <= max(self.always, min(self.at_most, self.share * usual))


class Context:
    """The music around an ornament."""

    def __init__(self, notes: list[MainNote]) -> None:
        self._notes = [main.note for main in notes]
        self._onsets = [note.onset for note in self._notes]
        self._chords = self._onsets[:1] + [b for a, b in pairwise(self._onsets) if b - a > TOGETHER]

    def usual_gap(self, start: float, stop: float) -> float:
        """Return the median seconds between the onsets before `start` and after `stop`."""
        first, last = (bisect_left(self._chords, t - TOGETHER) for t in (start, stop))
        sides = (
            self._chords[max(0, first - _CONTEXT) : first + 1],
            self._chords[last : last + _CONTEXT],
        )
        return median([b - a for side in sides for a, b in pairwise(side)] or [1.0])

    def wait(self, note: PlayedNote) -> float:
        """Return the seconds from a note to the next one within a fifth of it, up to 1."""
        first, last = (bisect_left(self._onsets, note.onset + t) for t in (TOGETHER, 1))
        near = (n.onset for n in self._notes[first:last] if abs(n.midi - note.midi) <= 7)
        return next(near, note.onset + 1) - note.onset


def in_order(notes: Iterable[MainNote]) -> list[MainNote]:
    return sorted(notes, key=lambda main: main[:2])


def played_notes(main: MainNote) -> tuple[PlayedNote, ...]:
    return main.ornament.played if main.ornament else (main.note,)


def merged(run: list[MainNote], main: MainNote, sign: str) -> MainNote:
    """Return one note with a sign, which lasts as long as the whole run."""
    played = tuple(note for each in run for note in played_notes(each))
    note = main.note._replace(onset=played[0].onset, offset=played[-1].offset)
    return MainNote(note, main.source, Ornament(sign, (), played))


def with_graces(run: list[MainNote]) -> MainNote:
    """Return a run's last note, with the others as its grace notes."""
    played = tuple(each.note for each in run)
    return run[-1]._replace(ornament=Ornament("", tuple(n.midi for n in played[:-1]), played))
