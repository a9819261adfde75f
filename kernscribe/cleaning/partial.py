"""Partial bars: join the halves of a bar that a repeat sign divides, and unpad a pickup."""

from dataclasses import replace
from fractions import Fraction
from itertools import zip_longest

from kernscribe.cleaning.bars import Located
from kernscribe.durations import Quarters
from kernscribe.score import ZERO, Bar, Event, Layer, rests, tied_events, timed


def append_bar(bars: list[Located], located: Located, *, continues: bool) -> bool:
    """Append a bar, or join it to the last if the two are one bar. Return whether it was joined.

    `continues` says that no barline stood between them.
    """
    if bars and bars[-1].bar.meter and not located.bar.meter:  # A repeat of a meterless opening.
        located = replace(located, bar=replace(located.bar, meter=bars[-1].bar.meter))
    bar = located.bar
    if bars and not bar.after_gap and bar.meter and bar.meter == bars[-1].bar.meter:
        length, full = bars[-1].bar.length + bar.length, bar.meter.length
        # A pickup is complete in itself, however short the next bar is.
        if (continues and length <= full) or (length == full and len(bars) > 1):
            append_bar(bars, _joined(bars.pop(), located), continues=False)
            return True
    bars.append(located)
    return False


def _joined(first: Located, second: Located) -> Located:
    a, b = first.bar, second.bar
    voices, lines = [], []
    for index, pair in enumerate(zip(a.voices, b.voices, strict=True)):
        layers = [(x or rests(a.length), y or rests(b.length)) for x, y in zip_longest(*pair)]
        voices.append(tuple(x + y for x, y in layers))
        lines.append(
            tuple(
                _lines(first, index, n, x) + _lines(second, index, n, y)
                for n, (x, y) in enumerate(layers)
            )
        )
    markings = a.markings + tuple(m._replace(offset=m.offset + a.length) for m in b.markings)
    return Located(replace(a, voices=tuple(voices), markings=markings), tuple(lines))


def _lines(located: Located, voice: int, index: int, layer: Layer) -> tuple[int, ...]:
    lines = located.lines[voice]
    return lines[index] if index < len(lines) else lines[0][:1] * len(layer)


def trim_pickup(located: Located) -> tuple[Located, Quarters]:
    """Return a first bar without the silence that pads it to full length, and that silence."""
    bar = located.bar
    onsets = [t for voice in bar.voices for layer in voice for t, e in timed(layer) if e.notes]
    silence = min(onsets, default=ZERO)
    if not 0 < silence < bar.length or bar.after_gap:
        return located, ZERO
    if bar.meter is None or bar.length != bar.meter.length:
        return located, ZERO

    def trim(layer: Layer) -> Layer:
        kept = [(offset, event) for offset, event in timed(layer) if offset >= silence]
        start = kept[0][0] if kept else bar.length
        return rests(start - silence)[::-1] + tuple(event for _, event in kept)

    markings = tuple(m._replace(offset=max(ZERO, m.offset - silence)) for m in bar.markings)
    trimmed = replace(bar.map_layers(trim), markings=markings)
    lines = tuple(
        tuple((old[:1] * len(new) + old)[-len(new) :] for old, new in zip(*pair, strict=True))
        for pair in zip(located.lines, trimmed.voices, strict=True)
    )
    return Located(trimmed, lines), silence


def without_false_bar_rest(bar: Bar) -> Bar:
    """Write a silent bar of four quarters as two half rests, if its meter has another length.

    A whole rest alone in a bar would be read back as lasting as long as the meter.
    """
    whole = ((Event(Fraction(4)),),)
    if bar.meter is None or bar.length != 4 or bar.meter.length == 4:
        return bar
    if any(voice != whole for voice in bar.map_events(lambda e: e._replace(fermata=False)).voices):
        return bar
    return bar.map_layers(lambda layer: tuple(tied_events(layer[0], [Fraction(2)] * 2)))
