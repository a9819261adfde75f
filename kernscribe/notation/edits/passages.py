"""A stretch of a document's notes on the beat tracker's time line, to be barred again."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from kernscribe.notation.document import Document, WrittenNote
from kernscribe.notation.guessing.mains import is_edited, timed_notes, written_out
from kernscribe.notation.rhythm.chords import SPREAD, Floats, Integers
from kernscribe.notation.rhythm.pulse import has_quick_beats
from kernscribe.notation.rhythm.timeline import FRAME, notes_to_timeline
from kernscribe.performance import PlayedNote
from kernscribe.score import Meter

SNAP = 0.1
"""A pin or a tap stands for a chord within this many seconds of it."""
_CONTEXT = 150
"""The accent network also listens to this many notes before a passage."""
_SILENT_MARK = 0.05
"""The seconds for which a note that only marks an end of a passage is said to sound."""


class Passage:
    """The notes between two ticks.

    Args:
        document: The document.
        first: The tick at which the passage starts.
        stop: The tick at which it ends.
        reach: Seconds that the time line must reach, even where no note is played.
        meter: The meter in which it is to be tracked.

    Attributes:
        mains: The notes in order of onset. None stands for a mark that only lengthens the line.
        played: Each of those as the search sees it.
        line: The time line.
    """

    def __init__(
        self, document: Document, first: int, stop: int, reach: Sequence[float], meter: Meter
    ) -> None:
        a, b = (bisect_left(document.notes, at, key=attrgetter("tick")) for at in (first, stop))
        mains, played = timed_notes(each for note in document.notes[a:b] for each in _parted(note))
        self.mains: list[WrittenNote | None] = list(mains)
        self.played = list(played)
        pitch = document.notes[min(a, len(document.notes) - 1)].pitch.midi
        for second in sorted(reach[:1] and {min(reach), max(reach)}):
            mark = PlayedNote(second, second + _SILENT_MARK, pitch)
            if not self.played or second < self.played[0].onset - SPREAD / 2:
                self.mains, self.played = [None, *self.mains], [mark, *self.played]
            elif second > self.played[-1].onset + SPREAD / 2:
                self.mains, self.played = [*self.mains, None], [*self.played, mark]
        self._origin = self.played[0].onset
        before = timed_notes(document.notes[max(0, a - _CONTEXT) : a])[1]
        self.line = notes_to_timeline(self.played, [n for n in before if n.onset < self._origin])
        if has_quick_beats(meter):
            self.line = self.line.at_half_speed()

    def to_line(self, seconds: ArrayLike) -> Floats:
        return self.line.from_seconds(np.asarray(seconds, float) - self._origin)

    def to_seconds(self, times: Floats) -> Floats:
        return self.line.to_seconds(times) + self._origin

    def frames(self, seconds: ArrayLike) -> Integers:
        return np.asarray(np.rint(self.to_line(seconds) / FRAME).astype(int))

    def chord_near(self, second: float) -> tuple[int, float] | None:
        """Return the index and the second of the nearest chord that is within `SNAP`, if any."""
        chords = self.line.chords
        distances = np.abs(chords.onsets + self._origin - second)
        distances[[note is None for note in self.mains]] = np.inf
        if distances.min() > SNAP + 1e-6:
            return None
        chord = int(chords.chord[distances.argmin()])
        return chord, float(chords.times[chord]) + self._origin


def _parted(note: WrittenNote) -> list[WrittenNote]:
    """Part the sounds that were taken for one note heard twice. New beats may not join them."""
    return [note] if note.is_ornamented or is_edited(note) else list(written_out(note))
