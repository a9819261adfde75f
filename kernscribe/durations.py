"""Note values: which lengths can be written as one note, and how to write the others."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

Quarters = Fraction
"""A length or a position in a score, in exact quarter notes."""

MAX_DOTS = 4
"""A note is written with at most this many dots."""
LONGEST_VALUE = Fraction(32)
"""The longest note value is the maxima, which lasts this many quarters."""


def _is_power_of_two(number: int) -> bool:
    return number & (number - 1) == 0


def ticks_in_quarter(durations: Iterable[Quarters]) -> int:
    """Return the fewest parts of a quarter in which all these durations are whole numbers."""
    return math.lcm(*{duration.denominator for duration in durations})


@lru_cache(maxsize=4096)
def ticks_to_quarters(ticks: int, grid: int) -> Quarters:
    """Return so many parts of a quarter that has `grid` of them. This is quicker than adding."""
    return Fraction(ticks, grid)


def odd_part(duration: Quarters) -> int:
    """Return the odd factor of a duration's denominator: 3 in a triplet, and 1 outside tuplets."""
    return duration.denominator // (duration.denominator & -duration.denominator)


@lru_cache(maxsize=4096)
def split_dots(duration: Quarters) -> tuple[Quarters, int] | None:
    """Return the undotted value and the dots that make `duration`, or None if none do.

    The value is a maxima, a long, a breve, or a whole note divided by any integer. A tuplet
    gets at most two dots.
    """
    for dots in range(MAX_DOTS + 1):
        value = duration / (2 - Fraction(1, 2**dots))
        plain = dots < 3 or _is_power_of_two(value.denominator)
        if plain and _is_power_of_two(value.numerator) and value <= LONGEST_VALUE:
            return value, dots
    return None


def written_values(duration: Quarters) -> list[Quarters]:
    """Split `duration` into values with at most one dot, longest first."""
    tuplet = odd_part(duration)
    values = []
    while duration:
        parts = split_dots(duration)
        value = duration
        if parts is None or parts[1] > 1:
            value = LONGEST_VALUE
            while value > duration:
                value /= 2
            # Below a sixteenth, plain values would never use up a tuplet's remainder.
            if tuplet > 1 and value < Fraction(1, 4):
                value = Fraction(1 << (duration.numerator.bit_length() - 1), duration.denominator)
        values.append(value)
        duration -= value
    return values
