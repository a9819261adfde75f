"""Group a layer's events into tuplets, and give each the value that is printed."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from kernscribe.durations import Quarters, split_dots, written_values
from kernscribe.score import ZERO, Event, Layer, tied_events


class Group(NamedTuple):
    """Events of which `actual` take the time of `normal`. Outside a tuplet, both are 1."""

    events: Layer
    actual: int = 1
    normal: int = 1

    def printed(self, event: Event) -> tuple[Quarters, int]:
        """Return an event's undotted value on the page, in quarters, and its dots."""
        parts = split_dots(event.duration * self.actual / self.normal)
        assert parts
        return parts


def _odd_part(duration: Quarters) -> int:
    """Return the odd factor of a duration's denominator: 3 in a triplet, and 1 outside tuplets."""
    return duration.denominator // (duration.denominator & -duration.denominator)


def group_tuplets(layer: Layer) -> Iterator[Group]:
    """Yield a layer without its grace notes. A tuplet runs until it is back on the plain grid.

    An event that has no single value in its group becomes several, tied.
    """
    pending: list[Event] = []
    length = ZERO
    for event in layer:
        if event.duration:
            pending.append(event)
            length += event.duration
            if _odd_part(length) == 1:
                yield _group(pending)
                pending, length = [], ZERO
    if pending:
        yield _group(pending)


def _group(events: list[Event]) -> Group:
    actual = math.lcm(*(_odd_part(event.duration) for event in events))
    normal = 1 << (actual.bit_length() - 1)
    ratio, pieces = Fraction(actual, normal), []
    for event in events:
        printed = event.duration * ratio
        if split_dots(printed):
            pieces.append(event)
        else:
            pieces += tied_events(event, [value / ratio for value in written_values(printed)])
    return Group(tuple(pieces), actual, normal)
