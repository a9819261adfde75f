"""Notes as they were played, in seconds, with no score behind them."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

LOWEST_KEY = 21
"""The MIDI pitch of a piano's lowest key, A0."""
KEYS = 88
"""The number of a piano's keys, from A0 to C8."""
PLAIN_VELOCITY = 64
"""The MIDI velocity of a note whose loudness is not known."""


class PlayedNote(NamedTuple):
    """One note of a performance.

    Attributes:
        onset: The second at which it starts. In a segment of a longer performance, a note that was
            already sounding has an onset below 0.
        offset: The second at which it ends.
        midi: Its MIDI pitch, where 60 is middle C.
        velocity: Its MIDI velocity, from 1 to 127.
    """

    onset: float
    offset: float
    midi: int
    velocity: int = PLAIN_VELOCITY


class Performance(NamedTuple):
    """The notes and the pedalling of one player.

    Attributes:
        notes: The notes in order of onset. Each ends when its key is released.
        pedal: The seconds at which the sustain pedal went down and came up again, in order.
    """

    notes: Sequence[PlayedNote]
    pedal: Sequence[tuple[float, float]] = ()

    def sounding(self) -> list[PlayedNote]:
        """Return the notes as they sound: held by the pedal, until the key is struck again.

        A key that two parts strike at once sounds once.
        """
        downs = [down for down, _ in self.pedal]
        struck_again: dict[int, float] = {}
        notes = []
        for note in sorted(self.notes, reverse=True):
            span = bisect_right(downs, note.offset) - 1
            offset = max(note.offset, self.pedal[span][1]) if span >= 0 else note.offset
            offset = min(offset, struck_again.get(note.midi, offset))
            if offset > note.onset:
                notes.append(note._replace(offset=offset))
                struck_again[note.midi] = note.onset
        return notes[::-1]


def is_on_piano(midi: int) -> bool:
    """Return whether a piano has a key for this MIDI pitch."""
    return 0 <= midi - LOWEST_KEY < KEYS


def segment(notes: Iterable[PlayedNote], start: float, stop: float) -> list[PlayedNote]:
    """Return the notes that sound from second `start` to `stop`, with `start` as time 0."""
    return [
        PlayedNote(note.onset - start, min(note.offset, stop) - start, note.midi, note.velocity)
        for note in notes
        if note.onset < stop and note.offset > start
    ]


def notes_to_label(notes: Iterable[PlayedNote]) -> str:
    """Return a line for each note: its onset, offset, MIDI pitch and velocity."""
    return "\n".join(f"{n.onset:.3f} {n.offset:.3f} {n.midi} {n.velocity}" for n in notes)


def label_to_notes(label: str) -> list[PlayedNote]:
    """Read the lines that `notes_to_label` writes."""
    rows = map(str.split, label.splitlines())
    return [PlayedNote(float(on), float(off), int(midi), int(v)) for on, off, midi, v in rows]
