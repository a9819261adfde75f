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

BINARY: dict[Division, float] = {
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
"""The divisions of a beat, level by level, each with its log-odds, where beats divide in two."""
TERNARY: dict[Division, float] = {
    (): 0,
    (3,): 0,
    (3, 2): 0,
    (3, 2, 2): -1.5,
    (3, 3): -4,
    (2,): -4,
    (2, 2): -5,
}
"""The same where beats divide in three, as in a compound meter or a passage in triplets."""
_STRUCK = {"beat": 0.9, "between": 0.85, "finest": 0.8}
"""How often a point of each level has a chord."""
_EASIEST_BEAT = 0.7
"""Of a meter's levels, the one whose beat is nearest to this many seconds is tracked."""
_MOST_BEATS = 48
"""A level below the written beat is tracked only if a bar has at most this many of it."""
_UNWRITTEN_LEVEL = 0.25
"""A level other than the written beat must be nearer by this natural logarithm."""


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
        """For each beat of a bar, the beats in the longest unit that it starts."""
        return _spans(self)

    @property
    def beats(self) -> int:
        """The number of tracked beats in a bar."""
        return len(_spans(self))

    @property
    def is_compound(self) -> bool:
        return self.tactus.numerator % 3 == 0


@cache
def _spans(pulse: Pulse) -> tuple[float, ...]:
    places = (pulse.tactus * n for n in range(pulse.meter.length // pulse.tactus))
    return tuple(float(span_at(place, pulse.meter) / pulse.tactus) for place in places)


@cache
def levels(meter: Meter) -> tuple[Pulse, ...]:
    """Return the levels at which a meter may be tracked, starting with its written beat."""
    beat, count = meter.beat, meter.length / meter.beat
    below = beat / (3 if meter.is_compound else 2)
    above = [beat * group for group in (2, 3) if not count % group and not meter.is_compound][:1]
    finer = [tactus for tactus in (below, below / 2) if meter.length / tactus <= _MOST_BEATS]
    return tuple(Pulse(meter, tactus) for tactus in (beat, *finer, *above))


def has_quick_beats(meter: Meter) -> bool:
    """Return whether a meter's beats are short values that form no equal groups, as in 7/8."""
    return all(pulse.tactus < 1 for pulse in levels(meter)) and not meter.is_compound


def awkwardness(pulse: Pulse, tempo: float) -> float:
    """Return how far a level is from the easiest to track, at so many quarters a minute."""
    distance = abs(math.log(60 / tempo * float(pulse.tactus) / _EASIEST_BEAT))
    return distance + _UNWRITTEN_LEVEL * (pulse.tactus != pulse.meter.beat)


def choose_pulse(meter: Meter, tempo: float) -> Pulse:
    """Return the level at which a meter is tracked, at so many quarters a minute."""
    return min(levels(meter), key=lambda pulse: awkwardness(pulse, tempo))


def followed_pulse(meter: Meter, tempo: float) -> Pulse:
    """Return `choose_pulse`, where quick beats are tracked at half speed."""
    return choose_pulse(meter, tempo / (2 if has_quick_beats(meter) else 1))


class DivisionGrid(NamedTuple):
    """A division's points, with both beats: each one's place and span as shares of the beat, and
    the log-odds of a chord there. `empty` is the log-probability of no chord at any."""

    places: Floats
    spans: Floats
    odds: Floats
    empty: float


@cache
def division_to_grid(division: Division) -> DivisionGrid:
    count = math.prod(division)
    points = np.arange(count + 1)
    spans, struck = np.ones(count + 1), np.full(count + 1, _STRUCK["beat"])
    for level in range(len(division)):
        above, here = (count // math.prod(division[:n]) for n in (level, level + 1))
        new = (points % here == 0) & (points % above > 0)
        spans[new], struck[new] = here / count, _STRUCK["between" if here > 1 else "finest"]
    return DivisionGrid(
        points / count, spans, np.log(struck / (1 - struck)), float(np.log1p(-struck[:-1]).sum())
    )
