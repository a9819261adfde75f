"""One player's notes, before they are notated."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from kernscribe.instruments import Instrument
from kernscribe.performance import PlayedNote

_OVERLAP = 0.5
"""A note accompanies another if it starts before this share of the other's length has passed."""
_ACCOMPANIED = 0.05
"""In a single line, at most this share of the notes are accompanied."""
_LINE_RANGE = 31
"""A single line spans at most this many semitones, which one staff can hold."""


class Part(NamedTuple):
    """What one instrument played.

    Attributes:
        notes: The notes, in seconds. A keyboard's offsets are the releases of its keys.
        instrument: What played them.
        pedal: The seconds at which the sustain pedal went down and came up.
        name: The name to print, if it is not the instrument's.
        staves: For a keyboard whose hands are known, each note's staff: 0 lower, 1 upper.
    """

    notes: Sequence[PlayedNote]
    instrument: Instrument
    pedal: Sequence[tuple[float, float]] = ()
    name: str = ""
    staves: Sequence[int] = ()


def is_single_line(notes: Sequence[PlayedNote]) -> bool:
    """Return whether these notes are a lone melody, which needs only one staff."""
    onsets, pitches = sorted(note.onset for note in notes), [note.midi for note in notes]
    accompanied = sum(
        bisect_left(onsets, note.onset + _OVERLAP * (note.offset - note.onset))
        > bisect_left(onsets, note.onset) + 1
        for note in notes
    )
    return accompanied <= _ACCOMPANIED * len(notes) and max(pitches) - min(pitches) <= _LINE_RANGE
