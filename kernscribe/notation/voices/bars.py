"""Cut a staff's streams into bars, with ties, rests, and values that show the beat."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from statistics import fmean

from kernscribe.durations import Quarters, split_dots
from kernscribe.notation.rhythm.pulse import span_at
from kernscribe.notation.voices.streams import Span
from kernscribe.pitch import Pitch
from kernscribe.score import Event, Layer, Meter, Note, Voice


def _is_plain(quarters: Quarters) -> bool:
    return quarters.denominator.bit_count() == 1


def _strongest_within(start: Quarters, stop: Quarters, meter: Meter) -> Quarters | None:
    """Return the first of the strongest points of the meter that lie between two places."""
    beat, unit = meter.beat, Fraction(4, meter.unit)
    steps = [meter.length / 2 if meter.length == 4 * beat else beat, beat, unit]
    if _is_plain(start) and _is_plain(stop):
        steps += [unit / 2**level for level in range(1, 7)]
    else:  # The points of the finest plain level that holds the triplet, and then its own.
        edge = next(place / unit for place in (start, stop) if not _is_plain(place))
        steps += [unit / (3 * 2**n) for n in range(7) if 3 * 2**n <= edge.denominator]
    points = ((start // step + 1) * step for step in steps)
    return next((point for point in points if point < stop), None)


@lru_cache(maxsize=8192)
def values(start: Quarters, stop: Quarters, meter: Meter, *, rest: bool) -> tuple[Quarters, ...]:
    """Return the values in which a note or a rest between two places of a bar is written.

    A value hides no point of the meter that is stronger than its start, unless it is a plain
    syncopation. A rest hides none that is as strong.
    """
    point = _strongest_within(start, stop, meter)
    if point is None or _is_one_value(start, stop, span_at(point, meter), meter, rest=rest):
        return (stop - start,)
    beat = meter.beat
    last = stop - stop % beat
    if not rest and start < last < stop and not start % beat:
        point = last
    return values(start, point, meter, rest=rest) + values(point, stop, meter, rest=rest)


def _is_one_value(
    start: Quarters, stop: Quarters, hidden: Quarters, meter: Meter, *, rest: bool
) -> bool:
    """Return whether one value may fill the time between two places of a bar.

    `hidden` is the length of the longest metrical unit that starts between the two places.
    """
    length, beat, own = stop - start, meter.beat, span_at(start, meter)
    dots = (split_dots(length) or (length, 2))[1]
    if dots > 1:
        return False
    if not (_is_plain(start) and _is_plain(stop)):
        return not dots and hidden < Fraction(4, meter.unit) and not _is_plain(hidden)
    if beat.numerator % 3 == 0 and hidden >= beat:
        return not start % beat and not length % beat and (own >= hidden or not rest)
    if rest:
        is_whole = length == own or length <= beat
        return own > hidden and is_whole and (not dots or length in (own, beat))
    return (
        own >= hidden
        or (hidden == 2 * own and length in (2 * own, 3 * own))
        or (hidden == 3 * own and length == 2 * own and hidden < beat)
    )


def _events(
    span: Span, start: Quarters, stop: Quarters, origin: Quarters, meter: Meter
) -> Iterator[Event]:
    """Yield the part of a span between two places. Its bar's downbeat is at `origin`."""
    for value in values(start - origin, stop - origin, meter, rest=not span.notes):
        ties = start > span.onset, start + value < span.end
        yield Event(value, tuple(Note(Pitch(n.midi, n.fifths), *ties) for n in span.notes))
        start += value


def _layer(spans: list[Span], start: Quarters, stop: Quarters, meter: Meter) -> Layer:
    origin, events = start - start % meter.length, list[Event]()
    for span in [*spans, Span(stop, stop, [])]:
        if span.onset > start:
            events += _events(Span(start, span.onset, []), start, span.onset, origin, meter)
        if span.notes:
            events += _events(span, max(start, span.onset), min(stop, span.end), origin, meter)
        start = span.end
    return tuple(events)


def staff_to_voices(
    streams: list[list[Span]], edges: list[Quarters], meter: Meter
) -> Iterator[Voice]:
    """Yield each bar's layers, highest first. A bar lies between two of the `edges`.

    Streams that never overlap in a bar are one layer. A tie keeps its layer from bar to bar.
    """
    found: defaultdict[int, list[list[Span]]] = defaultdict(lambda: [[] for _ in streams])
    for number, stream in enumerate(streams):
        for span in stream:
            for bar in range(span.onset // meter.length, -(-span.end // meter.length)):
                found[bar][number].append(span)
    tied: dict[int, Span] = {}
    for bar, (start, stop) in enumerate(pairwise(edges)):
        layers = _ordered([spans for spans in found[bar] if spans], tied)
        tied = {n: spans[-1] for n, spans in enumerate(layers) if spans and spans[-1].end > stop}
        yield tuple(_layer(spans, start, stop, meter) for spans in layers or [[]])


def _ordered(layers: list[list[Span]], tied: dict[int, Span]) -> list[list[Span]]:
    """Order a bar's layers from high to low, keeping each span in `tied` in the layer it had."""
    merged = sorted((span for spans in layers for span in spans), key=lambda span: span.onset)
    if len(layers) > 1 and not any(tied) and all(a.end <= b.onset for a, b in pairwise(merged)):
        layers = [merged]
    layers.sort(key=lambda spans: -fmean(note.midi for span in spans for note in span.notes))
    fixed = {n: next(spans for spans in layers if spans[0] is span) for n, span in tied.items()}
    free = iter([spans for spans in layers if not any(spans is each for each in fixed.values())])
    count = max(len(layers), 1 + max(fixed, default=-1))
    return [fixed[n] if n in fixed else next(free, []) for n in range(count)]
