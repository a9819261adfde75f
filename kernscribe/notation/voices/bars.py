"""Cut a staff's streams into bars, with ties, rests, grace notes and ornaments."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from statistics import fmean

from kernscribe.durations import Quarters
from kernscribe.io.kern.tokens import ARPEGGIO, ORNAMENTS
from kernscribe.notation.barlines import Barlines, quarters_to_ticks, ticks_to_quarters
from kernscribe.notation.voices.notes import Chord, Span
from kernscribe.notation.voices.values import values
from kernscribe.pitch import Pitch
from kernscribe.score import ZERO, Event, Layer, Meter, Note, Voice


def staff_to_voices(
    streams: list[list[Span]], barlines: Barlines, start: int, count: int
) -> Iterator[Voice]:
    """Yield the layers of each of `count` bars, highest first. The first begins at tick `start`.

    Streams that never overlap in a bar are one layer. A tie keeps its layer from bar to bar.
    """
    found: defaultdict[int, list[list[Span]]] = defaultdict(lambda: [[] for _ in streams])
    for number, stream in enumerate(streams):
        for span in stream:
            for bar in range(barlines.bar_at(span.onset), barlines.bar_at(span.end - 1) + 1):
                found[bar][number].append(span)
    tied: dict[int, Span] = {}
    for bar, (downbeat, stop) in enumerate(pairwise(barlines.edges[: count + 1])):
        layers = _ordered([spans for spans in found[bar] if spans], tied)
        tied = {n: spans[-1] for n, spans in enumerate(layers) if spans and spans[-1].end > stop}
        yield tuple(
            _layer(spans, downbeat, max(start, downbeat), stop, barlines.meters[bar])
            for spans in layers or [[]]
        )


def _layer(spans: list[Span], downbeat: int, start: int, stop: int, meter: Meter) -> Layer:
    events: list[Event] = []
    for span in [*spans, Span(stop, stop, [])]:
        if span.onset > start:
            gap = _values(start - downbeat, span.onset - downbeat, meter, True)
            events += [Event(value) for value, _ in gap]
        if span.notes:
            events += _events(span, downbeat, max(start, span.onset), min(stop, span.end), meter)
        start = span.end
    return tuple(events)


def _events(span: Span, downbeat: int, start: int, stop: int, meter: Meter) -> Iterator[Event]:
    """Yield the part of a span that lies between two ticks of one bar."""
    for value, ticks in _values(start - downbeat, stop - downbeat, meter, False):
        tied_in, tied_out = start > span.onset, start + ticks < span.end
        notes = tuple(Note(Pitch(n.midi, n.fifths), tied_in, tied_out) for n in span.notes)
        if not tied_in:
            yield from (Event(ZERO, (Note(pitch),)) for n in span.notes for pitch in n.graces)
        yield Event(value, notes, ornaments="" if tied_in else _signs(span.notes))
        start += ticks


def _signs(chord: Chord) -> str:
    signs = "".join([note.signs for note in chord])
    if len(chord) == 1:
        signs = signs.replace(ARPEGGIO, "")
    return signs and "".join(sign for sign in ORNAMENTS if sign in signs)


@lru_cache(maxsize=8192)
def _values(start: int, stop: int, meter: Meter, rest: bool) -> list[tuple[Quarters, int]]:
    """Return the values between two ticks of a bar, each in quarters and in ticks."""
    found = values(ticks_to_quarters(start), ticks_to_quarters(stop), meter, rest=rest)
    return [(value, quarters_to_ticks(value)) for value in found]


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
