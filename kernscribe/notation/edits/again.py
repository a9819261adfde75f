"""Edits that ask for a new guess: of the whole rhythm, or of the ornaments."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from kernscribe.notation.barlines import QUARTER, quarters_to_ticks
from kernscribe.notation.document import Document, Origin, WrittenNote, in_order
from kernscribe.notation.document.beat_map import MappedBar
from kernscribe.notation.document.extent import printed_extent
from kernscribe.notation.document.voicing import without_clashes
from kernscribe.notation.edits.passages import Passage
from kernscribe.notation.edits.pins import pinned_seconds, with_pin
from kernscribe.notation.edits.splicing import beats_of
from kernscribe.notation.edits.ticks import with_carried_fermatas
from kernscribe.notation.guessing import Guesser
from kernscribe.notation.guessing.mains import main_notes
from kernscribe.notation.guessing.naming import with_keys
from kernscribe.notation.guessing.writing import Placed, pulse_at, write_notes
from kernscribe.notation.hints import Hints
from kernscribe.notation.options import without
from kernscribe.notation.rhythm.beat_tracking import TrackedBeats
from kernscribe.notation.rhythm.placement import beats_to_rhythm


def as_printed(document: Document) -> Document:
    """Return a document without what is trimmed off, to be guessed again."""
    extent, beat_map = printed_extent(document), document.beat_map
    bars = (
        bar if n in extent.bars else MappedBar(bar.meter) for n, bar in enumerate(beat_map.bars)
    )
    fermatas = (each for each in beat_map.fermatas if extent.start <= each.tick < extent.stop)
    return replace(
        document,
        notes=extent.notes,
        beat_map=replace(beat_map, bars=tuple(bars), fermatas=tuple(fermatas)),
        keys=tuple(change for change in document.keys if change[0] < extent.stop),
        options=without(document.options, "start", "end", "literal"),
    )


def guessed_again(document: Document, hints: Hints) -> Document:
    """Return a new guess of what is printed, with its pins, fermatas, keys and edited notes."""
    old = replace(as_printed(document), keeps_meters=bool(hints.meter))
    new = Guesser(old).best(hints)

    def move(tick: int) -> int:
        return new.beat_map.nearest_barline(
            float(new.beat_map.ticks_at(old.beat_map.second_at(tick)))
        )

    new = reduce(with_pin, pinned_seconds(old.beat_map), with_carried_fermatas(new, old, move))
    for tick, key in old.keys if old.keeps_keys else ():
        new = with_keys(new, key, bar=new.beat_map.bar_at(move(tick)) if tick else 0)
    return new


def with_ornaments(document: Document, *, wanted: bool) -> Document:
    """Return the document with its ornaments found, or written out, on the same beats.

    Only the bars in which that changes a note are written again.
    """
    if document.origin is not Origin.PERFORMANCE:
        return document
    old, beat_map = {note.id: note for note in document.notes}, document.beat_map
    owners = {sound.id: note for note in document.notes for sound in note.played}
    mains = [n._replace(staff=owners[n.id].staff) for n in main_notes(document, ornaments=wanted)]
    changed = [n for n in mains if _ornament(n) != _ornament(old.get(n.id, owners[n.id]))]
    if not changed:
        return document
    bars = {beat_map.bar_at(owners[sound.id].tick) for note in changed for sound in note.played}
    bars |= {beat_map.bar_at_second(note.onset) for note in changed}
    found = _on_own_beats(replace(document, notes=in_order(mains)))
    placed = [each for each in found if beat_map.bar_at(owners[each[0].id].tick) in bars]
    written = write_notes(document, placed, pulse_at(beat_map, 0).tactus)
    kept = [note for note in document.notes if beat_map.bar_at(note.tick) not in bars]
    guessed = {note.id for note in written if "length" not in note.fixed}
    notes = in_order(without_clashes([*kept, *written], guessed))
    end = max(beat_map.edges[-1], *(note.end for note in notes))
    return replace(document, notes=notes, beat_map=beat_map.until(end))


def _on_own_beats(document: Document) -> Iterator[Placed]:
    """Yield each note with a new place within the document's beats, unless its place is fixed."""
    beat_map, pulse = document.beat_map, pulse_at(document.beat_map, 0)
    tactus, end = quarters_to_ticks(pulse.tactus), beat_map.edges[-1]
    ticks, seconds = beats_of(beat_map, 0, end, tactus)
    passage = Passage(document, 0, end, [], pulse.meter)
    times = passage.to_line(seconds) + 1e-4 * np.arange(len(seconds))  # No beat may last 0 s.
    times[-1] = max(times[-1], passage.line.times[-1])
    numbers = [index % pulse.beats for index in range(len(ticks) - 1)]
    beats = TrackedBeats(times[:-1], times[1:], [pulse.meter] * len(numbers), numbers)
    tempo = beat_map.tempos[0][1]

    def tick_of(quarters: float) -> float:
        """Where a bar is no whole number of beats, its last beat is cut short."""
        beat, ticks_in = divmod(quarters * QUARTER, tactus)
        return float(ticks[min(int(beat), len(ticks) - 1)] + ticks_in)

    for each in beats_to_rhythm(passage.played, passage.line, beats, pulse.tactus, tempo).notes:
        if note := passage.mains[each.index]:
            tick = max(beat_map.start, round(tick_of(float(each.onset))))
            yield note, note.tick if "place" in note.fixed else tick, tick_of(each.release)


def _ornament(note: WrittenNote) -> tuple[int, bool, str, int]:
    """Return what tells whether a note's ornament has changed."""
    return note.id, note.is_ornamented, note.signs, len(note.played) * note.is_ornamented
