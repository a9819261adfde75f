"""Edits that keep every beat where it is: of the meter, the pickup, the scale and the fermatas."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from kernscribe.durations import Quarters
from kernscribe.errors import KernscribeError
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.notation.barlines import (
    FINEST,
    quarters_to_ticks,
    score_start,
    ticks_to_quarters,
)
from kernscribe.notation.document import Document, Origin
from kernscribe.notation.document.beat_map import (
    Barline,
    BeatMap,
    Fermata,
    MappedBar,
    bar_ticks,
    in_force,
)
from kernscribe.notation.document.extent import printed_extent
from kernscribe.notation.edits.ticks import distinct, with_fermatas, with_moved_ticks
from kernscribe.score import Meter, length_to_meter

Sections = Sequence[tuple[int, MappedBar]]
"""Ticks in order, at each of which a bar starts. More in its meter follow, up to the next."""

_UNITS = (1, 2, 4, 8, 16, 32, 64)
"""The lower number of a time signature is one of these."""


def with_meter(document: Document, meter: Meter, bar: int = 0) -> Document:
    """Return the document in a meter, from the bar of some index on. Pinned barlines stay.

    From the start, its first barline stays too, and so does any pickup that fits.
    """
    beat_map, extent = document.beat_map, printed_extent(document)
    document = replace(document, keeps_meters=True)
    if bar <= extent.bars.start:
        anchor = beat_map.edges[beat_map.bar_at(extent.notes[0].tick - 1) + 1]
        anchor = anchor if extent.notes[0].tick else 0
        if all(each.meter == meter for each in beat_map.bars):
            return document
        return with_barlines(document, [_opening(document, anchor, meter)])
    kept = list(zip(beat_map.edges, beat_map.bars[:bar], strict=False))
    return with_barlines(document, [*kept, (beat_map.edges[bar], MappedBar(meter))])


def with_pickup(document: Document, pickup: Quarters) -> Document:
    """Move every barline by as little as puts one so many quarters after the first note."""
    beat_map, first = document.beat_map, printed_extent(document).notes[0].tick
    meter = beat_map.bars[bar := beat_map.bar_at(first)].meter
    if pickup > meter.length:
        raise KernscribeError(
            f"{document.source}: a pickup of {float(pickup):g} quarters is longer than "
            f"a bar of {meter}"
        )
    anchor, length = first + quarters_to_ticks(pickup), bar_ticks(meter)
    shift = (anchor - beat_map.edges[bar] + length // 2) % length - length // 2
    if not shift:
        return document
    later = [(tick + shift, each) for tick, each in meter_sections(beat_map, bar)]
    return with_barlines(document, [_opening(document, anchor, meter), *later])


def with_barline_at(document: Document, tick: int) -> Document:
    """Return the document with a pinned barline at a tick, from which the later bars follow."""
    beat_map, first = document.beat_map, document.notes[0].tick
    meter = beat_map.bars[bar := beat_map.bar_at(tick)].meter
    pin, later = (tick, MappedBar(meter, Barline.PINNED)), meter_sections(beat_map, bar)
    before = list(zip(beat_map.edges, beat_map.bars[: bar + 1], strict=False))
    is_given = any(each.barline is not Barline.FOUND for _, each in before)
    if tick - first < bar_ticks(meter) and not is_given:
        before = [_opening(document, tick, meter)]
    elif before[-1][1].barline is Barline.FOUND and bar and beat_map.bars[bar - 1].meter == meter:
        before.pop()
    return with_barlines(document, [*(s for s in before if s[0] < tick), pin, *later])


def meter_sections(beat_map: BeatMap, after: int) -> list[tuple[int, MappedBar]]:
    """Return each change of meter that comes after the bar of some index."""
    pairs = zip(beat_map.edges[after + 1 :], pairwise(beat_map.bars[after:]), strict=False)
    return [(tick, MappedBar(bar.meter)) for tick, (a, bar) in pairs if a.meter != bar.meter]


def _opening(document: Document, barline: int, meter: Meter) -> tuple[int, MappedBar]:
    """Return the bar that holds the first note, if bars in a meter lead to or from a barline."""
    first = document.notes[0].tick
    return first - (first - barline) % bar_ticks(meter), MappedBar(meter)


def with_barlines(document: Document, sections: Sections) -> Document:
    """Return the document with new bars under the same beats.

    Raises:
        KernscribeError: A bar that is cut short has a length that no time signature names.
    """
    old = document.beat_map
    meters, starts = [(tick, bar.meter) for tick, bar in sections], dict(sections)
    for tick, bar in zip(old.edges, old.bars, strict=False):
        if bar.barline is Barline.PINNED:
            starts[tick] = MappedBar(in_force(meters, tick), Barline.PINNED)
    origin, end = min(starts), max(note.end for note in document.notes)
    bars = list(_bars(sorted(starts.items())))
    if odd := next((bar.meter for bar in bars if bar.meter.unit not in _UNITS), None):
        raise KernscribeError(f"{document.source}: that would need a bar of {odd}, within a tuplet")
    if origin:
        document = with_moved_ticks(document, lambda tick: tick - origin)
    start, first = old.start - origin, document.notes[0].tick
    meter, length = bars[0].meter, bar_ticks(bars[0].meter)
    is_same = not origin and meter == old.bars[0].meter
    # A model says where its score starts, even within the first half of a bar.
    if not (is_same or (document.origin is Origin.DECODER and 0 <= start < length)):
        start = score_start(first, meter) if first < length else 0
    beat_map = replace(document.beat_map, bars=tuple(bars), start=start)
    return replace(document, beat_map=beat_map.until(end - origin))


def _bars(sections: Sections) -> Iterator[MappedBar]:
    """What is left over before a section is a short bar, or if it is little, lengthens the last."""
    for (tick, bar), following in zip(sections, [*sections[1:], None], strict=True):
        length = bar_ticks(bar.meter)
        count, left = divmod(following[0] - tick, length) if following else (1, 0)
        meters = [bar.meter] * count
        if left:
            left += bar_ticks(meters.pop()) if meters and 2 * left < length else 0
            meters.append(length_to_meter(ticks_to_quarters(left), bar.meter.unit))
        yield MappedBar(meters[0], bar.barline)
        yield from map(MappedBar, meters[1:])


def scaled(document: Document, factor: Fraction, bar: int = 0) -> Document:
    """Multiply the values, the meters' units and the tempos, from the bar of some index on.

    Raises:
        KernscribeError: The result could not be written.
    """
    beat_map, since = document.beat_map, document.beat_map.edges[bar]

    def refuse(cause: str) -> KernscribeError:
        return KernscribeError(f"{document.source}: cannot be scaled by {factor}, since {cause}")

    def move(tick: int) -> int:
        if tick <= since and bar:
            return tick
        return since + (tick - since) * factor.numerator // factor.denominator

    bars = list(beat_map.bars)
    for index, each in enumerate(bars[bar:], bar):
        if (unit := each.meter.unit / factor) not in _UNITS:
            raise refuse(f"{each.meter} would have no time signature")
        bars[index] = each._replace(meter=Meter(each.meter.beats, int(unit)))
    marks = [*beat_map.tempos, (since, in_force(beat_map.tempos, since))]
    tempos = distinct((tick, t * float(factor) if tick >= since else t) for tick, t in marks)
    if not all(1 <= tempo <= MAX_TEMPO for _, tempo in tempos):
        raise refuse(f"a tempo must be from 1 to {MAX_TEMPO}")
    if any(move(tick) % FINEST for note in document.notes for tick in (note.tick, note.end)):
        raise refuse("its shortest notes would have no value")
    beat_map = replace(beat_map, bars=tuple(bars), tempos=tempos, start=move(beat_map.start))
    return with_moved_ticks(replace(document, beat_map=beat_map), move)


def with_tempo_mark(document: Document, tempo: float) -> Document:
    """Return the document with a new opening tempo, and its later tempos in proportion."""
    (_, own), *later = document.beat_map.tempos
    changes = ((at, min(MAX_TEMPO, max(1, round(each * tempo / own, 1)))) for at, each in later)
    beat_map = replace(document.beat_map, tempos=distinct([(0, tempo), *changes]))
    return replace(document, beat_map=beat_map)


def with_fermata(document: Document, number: int, beat: Fraction, *, wanted: bool) -> Document:
    """Put in, or take out, the fermata on what sounds at a beat of a printed bar."""
    beat_map, extent = document.beat_map, printed_extent(document)
    bar = extent.bar_index(number, document.source)
    unit = beat_map.bars[bar].meter.beat
    tick = beat_map.edges[bar] + quarters_to_ticks((beat - 1) * unit)
    start, stop = max(beat_map.edges[bar], extent.start), min(beat_map.edges[bar + 1], extent.stop)
    if not start <= tick < stop:
        raise KernscribeError(f"{document.source}: bar {number} has no beat {float(beat):g}")
    if wanted:
        return with_fermatas(document, [*beat_map.fermatas, Fermata(tick)])
    sounding = [note for note in extent.notes if note.tick <= tick < note.end]
    found = {
        Fermata(at, part)
        for at, part in beat_map.fermatas
        if 0 <= at - tick < quarters_to_ticks(unit)
        or any(
            max(start, n.tick) <= at < min(stop, n.end) and part in (None, n.part) for n in sounding
        )
    }
    if not found:
        raise KernscribeError(
            f"{document.source}: bar {number} has no fermata on beat {float(beat):g}"
        )
    return with_fermatas(document, (each for each in beat_map.fermatas if each not in found))
