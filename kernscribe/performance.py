"""Notes as they were played, in seconds, with no score behind them."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from kernscribe.phones import PHONE_NUMBERS, PHONES

LOWEST_KEY = 21
"""The MIDI pitch of a piano's lowest key, A0."""
KEYS = 88
"""The number of a piano's keys, from A0 to C8."""
PLAIN_VELOCITY = 64
"""The MIDI velocity of a note whose loudness is not known."""
SOURCES = ("piano", "plucked", "voice", "line", "parts", "band", "drums", "speech")
"""The kinds of source that a note model tells apart. A ``line`` is one bowed or blown instrument,
and ``parts`` are two to four of those, or voices. Stored models depend on this order."""
_PART_SEPARATOR = "\n\n"


class PlayedNote(NamedTuple):
    """One note of a performance.

    Attributes:
        onset: The second at which it starts. In a segment of a longer performance, a note that was
            already sounding has an onset below 0.
        offset: The second at which it ends.
        midi: Its MIDI pitch, where 60 is middle C. In speech, it is a number in `PHONES`.
        velocity: Its MIDI velocity, from 1 to 127.
    """

    onset: float
    offset: float
    midi: int
    velocity: int = PLAIN_VELOCITY

    @property
    def id(self) -> int | None:
        """In a transcription's score, the id of the written note that stands for it."""
        return None


class DetailedNote(NamedTuple):
    """A `PlayedNote`, whose offset is where its sound ends, and what else can be heard of it.

    Attributes:
        release: The second at which its key came up. The pedal may hold the sound after that.
        cents: How far its pitch lies above `midi`, or below it if negative.
    """

    onset: float
    offset: float
    midi: int
    velocity: int
    release: float
    cents: int = 0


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
    """Return a line for each note: its onset, offset, MIDI pitch and velocity.

    A phone has its name in place of the last two.
    """
    return "\n".join(
        f"{onset:.3f} {offset:.3f} " + PHONES.get(midi, f"{midi} {velocity}")
        for onset, offset, midi, velocity in notes
    )


def label_to_notes(label: str) -> list[PlayedNote]:
    """Read the notes of a label that any of this module's functions wrote."""
    return [PlayedNote(*note[:4]) for note in label_to_details(label)[1]]


def parts_to_label(parts: Iterable[Iterable[PlayedNote]]) -> str:
    """Return each part's `notes_to_label`, lowest part first, with a blank line between."""
    return _PART_SEPARATOR.join(map(notes_to_label, parts))


def label_to_parts(label: str) -> list[list[PlayedNote]]:
    """Read what `parts_to_label` wrote."""
    parts = (map(str.split, part.splitlines()) for part in label.split(_PART_SEPARATOR))
    return [
        [PlayedNote(float(on), float(off), int(midi), int(loud)) for on, off, midi, loud in lines]
        for lines in parts
    ]


def is_speech(label: str) -> bool:
    """Return whether a label holds phones, and not notes."""
    return label.rpartition(" ")[2] in PHONE_NUMBERS


def details_to_label(source: str, notes: Iterable[DetailedNote]) -> str:
    """Return a line that names one of `SOURCES`, and a line for each note with all its fields."""
    lines = (f"{notes_to_label([PlayedNote(*n[:4])])} {n.release:.3f} {n.cents}" for n in notes)
    return "\n".join([source, *lines])


def label_to_details(label: str) -> tuple[str, list[DetailedNote]]:
    """Read either kind of label. A plain one has the source ``""``, and no pedal or cents."""
    rows = [line.split() for line in label.splitlines() if line]
    source = rows.pop(0)[0] if rows and len(rows[0]) == 1 else ""
    notes = []
    for onset, offset, *fields in rows:
        if fields[0] in PHONE_NUMBERS:
            fields = [str(PHONE_NUMBERS[fields[0]]), str(PLAIN_VELOCITY)]
        midi, velocity, *details = fields
        release, cents = details or (offset, "0")
        times = float(onset), float(offset)
        notes.append(DetailedNote(*times, int(midi), int(velocity), float(release), int(cents)))
    return source, notes
