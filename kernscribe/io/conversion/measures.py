"""A movement as a reader finds it: measures of staves of timed events, which may not add up."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from math import lcm
from typing import NamedTuple

from kernscribe.durations import Quarters
from kernscribe.errors import ScoreError
from kernscribe.io.kern.draft import Action
from kernscribe.pitch import Key, Pitch, letter_to_fifths
from kernscribe.score import Event, Marking, Meter

QUARTER = lcm(*range(1, 129)) * 2**6 * 3**2 * 5 * 7
"""The ticks in a quarter note. Time is counted in integers, which are many times faster than
fractions, and this number keeps every tuplet of up to 128 notes exact."""
MAX_EVENT_QUARTERS = 256
"""The length of the longest note or rest, in quarter notes."""
MAX_STAVES = 128
"""The most staves in a score."""
MAX_STAFF_MEASURES = 500_000
"""The limit on the number of staves times the number of measures."""
MAX_LAYERS = 32
"""The most lines of notes that may sound at once on one staff."""

_MODE_FIFTHS = {
    "lyd": -1,
    "maj": 0,
    "ion": 0,
    "mix": 1,
    "dor": 2,
    "min": 3,
    "aeo": 3,
    "phr": 4,
    "loc": 5,
}
"""How far each mode's tonic lies above that of the major key with the same signature, in fifths."""


def check_size(staves: int, measures: int, source: str) -> None:
    """Refuse a score that is past the limits, before any time is spent on it."""
    if staves > MAX_STAVES or staves * measures > MAX_STAFF_MEASURES:
        limit = f"{MAX_STAVES} staves, or {MAX_STAFF_MEASURES:,} bars over all staves"
        raise ScoreError(source, 0, f"is larger than the limit of {limit}")


@lru_cache(maxsize=4096)
def ticks_to_quarters(ticks: int) -> Quarters:
    return Fraction(ticks, QUARTER)


def quarters_to_ticks(quarters: Quarters) -> int:
    return quarters.numerator * QUARTER // quarters.denominator


def mode_to_fifths(mode: str) -> int | None:
    """Return the fifths from a major tonic to that of a mode, such as 2 for ``dorian``."""
    return _MODE_FIFTHS.get(mode.strip().lower()[:3])


def signature_to_key(sharps: int, mode: str = "") -> Key:
    """Return the key of a signature and a mode. One of over seven sharps or flats is respelled."""
    sharps = sharps if abs(sharps) <= 7 else (sharps + 6) % 12 - 6
    fifths = mode_to_fifths(mode)
    return Key(sharps) if fifths is None else Key(sharps, sharps + fifths, 2 <= fifths <= 4)


def alter_in_signature(letter: str, sharps: int) -> int:
    """Return the sharps (negative for flats) that a key signature gives to a letter."""
    return (sharps + 5 - letter_to_fifths(letter)) // 7


def writable(pitch: Pitch) -> Pitch:
    """Return the pitch, respelled if it has more than the three sharps or flats of ``**kern``."""
    return pitch if abs(pitch.alter) <= 3 else Pitch(pitch.midi, (pitch.fifths + 4) % 12 - 4)


def is_whole_tone(pitch: Pitch, steps: int, sharps: int) -> bool:
    """Whether the next note of the key above (`steps` 1) or below (-1) is a whole tone away."""
    letter = "CDEFGAB"[("CDEFGAB".index(pitch.letter) + steps) % 7]
    neighbour = Pitch.from_letter(letter, alter_in_signature(letter, sharps), 4)
    return (neighbour.midi - pitch.midi) * steps % 12 != 1


class Timed(NamedTuple):
    """An event, with its start and its end in ticks from the start of the measure."""

    start: int
    end: int
    event: Event


class Remark(NamedTuple):
    """Something in a measure that the reader changed or left out. It becomes a finding."""

    action: Action
    reason: str
    detail: str


DRUMS = "drums"
"""The reason of the finding for notes that have no pitch. It is a loss, but of no whole bar."""
MICROTONE = Remark("repair", "microtone", "rounded a microtone to a semitone")
UNISON = Remark("reduction", "unison", "kept one of the two notes of a unison within a chord")
PART_TOO_SHORT = Remark("repair", "part_too_short", "a part ends early, and was given rests")
TREMOLO = Remark("reduction", "tremolo", "kept the written notes of a tremolo, without its strokes")


@dataclass
class Staff:
    """One staff of one measure.

    Attributes:
        layers: Its lines of events, the main one first. A line may have gaps, but no overlaps.
        end: The tick up to which the file fills the measure, or 0 if the staff is merely silent
            for however long the measure lasts.
        bar_rest: The ticks that the file gives to a whole-bar rest, which fits itself to a pickup.
        dynamics: Each dynamic, such as ``mf`` or ``sfp``, with its tick.
        meter: Its own meter, where the format lets that differ from the measure's.
    """

    layers: list[list[Timed]] = field(default_factory=list)
    end: int = 0
    bar_rest: int = 0
    dynamics: list[tuple[int, str]] = field(default_factory=list)
    meter: Meter | None = None


@dataclass
class Signs:
    """The signs on a measure that decide the order of playing.

    Attributes:
        starts_repeat: A repeated section starts with this measure.
        may_start_repeat: A repeat with no opening sign would go back to here, and no further.
        plays: How often the section that ends with this measure is played; 0 with no repeat sign.
        ending: The passes that take the ending which starts with this measure.
        closes_ending: An ending's bracket stops with this measure.
        section: The name of a section that starts here, for `Movement.sections`.
    """

    starts_repeat: bool = False
    may_start_repeat: bool = False
    plays: int = 0
    ending: frozenset[int] = frozenset()
    closes_ending: bool = False
    section: str = ""


@dataclass
class Measure:
    """One measure of every staff, top staff first.

    `line` is its place in the file, if known. A `fault` says why it cannot be read.
    """

    number: int
    staves: list[Staff]
    meter: Meter | None = None
    key: Key = field(default_factory=Key)
    markings: list[Marking] = field(default_factory=list)
    signs: Signs = field(default_factory=Signs)
    remarks: list[Remark] = field(default_factory=list)
    line: int = 0
    fault: str = ""

    @property
    def length(self) -> Quarters:
        """How far its longest staff is filled."""
        return ticks_to_quarters(max(staff.end or staff.bar_rest for staff in self.staves))


@dataclass
class Movement:
    """A movement or a tune, at concert pitch.

    Attributes:
        measures: Its measures as written.
        names: The name of each staff, top staff first.
        references: Humdrum's reference records, such as ``("COM", "Bach")``.
        sections: The order in which its named sections are played, if the file gives one.
    """

    measures: list[Measure]
    names: list[str]
    references: list[tuple[str, str]] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
