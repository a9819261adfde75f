"""The levels of a meter, and the ways in which a beat divides."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.score import Meter

Division = tuple[int, ...]

SIMPLE: dict[Division, float] = {
    (): 0,
    (2,): 0,
    (2, 2): 0,
    (2, 2, 2): -1,
    (2, 2, 2, 2): -3,
    (3,): -3,
    (2, 3): -3,
    (3, 2): -4,
    (2, 2, 3): -4,
}
COMPOUND: dict[Division, float] = {
    (): 0,
    (3,): 0,
    (3, 2): 0,
    (3, 2, 2): -1.5,
    (3, 3): -4,
    (2,): -4,
    (2, 2): -5,
}
"""The divisions of a beat, level by level, each with its log-odds."""
_STRUCK = {"beat": 0.9, "between": 0.85, "finest": 0.8}
"""How often a point of each level has a chord."""


@cache
def span_at(place: Quarters, meter: Meter) -> Quarters:
    """Return the longest unit of the meter that starts so many quarters into a bar."""
    unit, beat = Fraction(4, meter.unit), meter.beat
    half = meter.length / 2 if meter.length == 4 * beat else beat
    whole = (span for span in (meter.length, half, beat) if not place % span)
    return next(whole, unit / (place / unit).limit_denominator(96).denominator)


class Pulse(NamedTuple):
    """A meter, and the quarters of the beat that is followed: in slow 6/8, the eighth."""

    meter: Meter
    tactus: Quarters

    @property
    def spans(self) -> tuple[float, ...]:
        """For each beat of a bar, how many beats last the unit that it starts."""
        places = (self.tactus * n for n in range(self.meter.length // self.tactus))
        return tuple(float(span_at(place, self.meter) / self.tactus) for place in places)

    @property
    def is_compound(self) -> bool:
        return self.tactus.numerator % 3 == 0


class Grid(NamedTuple):
    """A division's points, with both beats: each one's place and span as shares of the beat, and
    the log-odds of a chord there. `empty` is the log-probability of no chord at any."""

    places: Floats
    spans: Floats
    odds: Floats
    empty: float


@cache
def division_to_grid(division: Division) -> Grid:
    count = math.prod(division)
    points = np.arange(count + 1)
    spans, struck = np.ones(count + 1), np.full(count + 1, _STRUCK["beat"])
    for level in range(len(division)):
        above, here = (count // math.prod(division[:n]) for n in (level, level + 1))
        new = (points % here == 0) & (points % above > 0)
        spans[new], struck[new] = here / count, _STRUCK["between" if here > 1 else "finest"]
    return Grid(
        points / count, spans, np.log(struck / (1 - struck)), float(np.log1p(-struck[:-1]).sum())
    )
