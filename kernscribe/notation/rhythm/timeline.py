"""A performance's chords on the beat tracker's time line, with what the network hears in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.accents import SPANS, SPANS_AN_OCTAVE, Accents, predict_accents
from kernscribe.notation.rhythm.chords import Chords, Floats, Integers, group_chords
from kernscribe.performance import PlayedNote

FRAME = 0.025
"""The beat tracker's time step, in seconds."""
LENGTHS = np.concatenate([np.arange(8, 40), np.arange(40, 85, 2)])
"""The numbers of frames that a beat may last: 0.2 to 2.1 s."""
LONGEST = int(LENGTHS[-1])
"""The frames of the longest beat, which is also the frame of the first chord."""
LONGEST_REST = 30.0
"""A longer wait between two chords is taken to last this many seconds."""


class Timeline(NamedTuple):
    """The chords, timed from the first note, and each one's second and frame on the time line.

    A second of the performance is `stretch` seconds of the time line.
    """

    chords: Chords
    times: Floats
    frames: Integers
    accents: Accents
    stretch: int = 1

    def from_seconds(self, seconds: Floats) -> Floats:
        """Return where seconds since the first note lie on the time line."""
        return mapped(seconds, self.chords.times, self.times, self.stretch)

    def to_seconds(self, times: Floats) -> Floats:
        return mapped(times, self.times, self.chords.times, 1 / self.stretch)

    def at_half_speed(self) -> "Timeline":
        """Return the time line on which beats that are too quick to track last twice as long."""
        times = 2 * self.times - self.times[0]
        spans = self.accents.spans.take(np.arange(SPANS) - SPANS_AN_OCTAVE, axis=1, mode="clip")
        accents, frames = self.accents._replace(spans=spans), np.rint(times / FRAME).astype(int)
        return Timeline(self.chords, times, frames, accents, 2 * self.stretch)


def mapped(values: Floats, sources: Floats, targets: Floats, slope: float) -> Floats:
    """Interpolate, and go on at `slope` beyond the ends."""
    beyond = values - values.clip(sources[0], sources[-1])
    return np.asarray(np.interp(values, sources, targets) + slope * beyond)


def notes_to_timeline(notes: Sequence[PlayedNote], before: Sequence[PlayedNote] = ()) -> Timeline:
    """Place notes, which are in order of onset. The silence before the first changes nothing.

    For a passage within a piece, the network also listens to the notes `before` it.
    """
    origin = notes[0].onset

    def since_start(second: float) -> float:
        """Round to a microsecond, at an edge that no MIDI tick meets, to hide float error."""
        return ((second - origin) * 1e6 + 0.37) // 1 / 1e6

    timed = [
        PlayedNote(since_start(n.onset), since_start(n.offset), n.midi) for n in (*before, *notes)
    ]
    chords = group_chords(timed[len(before) :])
    spans, downbeats, notations = predict_accents(group_chords(timed) if before else chords)
    accents = Accents(spans[-len(chords.times) :], downbeats[-len(chords.times) :], notations)
    intervals = np.diff(chords.times).clip(1.01 * FRAME, LONGEST_REST)  # No two share a frame.
    times = LONGEST * FRAME + np.append(0, intervals.cumsum())
    return Timeline(chords, times, np.rint(times / FRAME).astype(int), accents)
