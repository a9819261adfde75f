"""Slice a bar into the rows that ``**kern`` writes: one for each moment when an event starts."""

from collections.abc import Sequence
from math import lcm
from typing import NamedTuple

from kernscribe.durations import Quarters, ticks_to_quarters
from kernscribe.score import Event, Layer


class Row(NamedTuple):
    """The event that starts at `offset` in each layer, or None where an earlier one goes on."""

    offset: Quarters
    events: list[Event | None]


def layers_to_rows(layers: Sequence[Layer]) -> list[Row]:
    """Return the rows of a bar's layers. Grace notes get rows of their own, before their beat."""
    # Integer ticks, because hashing and adding fractions is most of the cost otherwise.
    ratios = [[event.duration.as_integer_ratio() for event in layer] for layer in layers]
    grid = lcm(*{denominator for layer in ratios for _, denominator in layer})
    rows: dict[tuple[int, bool, int], list[Event | None]] = {}
    for column, layer in enumerate(layers):
        tick = graces = 0
        for event, (numerator, denominator) in zip(layer, ratios[column], strict=True):
            ticks = numerator * grid // denominator
            key = (tick, True, 0) if ticks else (tick, False, graces)
            if key not in rows:
                rows[key] = [None] * len(layers)
            rows[key][column] = event
            tick, graces = tick + ticks, 0 if ticks else graces + 1
    return [Row(ticks_to_quarters(key[0], grid), rows[key]) for key in sorted(rows)]
