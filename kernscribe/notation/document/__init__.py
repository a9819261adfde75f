"""A transcription as plain, immutable data: its notes, its beat map, its options and its edits.

A guess makes a `Document` once. Each edit returns another, and `rendering` turns any of them into a
score without guessing anything. Places are in ticks from the start of the first bar, as if that bar
were whole.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from kernscribe.instruments import Instrument
from kernscribe.notation.document.beat_map import BeatMap
from kernscribe.notation.options import Options
from kernscribe.pitch import Key, Pitch

UNKNOWN = -1
"""The staff of a note that has not been given one yet."""
SHORTEST_SOUND = 0.01
"""A note whose seconds are worked out from its place sounds for at least this many."""


class SoundedNote(NamedTuple):
    """A note as it was heard or read, in seconds.

    Attributes:
        midi: Its pitch in the score's key. A singer who has drifted sang `drift` semitones higher.
        cents: How far the sound lay above the pitch that was sung.
    """

    id: int
    onset: float
    offset: float
    midi: int
    velocity: int
    cents: float = 0
    drift: int = 0


class WrittenNote(NamedTuple):
    """A note of the score, with its ties joined, and the sounds that it stands for.

    Attributes:
        id: Its number, which no edit changes and no other note ever takes.
        part: Its index in `Document.parts`.
        onset: The second by which it is placed. A trill counts as one long note.
        offset: The second at which it was let go.
        pitch: Its pitch and spelling.
        played: Its own sound, with those of its ornament, and any that was heard twice.
        signs: Its ornaments, as ``**kern`` signs.
        graces: The grace notes before it.
        is_ornamented: Whether `played` is an ornament or a rolled chord, to be played as it was.
        tick: Where it is written.
        end: The tick at which its written length ends.
        staff: Its staff within the part, from 0 at the bottom.
        voice: Its voice on that staff. Notes of one voice are a chord or do not overlap.
        fixed: What the user has set, and no later guess may change: any of ``pitch``, ``place``,
            ``length``, ``staff`` and ``ornament``.
    """

    id: int
    part: int
    onset: float
    offset: float
    pitch: Pitch
    played: tuple[SoundedNote, ...]
    signs: str = ""
    graces: tuple[Pitch, ...] = ()
    is_ornamented: bool = False
    tick: int = 0
    end: int = 0
    staff: int = UNKNOWN
    voice: int = 0
    fixed: frozenset[str] = frozenset()

    def moved(self, tick: int, end: int) -> "WrittenNote":
        return self._replace(tick=tick, end=end)


class ScorePart(NamedTuple):
    """One part of the score.

    Attributes:
        instrument: What plays it, if that is known.
        name: The name to print, if it is not the instrument's.
        pedal: The seconds at which the sustain pedal went down and came up.
        dynamics: Each change of dynamic, with its tick.
    """

    instrument: Instrument | None
    name: str = ""
    pedal: tuple[tuple[float, float], ...] = ()
    dynamics: tuple[tuple[int, str], ...] = ()

    @property
    def staves(self) -> int:
        return self.instrument.staves if self.instrument else 1


class ChosenValues(NamedTuple):
    """The values, in ticks, in which a model wrote a note or a rest that starts at a tick.

    It is kept only where the rules of notation would write others, and holds only as long as the
    note or rest keeps its place and length.
    """

    part: int
    tick: int
    values: tuple[int, ...]


class Origin(StrEnum):
    """Where the beats came from."""

    PERFORMANCE = "performance"
    """They were tracked in freely played notes."""
    GRID = "grid"
    """A sequencer's file stated them."""
    DECODER = "decoder"
    """A model that writes scores gave them."""


@dataclass(frozen=True, kw_only=True)
class Document:
    """Everything that a transcription's files are written from.

    Attributes:
        parts: The parts, from the top of the score down.
        notes: The notes, `in_order`.
        beat_map: The bars, and the seconds of their places.
        keys: Each key signature with its tick. A bar takes the one that holds at its middle.
        pedal_marks: The ticks at which the pedal is marked down (True) or up.
        chosen_values: The values that a model chose against the rules.
        options: The options that still hold: the hints, the trimming, and how to print it.
        origin: Where the beats came from.
        is_heard: Whether the notes were heard one by one in a recording. MIDI then keeps them as
            they were played.
        has_velocities: Whether the notes' velocities tell how loudly they were played.
        keeps_meters: Whether the user has given a meter, so that no search may change one.
        keeps_keys: Whether the user has given a key from some bar on.
        next_id: The id of the next note to be added.
        edits: A record of each edit that has been made, in order.
        source: The name that messages give it.
    """

    parts: tuple[ScorePart, ...]
    notes: tuple[WrittenNote, ...]
    beat_map: BeatMap
    keys: tuple[tuple[int, Key], ...] = ((0, Key()),)
    pedal_marks: tuple[tuple[int, bool], ...] = ()
    chosen_values: tuple[ChosenValues, ...] = ()
    options: Options = field(default_factory=Options)
    origin: Origin = Origin.PERFORMANCE
    is_heard: bool = False
    has_velocities: bool = False
    keeps_meters: bool = False
    keeps_keys: bool = False
    next_id: int = field(default=1, compare=False)
    edits: tuple[Mapping[str, Any], ...] = field(default=(), compare=False)
    source: str = field(default="", compare=False)


def note_order(note: WrittenNote) -> tuple[int, int, float, int]:
    return note.tick, note.pitch.midi, note.onset, note.id


def in_order(notes: Iterable[WrittenNote]) -> tuple[WrittenNote, ...]:
    """Return notes by place, and then from low to high."""
    return tuple(sorted(notes, key=note_order))
