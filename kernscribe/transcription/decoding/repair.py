"""Make a valid score of any label, however broken, as a token system may write it."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

from kernscribe.cleaning.ties import mend_ties
from kernscribe.durations import Quarters, written_values
from kernscribe.io.kern.interpretations import MAX_TEMPO, kern_to_meter
from kernscribe.io.kern.labels import BARLINE, NULL, Target
from kernscribe.io.kern.tokens import TokenError, kern_to_event
from kernscribe.notation.hints import Hints
from kernscribe.pitch import Key
from kernscribe.score import (
    ZERO,
    Bar,
    Event,
    Layer,
    Marking,
    Score,
    length_to_meter,
    rests,
    tied_events,
)

_FINEST_BAR = Fraction(1, 8)
"""A bar's length is rounded up to a multiple of this many quarters."""
_LONGEST_BAR = Fraction(32)
"""No bar is longer than this many quarters."""
_GRID = 192
"""A duration is discarded as garbled unless it is a multiple of a quarter divided by this."""


def label_to_score(label: str, voices: int, seconds: float, hints: Hints) -> Score:
    """Return the nearest valid score, with a meter, key and tempo guessed where not hinted.

    Unreadable words are dropped. A bar lasts as long as most of its voices do, and the others are
    cut or padded to that; an inner bar of another length than the rest gets its own meter.
    """
    read = _read(label, voices) or [[() for _ in range(voices)]]
    lengths = [_agreed_length(layers) for layers in read]
    usual = Counter(lengths[1:-1] or [max(lengths)]).most_common(1)[0][0]
    key = hints.key or _likeliest_key([event for bar in read for layer in bar for event in layer])
    bars = []
    for index, (layers, length) in enumerate(zip(read, lengths, strict=True)):
        full = hints.meter.length if hints.meter else usual
        may_be_short = index in (0, len(read) - 1) and length < full
        meter = hints.meter or length_to_meter(full if may_be_short else length)
        fitted = tuple(
            (_fitted(layer, length if may_be_short else meter.length),) for layer in layers
        )
        bars.append(Bar(fitted, meter, key, number=index + 1))
    tempo = hints.tempo or min(MAX_TEMPO, max(1, 60 * float(sum(b.length for b in bars)) / seconds))
    bars[0] = replace(bars[0], markings=(Marking(tempo=round(tempo, 2)),))
    return Score(tuple(mend_ties(bars)))


def target_to_score(target: Target) -> Score:
    """Return the score of a valid label, with its meters, played tempos and key signature."""
    read = _read(target.label, target.voices, grid=None)
    bars, before = [], None
    for number, (layers, meter, tempo) in enumerate(
        zip(read, target.meters, target.tempos, strict=True), 1
    ):
        markings = (Marking(tempo=round(tempo, 2)),) if tempo != before else ()
        signatures = kern_to_meter(f"*M{meter}"), Key(target.sharps)
        bars.append(Bar(tuple((layer,) for layer in layers), *signatures, markings, number))
        before = tempo
    return Score(tuple(bars))


def _read(label: str, voices: int, grid: int | None = _GRID) -> list[list[Layer]]:
    bars = []
    for text in label.split(BARLINE):
        layers: list[list[Event]] = [[] for _ in range(voices)]
        for line in text.strip("\n").split("\n"):
            for layer, word in zip(layers, line.split("\t"), strict=False):
                try:
                    event = None if word == NULL else kern_to_event(word)
                except TokenError:
                    continue
                if event and event.duration and not (grid or 0) % event.duration.denominator:
                    layer.append(event)
        if any(layers):
            bars.append([tuple(layer) for layer in layers])
    return bars


def _agreed_length(layers: list[Layer]) -> Quarters:
    totals = Counter(sum((event.duration for event in layer), ZERO) for layer in layers if layer)
    length = max(totals, key=lambda total: (totals[total], total), default=Fraction(4))
    return min(_LONGEST_BAR, -(-length // _FINEST_BAR) * _FINEST_BAR)


def _fitted(layer: Layer, length: Quarters) -> Layer:
    events: list[Event] = []
    for event in layer:
        if event.duration > length:
            events += tied_events(event, written_values(length))
            return tuple(events)
        events.append(event)
        length -= event.duration
    return (*events, *rests(length))


def _likeliest_key(events: list[Event]) -> Key:
    """Return the signature that leaves the fewest accidentals, and the simplest of those."""
    fifths = Counter(note.pitch.fifths for event in events for note in event.notes)
    signatures = sorted(range(-7, 8), key=abs)
    return Key(max(signatures, key=lambda sharps: sum(fifths[sharps + i] for i in range(-1, 6))))
