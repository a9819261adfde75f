"""Give a part to another instrument, and keep every note as it is."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

from kernscribe.errors import KernscribeError
from kernscribe.instruments import Instrument, one_staff
from kernscribe.notation.document import Document, ScorePart, WrittenNote, in_order
from kernscribe.notation.document.beat_map import Fermata
from kernscribe.notation.document.extent import printed_extent
from kernscribe.notation.document.voicing import without_clashes
from kernscribe.notation.edits.ticks import with_fermatas
from kernscribe.notation.guessing.writing import with_pedal_marks
from kernscribe.notation.voices.notes import StaffNote
from kernscribe.notation.voices.staves import with_hands

_BARS_NAMED = 8
"""A warning of notes out of range names at most this many bars."""


def with_instrument(
    document: Document, instrument: Instrument, part: int | None = None
) -> Document:
    """Return the document with one part, or every part, played by an instrument.

    Several parts are numbered from the top, as in "Violin 1". But two that are given to a keyboard
    become its staves.
    """
    parts, count = list(document.parts), len(document.parts)
    if part is not None and not 0 <= part < count:
        raise KernscribeError(
            f"{document.source}: has parts from 0 to {count - 1}, and no part {part}"
        )
    if part is None and instrument.staves == count == sum(each.staves for each in parts) == 2:
        hands = (note._replace(part=0, staff=1 - note.part) for note in document.notes)
        player = parts[0]._replace(instrument=instrument, name="")
        document = with_fermatas(
            document, (Fermata(tick) for tick, _ in document.beat_map.fermatas)
        )
        return replace(document, parts=(player,), notes=tuple(hands), chosen_values=())
    notes = list(document.notes)
    for index in range(count) if part is None else [part]:
        is_one_of_many = part is None and count > 1
        own = one_staff(instrument) if is_one_of_many and parts[index].staves == 1 else instrument
        name = f"{instrument.name} {index + 1}" if is_one_of_many else ""
        if own.staves != parts[index].staves:
            its = _on_staves([note for note in notes if note.part == index], own.staves)
            notes = [note for note in notes if note.part != index] + its
        parts[index] = parts[index]._replace(instrument=own, name=name)
    changed = replace(document, parts=tuple(parts), notes=in_order(notes))
    is_same = _staves(parts) == _staves(document.parts)
    return changed if is_same else with_pedal_marks(changed)


def _staves(parts: Sequence[ScorePart]) -> list[int]:
    return [part.staves for part in parts]


def _on_staves(notes: list[WrittenNote], staves: int) -> list[WrittenNote]:
    """Return a part's notes gathered on one staff, or shared between two, with their lengths."""
    hands = dict.fromkeys(range(len(notes)), 0)
    if staves > 1 and notes:
        rows = [
            StaffNote(n.tick, n.pitch.midi, n.end, n.onset, number=i) for i, n in enumerate(notes)
        ]
        hands = {row.number: row.staff or 0 for row in with_hands(rows, trust_releases=True)}
    return without_clashes(
        note._replace(staff=hands[index], voice=0, fixed=note.fixed - {"staff"})
        for index, note in enumerate(notes)
    )


def warn_of_range(document: Document, part: int | None = None) -> None:
    """Warn of the printed notes, in one part or in all, that their instrument cannot play."""
    extent, semitones = printed_extent(document), document.options.transpose or 0
    for index, player in enumerate(document.parts):
        if not (instrument := player.instrument) or part not in (None, index):
            continue
        playable = range(instrument.lowest - semitones, instrument.highest - semitones + 1)
        outside = [n for n in extent.notes if n.part == index and n.pitch.midi not in playable]
        if outside:
            first = extent.first_number - extent.bars.start
            bars = sorted({first + document.beat_map.bar_at(note.tick) for note in outside})
            named = ", ".join(map(str, bars[:_BARS_NAMED])) + " and more" * (
                len(bars) > _BARS_NAMED
            )
            warnings.warn(
                f"{document.source}: {len(outside)} of the notes for "
                f"{player.name or instrument.name} "
                f"{'is' if len(outside) == 1 else 'are'} out of its range, in "
                f"bar{'s' * (len(bars) > 1)} {named}",
                stacklevel=2,
            )
