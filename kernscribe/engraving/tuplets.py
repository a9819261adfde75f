"""Group a layer's events into tuplets, and give each the value that is printed."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from kernscribe.durations import Quarters, odd_part, split_dots, written_values
from kernscribe.score import ZERO, Event, Layer, tied_events


class Group(NamedTuple):
    """Events of which `actual` take the time of `normal`. Outside a tuplet, both are 1."""

    events: Layer
    actual: int = 1
    normal: int = 1

    def printed(self, event: Event) -> tuple[Quarters, int]:
        """Return an event's undotted value on the page, in quarters, and its dots."""
        parts = _printed(*event.duration.as_integer_ratio(), self.actual, self.normal)
        assert parts
        return parts


@lru_cache(maxsize=4096)
def _printed(top: int, bottom: int, actual: int, normal: int) -> tuple[Quarters, int] | None:
    return split_dots(Fraction(top * actual, bottom * normal))


def group_tuplets(layer: Layer) -> Iterator[Group]:
    """Yield a layer in groups. A tuplet runs until it is back on the plain grid.

    A grace note joins the group of the note after it. An event that has no single value in its
    group becomes several, tied.
    """
    pending: list[Event] = []
    length = ZERO
    for event in layer:
        pending.append(event)
        if event.duration and (length or odd_part(event.duration) > 1):
            length += event.duration
        if event.duration and odd_part(length) == 1:
            yield _group(pending)
            pending, length = [], ZERO
    if pending:
        yield _group(pending)


def _group(events: list[Event]) -> Group:
    actual = math.lcm(*[odd_part(event.duration) for event in events])
    normal = 1 << (actual.bit_length() - 1)
    if actual in (5, 7) and not any(event.duration.numerator % 3 for event in events):
        normal = 3 if actual == 5 else 6  # It fills a dotted beat.
    pieces = []
    for event in events:
        if not event.duration or _printed(*event.duration.as_integer_ratio(), actual, normal):
            pieces.append(event)
        else:
            ratio = Fraction(actual, normal)
            pieces += tied_events(
                event, [v / ratio for v in written_values(event.duration * ratio)]
            )
    return Group(tuple(pieces), actual, normal)
