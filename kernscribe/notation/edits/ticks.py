"""Move everything in a document that has a place, as an edit of its barlines must."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from kernscribe.notation.document import ChosenValues, Document
from kernscribe.notation.document.beat_map import Fermata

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
            fermatas=tuple(Fermata(move(tick), part) for tick, part in beat_map.fermatas),
        ),
    )


def with_carried_fermatas(new: Document, old: Document, move: Move) -> Document:
    """Return a document whose notes were placed anew, with each old fermata still on its note."""
    if not old.beat_map.fermatas:
        return new
    owners, fermatas = {sound.id: note for note in new.notes for sound in note.played}, []
    for tick, part in old.beat_map.fermatas:
        held = [n for n in old.notes if n.tick <= tick < n.end and part in (None, n.part)]
        if held:
            now, offset = owners[held[-1].id], tick - held[-1].tick
            fermatas.append(Fermata(now.tick + offset * (now.tick + offset < now.end), part))
        else:
            fermatas.append(Fermata(move(tick), part))
    return with_fermatas(new, fermatas)


def with_fermatas(document: Document, fermatas: Iterable[Fermata]) -> Document:
    ordered = tuple(sorted(dict.fromkeys(fermatas), key=lambda fermata: fermata.tick))
    return replace(document, beat_map=replace(document.beat_map, fermatas=ordered))
