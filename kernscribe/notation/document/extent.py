"""The stretch of a document that is printed, once it is trimmed."""

from bisect import bisect_left
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.notation.barlines import score_start
from kernscribe.notation.document import Document, WrittenNote

_ROUNDING = 0.001
"""A time that was copied from a list of beats may be this many seconds late."""


class Extent(NamedTuple):
    """The notes that are printed, the indices of their bars, and the ticks of the two ends."""

    notes: tuple[WrittenNote, ...]
    bars: range
    start: int
    stop: int
    first_number: int

    def bar_index(self, number: int, source: str) -> int:
        """Return the index of the bar with a printed number. Bar 0 is always the first."""
        last = self.first_number + len(self.bars) - 1
        if number > last:
            raise KernscribeError(f"{source}: has no bar {number}; its last is bar {last}")
        return self.bars[max(0, number - self.first_number)]


def printed_extent(document: Document) -> Extent:
    """Return what the trimming leaves. It never cuts through a chord, and keeps the barlines.

    Raises:
        ScoreError: It leaves no note.
    """
    beat_map, notes, trim = document.beat_map, document.notes, document.options.revision
    first = _cut(notes, trim.start) if trim.start else 0
    last = _cut(notes, trim.end) if trim.end else len(notes)
    kept = notes[first:last]
    if notes and not kept:
        raise ScoreError(document.source, 0, trim.nothing_left)
    edges, bars = beat_map.edges, range(len(beat_map.bars))
    start, stop = beat_map.start, beat_map.stop or edges[-1]
    if first:
        bars = bars[beat_map.bar_at(kept[0].tick) :]
        downbeat = edges[bars.start]
        start = downbeat + score_start(kept[0].tick - downbeat, beat_map.bars[bars.start].meter)
    if last < len(notes):
        bars = range(bars.start, beat_map.bar_at(max(note.end for note in kept) - 1) + 1)
        stop = min(stop, edges[bars.stop])
    return Extent(kept, bars, start, stop, int(start == edges[bars.start]))


def _cut(notes: tuple[WrittenNote, ...], second: float) -> int:
    """Return the index of the first chord that has a note from this second on."""
    for tick, chord in groupby(notes, attrgetter("tick")):
        if any(note.onset >= second - _ROUNDING for note in chord):
            return bisect_left(notes, tick, key=attrgetter("tick"))
    return len(notes)
