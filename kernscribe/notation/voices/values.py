"""Write the time between two places of a bar in note values that show the beat."""

import math
from fractions import Fraction
from functools import lru_cache

from kernscribe.durations import Quarters, odd_part, split_dots, written_values
from kernscribe.notation.rhythm.pulse import span_at
from kernscribe.score import Meter


@lru_cache(maxsize=8192)
def values(start: Quarters, stop: Quarters, meter: Meter, *, rest: bool) -> tuple[Quarters, ...]:
    """Return the values in which a note or a rest between two places of a bar is written.

    A value hides no point of the meter that is stronger than its start, unless it is a plain
    syncopation. A rest hides none that is as strong.
    """
    beat, tuplet = meter.beat, math.lcm(odd_part(start), odd_part(stop))
    first, last = start - start % beat + beat, stop - stop % beat
    if tuplet not in (1, 3, 9):
        if first >= stop:
            return _tuplet_values(stop - start, tuplet)
        point: Quarters | None = first if start % beat else last
    else:
        point = _strongest_within(start, stop, meter)
        if point and _is_one_value(start, stop, span_at(point, meter), meter, rest=rest):
            point = None
        if point and not rest and start < last < stop and not start % beat:
            point = last
    if point is None:
        return (stop - start,)
    return values(start, point, meter, rest=rest) + values(point, stop, meter, rest=rest)


def _tuplet_values(length: Quarters, tuplet: int) -> tuple[Quarters, ...]:
    """Return the values of a stretch of a quintuplet or a septuplet, which has no inner beats."""
    ratio = Fraction(tuplet, 1 << (tuplet.bit_length() - 1))
    return tuple(value / ratio for value in written_values(length * ratio))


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
