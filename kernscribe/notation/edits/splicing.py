"""Put newly found beats in place of a stretch of a document's own, and place its notes on them.

A note whose beat is found again keeps its place in that beat. If its barlines are the same, it
keeps its length and voice too. Every note keeps its pitch, spelling, staff and part.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

import numpy as np

from kernscribe.notation.barlines import QUARTER, quarters_to_ticks, score_start
from kernscribe.notation.document import ChosenValues, Document, Origin, WrittenNote, in_order
from kernscribe.notation.document.beat_map import Barline, BeatMap, MappedBar, bar_ticks
from kernscribe.notation.document.voicing import without_clashes
from kernscribe.notation.edits.passages import Passage
from kernscribe.notation.edits.ticks import with_carried_fermatas, with_moved_marks
from kernscribe.notation.guessing.writing import (
    Placed,
    rhythm_to_beat_map,
    with_pedal_marks,
    write_notes,
)
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.rhythm.placement import Rhythm

_SAME_BEAT = 0.04
"""A new beat is an old one if both its ends are within this many seconds of that one's."""


class Join(NamedTuple):
    """One moment as a tick of the document, and as a barline's tick in the new rhythm."""

    old: int
    new: int


def beats_of(beat_map: BeatMap, first: int, stop: int, tactus: int) -> tuple[Integers, Floats]:
    """Return the ticks and the seconds of the beats from a barline on, until one reaches `stop`."""
    edges = beat_map.edges[beat_map.bar_at(first) : beat_map.bar_at(stop - 1) + 2]
    ticks = [*(tick for a, b in pairwise(edges) for tick in range(a, b, tactus)), edges[-1]]
    kept = np.array(ticks[: bisect_left(ticks, stop) + 1])
    return kept, beat_map.seconds_at(kept)


class Splice:
    """A new rhythm for a stretch of a document.

    Args:
        document: The document.
        passage: Its notes, from `first` or earlier to `last` or later.
        rhythm: Their new rhythm.
        first: The barline from which that holds.
        last: Where the old beats take over again, if they do. The bars then go on from there.
        given: The ticks in the rhythm of the barlines that the user gave.
    """

    def __init__(
        self,
        document: Document,
        passage: Passage,
        rhythm: Rhythm,
        first: Join,
        last: Join | None,
        given: Mapping[int, Barline],
    ) -> None:
        self._document, self._old = document, document.beat_map
        self._passage, self._rhythm, self._given = passage, rhythm, given
        self._first, self._last = first, last
        self._offset = first.old - first.new
        """This turns a tick of the rhythm into one of the new document."""
        self._stop = last.old if last else self._old.edges[-1]
        self._shift = last.new + self._offset - last.old if last else 0
        """The old ticks from `_stop` on move by this much."""
        found, tactus = rhythm_to_beat_map(rhythm), quarters_to_ticks(rhythm.pulse.tactus)
        times = self._times([time for time in found.times if not time[0] % tactus] or found.times)
        self._new = replace(self._old, bars=self._bars(found), times=times, stop=None)
        self._carry = _Carry(self._old, self._new, first.old, self._stop, tactus)

    def document(self) -> Document:
        """Return the document with the new rhythm."""
        old = self._document
        ends = self._first.old, self._stop
        a, b = (bisect_left(old.notes, tick, key=attrgetter("tick")) for tick in ends)
        written, guessed = self._written()
        later = [n.moved(n.tick + self._shift, n.end + self._shift) for n in old.notes[b:]]
        notes = _joined(old.notes[:a], written, later, guessed)
        beat_map = self._around(notes, written)

        def move(tick: int) -> int:
            if tick <= self._first.old or (self._last and tick >= self._stop):
                return tick + self._shift * (tick > self._first.old)
            return beat_map.nearest_barline(float(beat_map.ticks_at(self._old.second_at(tick))))

        new = replace(
            old, notes=notes, beat_map=beat_map, chosen_values=tuple(self._chosen_values())
        )
        return with_pedal_marks(with_carried_fermatas(with_moved_marks(new, move), old, move))

    def _bars(self, found: BeatMap) -> tuple[MappedBar, ...]:
        old, first, last = self._old, self._first, self._last
        found = found.until(
            last.new if last else max(found.edges[-1], max(self._given, default=0) + 1)
        )
        index = old.bar_at(first.old)
        barlines = ({first.new: old.bars[index].barline} if first.old else {}) | dict(self._given)
        own = (
            MappedBar(bar.meter, barlines.get(tick, Barline.FOUND))
            for tick, bar in zip(found.edges, found.bars, strict=False)
            if tick >= first.new
        )
        rest: list[MappedBar] = []
        if last:
            rest = list(old.bars[old.bar_at(old.nearest_barline(last.old)) :])
            rest[0] = rest[0]._replace(barline=self._given.get(last.new, rest[0].barline))
        return (*old.bars[:index], *own, *rest)

    def _times(self, beats: Sequence[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
        """Return the old times outside the stretch, with the new beats within it."""
        old, first, last = self._old, self._first, self._last
        times = {tick: at for tick, at in old.times if first.old and tick < first.old}
        inside = (t for t in beats if first.new <= t[0] and not (last and t[0] >= last.new))
        times |= {tick + self._offset: at for tick, at in inside}
        if first.old:
            times[first.old] = old.second_at(first.old)
        if last:
            after = [
                (last.old, old.second_at(last.old)),
                *(t for t in old.times if t[0] > last.old),
            ]
            times |= {tick + self._shift: at for tick, at in after}
        return _rising(times or {0: beats[0][1]})

    def _written(self) -> tuple[list[WrittenNote], set[int]]:
        """Return the stretch's notes as they are now written, and the ids of new lengths."""
        placed: list[Placed] = []
        kept: dict[int, WrittenNote] = {}
        pins = {t + self._offset for t, barline in self._given.items() if barline is Barline.PINNED}
        for each in self._rhythm.notes:
            note = self._passage.mains[each.index]
            if note is None or not self._first.old <= note.tick < self._stop:
                continue
            tick = max(self._first.old, quarters_to_ticks(each.onset) + self._offset)
            moved = self._carry.shift(note.tick)
            if moved is not None and (tick not in pins or tick == note.tick + moved):
                tick = note.tick + moved
                if self._keeps_length(note, moved):
                    kept[note.id] = note.moved(tick, note.end + moved)
            elif self._last:
                tick = min(tick, self._stop + self._shift)
            placed.append((note, tick, max(tick, each.release * QUARTER + self._offset)))
        document, tactus = replace(self._document, beat_map=self._new), self._rhythm.pulse.tactus
        written = write_notes(document, placed, tactus) if placed else []
        guessed = {n.id for n in written if n.id not in kept and "length" not in n.fixed}
        return [
            kept[n.id]._replace(played=n.played) if n.id in kept else n for n in written
        ], guessed

    def _keeps_length(self, note: WrittenNote, moved: int) -> bool:
        """A length that was guessed depends on the barlines, unlike a sequencer's or a model's."""
        is_alike = self._document.origin is not Origin.PERFORMANCE or self._carry.keeps_bar(
            note.tick
        )
        return is_alike and (note.end > self._stop or self._carry.shift(note.end - 1) == moved)

    def _around(self, notes: tuple[WrittenNote, ...], written: list[WrittenNote]) -> BeatMap:
        """Return the new map with the seconds of the `written` chords, and with bars for all."""
        old, new = self._old, self._new
        chords = groupby(in_order(written), attrgetter("tick"))
        heard = {tick: fmean(note.onset for note in chord) for tick, chord in chords}
        joins = {self._first.old or None, self._last and self._stop + self._shift}
        times = _rising(dict(new.times) | {t: at for t, at in heard.items() if t not in joins})
        start, first, meter = old.start, notes[0].tick, new.bars[0].meter
        if not self._first.old and (first, meter) != (
            self._document.notes[0].tick,
            old.bars[0].meter,
        ):
            start = score_start(first, meter) if first < bar_ticks(meter) else 0
        stop = old.stop + self._shift if old.stop and self._last else None
        new = replace(new, times=times, start=min(start, first), stop=stop)
        return new.until(max(note.end for note in notes))

    def _chosen_values(self) -> Iterator[ChosenValues]:
        for each in self._document.chosen_values:
            inside = self._carry.shift(each.tick) if each.tick < self._stop else self._shift
            if (moved := 0 if each.tick < self._first.old else inside) is not None:
                yield each._replace(tick=each.tick + moved)


def _rising(times: Mapping[int, float]) -> tuple[tuple[int, float], ...]:
    """Return some ticks' seconds in order, with none before that of an earlier tick."""
    ticks = sorted(times)
    seconds = np.maximum.accumulate([times[tick] for tick in ticks]).tolist()
    return tuple(zip(ticks, seconds, strict=True))


class _Carry:
    """Tells which of the old beats between two ticks are among the new ones."""

    def __init__(self, old: BeatMap, new: BeatMap, first: int, stop: int, tactus: int) -> None:
        ticks, seconds = beats_of(old, first, stop, tactus)
        found = first + np.rint((new.ticks_at(seconds) - first) / tactus).astype(int) * tactus
        is_near = (np.abs(new.seconds_at(found) - seconds) < _SAME_BEAT) & (found >= first)
        self._are_same = (is_near[:-1] & is_near[1:] & (np.diff(found) == np.diff(ticks))).tolist()
        self._ticks, self._shifts = ticks.tolist(), (found - ticks).tolist()
        self._old, self._new = old, new

    def shift(self, tick: int) -> int | None:
        """Return by how many ticks the beat that holds an old tick moves, or None if it is gone."""
        beat = min(bisect_right(self._ticks, tick), len(self._are_same)) - 1
        return int(self._shifts[beat]) if beat >= 0 and self._are_same[beat] else None

    def keeps_bar(self, tick: int) -> bool:
        """Return whether a tick whose beat is kept also keeps its place in a bar of its meter."""
        old, new, moved = self._old, self._new, tick + (self.shift(tick) or 0)
        was, now = old.bar_at(tick), new.bar_at(moved)
        meter = new.bars[now].meter
        is_in_step = tick - old.edges[was] == (moved - new.edges[now]) % bar_ticks(meter)
        return is_in_step and old.bars[was].meter == meter


def _joined(
    before: Sequence[WrittenNote],
    written: Sequence[WrittenNote],
    after: Sequence[WrittenNote],
    guessed: set[int],
) -> tuple[WrittenNote, ...]:
    """Return all the notes in order, with no clash in any voice where the three meet."""
    start = min((note.tick for note in (*written, *after[:1])), default=0)
    held = [note for note in before if note.end > start]
    reach, count = max((note.end for note in (*held, *written)), default=0), 0
    # A note that gives way to a long one may in turn be in the way of those that it overlaps.
    while count < len(after) and after[count].tick < reach:
        reach, count = max(reach, after[count].end), count + 1
    settled = without_clashes([*held, *written, *after[:count]], guessed)
    return in_order([*(note for note in before if note.end <= start), *settled, *after[count:]])
