"""Make every tie join two adjacent notes of one pitch in one voice."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from kernscribe.durations import Quarters
from kernscribe.pitch import Pitch
from kernscribe.score import ZERO, Bar, Note, timed


class Place(NamedTuple):
    """The indices of a note."""

    bar: int
    voice: int
    layer: int
    event: int
    note: int


Report = Callable[[Place, str, str], None]
"""Called with the place, reason and detail of each repair."""


def mend_ties(bars: list[Bar], report: Report | None = None) -> list[Bar]:
    """Return the bars with every tie whole.

    With `report`, a tie marked at only one end is completed if the note at the other end has the
    same pitch. Without, it is removed: a reduction has taken its other end away.
    """
    changes: dict[Place, Note] = {}
    for voice in range(len(bars[0].voices)):
        if _has_whole_ties(bars, voice):
            continue
        for ending, starting in _junctions(bars, voice):
            _mend_junction(ending, starting, changes, report)
    return _with_changes(bars, changes)


def _has_whole_ties(bars: list[Bar], voice: int) -> bool:
    """Return whether a voice is one layer with nothing to mend, which is quick to find out."""
    held: list[Pitch] = []
    for bar in bars:
        if len(bar.voices[voice]) > 1 or (held and bar.after_gap):
            return False
        for event in bar.voices[voice][0]:
            if event.duration:
                if held != [note.pitch for note in event.notes if note.tied_in]:
                    return False
                held = [note.pitch for note in event.notes if note.tied_out]
    return not held


def _junctions(
    bars: list[Bar], voice: int
) -> Iterator[tuple[dict[Place, Note], dict[Place, Note]]]:
    """Yield, in order, the notes that end and that start at each moment where one is tied."""
    tied = [
        any(n.tied_in or n.tied_out for layer in bar.voices[voice] for e in layer for n in e.notes)
        for bar in bars
    ]
    carried: dict[Place, Note] = {}
    for index, bar in enumerate(bars):
        if bar.after_gap:
            yield carried, {}
            carried = {}
        if not any(tied[max(0, index - 1) : index + 2]):
            carried = {}
            continue
        ending: defaultdict[Quarters, dict[Place, Note]] = defaultdict(dict, {ZERO: carried})
        starting: defaultdict[Quarters, dict[Place, Note]] = defaultdict(dict)
        for layer_index, layer in enumerate(bar.voices[voice]):
            for event_index, (offset, event) in enumerate(timed(layer)):
                if event.duration and event.notes:
                    notes = {
                        Place(index, voice, layer_index, event_index, i): note
                        for i, note in enumerate(event.notes)
                    }
                    starting[offset].update(notes)
                    ending[offset + event.duration].update(notes)
        carried = ending.pop(bar.length, {})
        for offset in sorted(ending.keys() | starting.keys()):
            yield ending[offset], starting[offset]
    yield carried, {}


def _mend_junction(
    ending: dict[Place, Note],
    starting: dict[Place, Note],
    changes: dict[Place, Note],
    report: Report | None,
) -> None:
    if not any(n.tied_out for n in ending.values()) and not any(
        n.tied_in for n in starting.values()
    ):
        return
    before = {place: changes.get(place, note) for place, note in ending.items()}
    after = dict(starting)
    # Whole ties claim their notes first, within a layer before across layers.
    for ends_marked, same_layer in ((2, True), (2, False), (1, True))[: 3 if report else 2]:
        free = {
            (place.layer * same_layer, note.pitch.midi): place
            for place, note in after.items()
            if note.tied_in or ends_marked == 1
        }
        for place, note in list(before.items()):
            key = (place.layer * same_layer, note.pitch.midi)
            if key not in free or note.tied_out + after[free[key]].tied_in < ends_marked:
                continue
            target = free.pop(key)
            other = after.pop(target)
            del before[place]
            changes[place] = note._replace(tied_out=True)
            changes[target] = other._replace(tied_in=True, pitch=note.pitch)
            if report and ends_marked == 1:
                report(place, "tie_completed", f"completed a half-marked tie on {note.pitch.name}")
            elif report and other.pitch != note.pitch:
                report(target, "tie_respelled", f"respelled tied {other.pitch.name}")
    openings = {place: note for place, note in before.items() if note.tied_out}
    closings = {place: note for place, note in after.items() if note.tied_in}
    changes.update({place: note._replace(tied_out=False) for place, note in openings.items()})
    changes.update({place: note._replace(tied_in=False) for place, note in closings.items()})
    if report:
        _report_removals(openings, closings, report)


def _report_removals(
    openings: dict[Place, Note], closings: dict[Place, Note], report: Report
) -> None:
    for place, note in openings.items():
        if closings:
            names = f"{note.pitch.name} to {closings.popitem()[1].pitch.name}"
            report(place, "tie_between_pitches", f"removed a tie from {names}")
        else:
            report(place, "tie_never_closed", f"removed an unclosed tie from {note.pitch.name}")
    for place, note in closings.items():
        report(place, "tie_never_opened", f"removed an unopened tie to {note.pitch.name}")


def _with_changes(bars: list[Bar], changes: dict[Place, Note]) -> list[Bar]:
    by_bar: defaultdict[int, list[tuple[Place, Note]]] = defaultdict(list)
    for place, note in changes.items():
        if bars[place.bar].voices[place.voice][place.layer][place.event].notes[place.note] != note:
            by_bar[place.bar].append((place, note))
    bars = list(bars)
    for index, edits in by_bar.items():
        voices = [[list(layer) for layer in voice] for voice in bars[index].voices]
        for place, note in edits:
            layer = voices[place.voice][place.layer]
            notes = list(layer[place.event].notes)
            notes[place.note] = note
            layer[place.event] = layer[place.event]._replace(notes=tuple(notes))
        bars[index] = replace(bars[index], voices=tuple(tuple(map(tuple, v)) for v in voices))
    return bars
