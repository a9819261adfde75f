"""Turn a file's time signatures into bars, without its count-in and with its pickup."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.notation.placed import PlacedBar
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.score import ZERO, Meter, length_to_meter

COMMON_TIME = Meter(4, 4)
"""The meter of a file until it states another."""
_FINEST = Fraction(1, 8)
"""A time signature is moved to the nearest multiple of this many quarters."""
_EARLY = 0.06
"""A note that is up to this many quarters ahead of a barline belongs to the bar after it."""


class Barring(NamedTuple):
    """Bars from place 0 on. That place is `origin` in the file, and the score begins at `start`."""

    origin: Quarters
    start: Quarters
    bars: list[PlacedBar]

    def barlines(self) -> list[Quarters]:
        """Return where each bar starts in the file, and where the last one ends."""
        return [self.origin, *(self.origin + bar.end for bar in self.bars)]


def meter_changes(stated: Sequence[tuple[Quarters, Meter]]) -> list[PlacedBar]:
    """Return the first bar of each time signature, from the start of the file."""
    meters = {ZERO: COMMON_TIME} | {round(at / _FINEST) * _FINEST: meter for at, meter in stated}
    return [PlacedBar(start, meter) for start, meter in meters.items()]


def barlines_before(onsets: Floats, changes: Sequence[PlacedBar]) -> list[Quarters]:
    """Return the start of each onset's bar."""
    starts = np.array([change.start for change in changes], float)
    lengths = np.array([change.meter.length for change in changes], float)
    which = np.searchsorted(starts, onsets + _EARLY, "right") - 1
    counts = ((onsets + _EARLY - starts[which]) // lengths[which]).astype(int)
    bars = list(zip(which.tolist(), counts.tolist(), strict=True))
    places = {
        (n, count): changes[n].start + count * changes[n].meter.length for n, count in {*bars}
    }
    return [places[bar] for bar in bars]


def lay_bars(changes: Sequence[PlacedBar], first: Quarters, last: Quarters) -> Barring:
    """Return the bars from that of the `first` onset to that of the `last` end.

    The first time signature also holds before its own start, and the last for ever.
    """
    bars = [bar for bar in _whole_bars(list(_bars(changes, first, last))) if bar.end > first]
    start = _start_of_pickup(bars[0], first)
    if len(bars) > 1 and _is_pickup(bars):
        bars[0] = PlacedBar(bars[1].start - bars[1].meter.length, bars[1].meter)
    origin = bars[0].start
    shifted = [PlacedBar(bar.start - origin, bar.meter) for bar in bars if bar.start < last]
    if start > origin and len(shifted) > 2 and shifted[-1].meter.length < shifted[-2].meter.length:
        # The last bar only lacks what the pickup has.
        shifted[-1] = PlacedBar(shifted[-1].start, shifted[-2].meter)
    return Barring(origin, start - origin, shifted)


def with_pickup(barring: Barring, first: Quarters, last: Quarters, pickup: Quarters) -> Barring:
    """Put a barline `pickup` quarters after the `first` onset.

    The barlines move by as little as they can, so that changes of meter stay near their places.
    """
    meter = barring.bars[0].meter
    origin = first - -pickup % meter.length
    shift = (origin - barring.origin + meter.length / 2) % meter.length - meter.length / 2
    moved = (PlacedBar(barring.origin + bar.start + shift, bar.meter) for bar in barring.bars)
    changes = [PlacedBar(origin, meter), *(b for b in moved if b.start >= origin + meter.length)]
    bars = [bar for bar in _bars(changes, first, last) if bar.start < last]
    start = _start_of_pickup(bars[0], first) - origin
    return Barring(origin, start, [PlacedBar(bar.start - origin, bar.meter) for bar in bars])


def _bars(changes: Sequence[PlacedBar], first: Quarters, last: Quarters) -> Iterator[PlacedBar]:
    """A bar that the next signature cuts short gets a signature of its own length."""
    start, meter = changes[0]
    start += min(0, (first - start) // meter.length) * meter.length
    # Two bars past the end are laid too, to tell a pickup in a very short piece.
    end = PlacedBar(max(last, changes[-1].start) + 2 * changes[-1].meter.length, meter)
    for (_, meter), (stop, _) in pairwise([*changes, end]):
        while start < min(stop, last + 2 * meter.length):
            is_cut = start + meter.length > stop and stop != end.start
            own = length_to_meter(stop - start, max(4, meter.unit)) if is_cut else meter
            yield (bar := PlacedBar(start, own))
            start = bar.end
        if start < stop:
            return


def _whole_bars(bars: list[PlacedBar]) -> list[PlacedBar]:
    """Join the two parts of a bar that a notation program split, as at a repeat sign."""
    joined: list[PlacedBar] = []
    for bar, following in zip(bars, [*bars[1:], None], strict=True):
        if len(joined) > 1 and following and following.meter == (meter := joined[-2].meter):
            length = bar.end - joined[-1].start
            if length == meter.length and bar.meter != joined[-1].meter:
                joined[-1] = PlacedBar(joined[-1].start, meter)
                continue
        joined.append(bar)
    return joined


def _is_pickup(bars: Sequence[PlacedBar]) -> bool:
    """Notation programs give a pickup a time signature of its own, which does not come back."""
    first, second = bars[0].meter, bars[1].meter
    is_settled = len(bars) < 3 or bars[2].meter == second
    returns = sum(bar.meter == first for bar in bars[1:-3])
    return first.length < second.length and is_settled and returns <= len(bars) // 16


def _start_of_pickup(bar: PlacedBar, first: Quarters) -> Quarters:
    """A piece that starts in the first half of a bar has rests before it; a later one, a pickup."""
    place = first - bar.start
    if 2 * place < bar.meter.length:
        return bar.start
    return first if place.denominator in (1, 2, 4, 8) else bar.start + place // 1
