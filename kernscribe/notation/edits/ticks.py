"""Move everything in a document that has a place, as an edit of its barlines must."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from kernscribe.notation.document import ChosenValues, Document

T = TypeVar("T")
Move = Callable[[int], int]
"""A function from each old tick to its new one, which never puts a later tick before an earlier."""


def distinct(changes: Iterable[tuple[int, T]]) -> tuple[tuple[int, T], ...]:
    """Return the last change at each tick, in order, without those that change nothing."""
    lasts = sorted(dict(changes).items())
    return tuple(next(run) for _, run in groupby(lasts, lambda change: change[1]))


def with_moved_marks(document: Document, move: Move) -> Document:
    """Return the document with its keys, tempos and dynamics moved. Those at tick 0 stay there."""

    def moved(changes: Iterable[tuple[int, T]]) -> tuple[tuple[int, T], ...]:
        return distinct((tick and max(0, move(tick)), value) for tick, value in changes)

    return replace(
        document,
        parts=tuple(part._replace(dynamics=moved(part.dynamics)) for part in document.parts),
        keys=moved(document.keys),
        beat_map=replace(document.beat_map, tempos=moved(document.beat_map.tempos)),
    )


def with_moved_ticks(document: Document, move: Move) -> Document:
    """Return the document with all but its bars and its start moved."""
    document = with_moved_marks(document, move)
    beat_map = document.beat_map

    def moved_values(chosen: ChosenValues) -> ChosenValues:
        start, values = chosen.tick, []
        for value in chosen.values:
            values.append(move(start + value) - move(start))
            start += value
        return ChosenValues(chosen.part, move(chosen.tick), tuple(values))

    return replace(
        document,
        notes=tuple([note.moved(move(note.tick), move(note.end)) for note in document.notes]),
        pedal_marks=tuple((move(tick), is_down) for tick, is_down in document.pedal_marks),
        chosen_values=tuple(map(moved_values, document.chosen_values)),
        beat_map=replace(
            beat_map,
            times=tuple([(move(tick), second) for tick, second in beat_map.times]),
            stop=beat_map.stop and move(beat_map.stop),
            fermatas=tuple(map(move, beat_map.fermatas)),
        ),
    )


def with_carried_fermatas(new: Document, old: Document, move: Move) -> Document:
    """Return a document whose notes were placed anew, with each old fermata still on its note."""
    if not old.beat_map.fermatas:
        return new
    owners, fermatas = {sound.id: note for note in new.notes for sound in note.played}, set()
    for tick in old.beat_map.fermatas:
        held = [note for note in old.notes if note.tick <= tick < note.end]
        if held:
            now, offset = owners[held[-1].id], tick - held[-1].tick
            fermatas.add(now.tick + offset * (now.tick + offset < now.end))
        else:
            fermatas.add(move(tick))
    return replace(new, beat_map=replace(new.beat_map, fermatas=tuple(sorted(fermatas))))
