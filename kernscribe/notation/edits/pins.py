"""Pin a barline, forget a pin, or take a barline out."""

from dataclasses import replace

import numpy as np

from kernscribe.errors import KernscribeError
from kernscribe.io.seconds import seconds_to_text
from kernscribe.notation.barlines import QUARTER
from kernscribe.notation.document import Document, Origin
from kernscribe.notation.document.beat_map import Barline, BeatMap, bar_ticks
from kernscribe.notation.edits.barring import with_barline_at
from kernscribe.notation.edits.passages import SNAP
from kernscribe.notation.edits.pin_search import PinSearch, bar_seconds, doubtful_barlines, too_near
from kernscribe.notation.edits.retracking import (
    is_boundary,
)
from kernscribe.notation.rhythm.chords import GAP, SPREAD
from kernscribe.score import length_to_meter

_CLOSEST = 0.35
"""Two barlines that the user gives must be this share of a usual bar apart."""


def with_pin(document: Document, second: float) -> Document:
    """Return the document with a bar starting at a second, or at a chord within `SNAP` of it.

    Raises:
        KernscribeError: No music is played there, or a barline that the user gave is too near.
    """
    beat_map, is_grid = document.beat_map, document.origin is Origin.GRID
    chord = _chord_near(document, second)
    at, tick = chord or (second, _plain_tick(beat_map, second))
    edge = beat_map.nearest_barline(tick if chord else float(beat_map.ticks_at(at)))
    is_there = abs(beat_map.second_at(edge) - at) <= (SPREAD if chord else SNAP)
    is_there = is_there and edge < beat_map.edges[-1] and (edge == tick or not chord)
    _check(document, second, at, edge if is_there else None)
    doubtful = [] if is_grid else doubtful_barlines(document, at)
    # A melody often ties a note over a barline, but a pianist's long wait is as often a fermata.
    is_new = beat_map.bars[beat_map.bar_at(edge)].barline is Barline.FOUND
    if is_there and not (doubtful and is_new and document.parts[0].staves > 1):
        return replace(document, beat_map=beat_map.pinned(edge, at))
    meter = beat_map.bars[beat_map.bar_at(tick)].meter
    is_opening = tick - document.notes[0].tick < bar_ticks(meter) and not tick % (QUARTER // 4)
    if is_grid or (document.origin is Origin.DECODER and is_opening):
        barred = with_barline_at(document, tick)
        tick += barred.notes[0].tick - document.notes[0].tick
        return replace(barred, beat_map=barred.beat_map.pinned(tick, at))
    return PinSearch(document, second, at, doubtful).barred()


def without_pin(document: Document, second: float) -> Document:
    """Return the same bars, with the pinned or tapped barline at a second free to move again."""
    bars, index = list(document.beat_map.bars), _bar_starting(document, second)
    if index is None or bars[index].barline is Barline.FOUND:
        raise KernscribeError(f"{document.source}: has no pin at {seconds_to_text(second)}")
    bars[index] = bars[index]._replace(barline=Barline.FOUND)
    return replace(document, beat_map=replace(document.beat_map, bars=tuple(bars)))


def without_barline(document: Document, second: float) -> Document:
    """Return the document with one bar in place of the two that meet at a second, or near it.

    The barline after them is pinned. A sequencer's notes keep their values, in a longer bar.
    """
    beat_map, bars = document.beat_map, list(document.beat_map.bars)
    bar = _bar_starting(document, second, bar_seconds(beat_map, second) / 4)
    if not bar or bar == len(bars) - 1:
        raise KernscribeError(
            f"{document.source}: has no barline at {seconds_to_text(second)} to take out; "
            "it must have a bar before it and two after it"
        )
    before, gone = bars[bar - 1 : bar + 1]
    if document.origin is Origin.GRID:
        meter = length_to_meter(before.meter.length + gone.meter.length, gone.meter.unit)
        bars[bar - 1 : bar + 1] = [before._replace(meter=meter)]
        return replace(document, beat_map=replace(beat_map, bars=tuple(bars)))
    bars[bar], after = (
        gone._replace(barline=Barline.FOUND),
        beat_map.second_at(beat_map.edges[bar + 1]),
    )
    freed = replace(document, beat_map=replace(beat_map, bars=tuple(bars)))
    merged = PinSearch(freed, after, after, [bar]).barred()
    if merged.beat_map.bar_at_second(after + SNAP) > bar:
        raise KernscribeError(
            f"{document.source}: the two bars that meet at {seconds_to_text(second)} are too long "
            "to be one; tap its beats instead"
        )
    return merged


def _bar_starting(document: Document, second: float, within: float = 2 * SNAP) -> int | None:
    """Return the index of the bar that starts nearest to a second, if that is near enough."""
    distances = np.abs(document.beat_map.seconds_at(document.beat_map.edges[:-1]) - second)
    return int(distances.argmin()) if distances.min() <= within else None


def pinned_seconds(beat_map: BeatMap) -> list[float]:
    pairs = zip(beat_map.edges, beat_map.bars, strict=False)
    return [beat_map.second_at(edge) for edge, bar in pairs if bar.barline is Barline.PINNED]


def _chord_near(document: Document, second: float) -> tuple[float, int] | None:
    """Return the second and the tick of the nearest chord that is within `SNAP`, if any."""
    note = min(document.notes, key=lambda note: abs(note.onset - second))
    if abs(note.onset - second) > SNAP + 1e-6:
        return None
    own = [
        n.onset for n in document.notes if n.tick == note.tick and abs(n.onset - note.onset) <= GAP
    ]
    known = document.beat_map.second_at(note.tick)
    return (known if abs(known - note.onset) <= GAP else sum(own) / len(own)), note.tick


def _plain_tick(beat_map: BeatMap, second: float) -> int:
    """Return the beat, or half of a beat, that is nearest to a second."""
    tick = float(beat_map.ticks_at(second))
    bar = beat_map.bar_at(tick)
    step = 2 * QUARTER // beat_map.bars[bar].meter.unit
    return beat_map.edges[bar] + round((tick - beat_map.edges[bar]) / step) * step


def _check(document: Document, second: float, at: float, own: int | None) -> None:
    """Refuse a pin outside the music, or too near a barline that is not its `own`."""
    beat_map, usual = document.beat_map, bar_seconds(document.beat_map, at)
    first = min(note.onset for note in document.notes)
    last = max(note.offset for note in document.notes)
    if not first - usual < at < last:
        raise KernscribeError(
            f"{document.source}: no bar can start at {seconds_to_text(second)}, since the music "
            f"lasts from {seconds_to_text(first)} to {seconds_to_text(last)}"
        )
    for bar, other in enumerate(beat_map.seconds_at(beat_map.edges[:-1]).tolist()):
        is_near = abs(other - at) < _CLOSEST * usual and beat_map.edges[bar] != own
        if is_near and is_boundary(document, bar):
            raise too_near(document, second, other)
