"""Notes on the grid of the bars, on their way to the page."""

from typing import NamedTuple

from kernscribe.durations import Quarters
from kernscribe.score import Meter


class QuantisedNote(NamedTuple):
    """`onset` counts quarters from the first downbeat, and `release` is where the key came up.

    `second` is when the note was struck, and `index` is its position among the played notes from
    which the rhythm was estimated.
    """

    onset: Quarters
    midi: int
    release: float
    second: float
    index: int = 0  # type: ignore[assignment]  # It hides tuple.index, which no caller needs.


class PlacedBar(NamedTuple):
    """A bar: its downbeat, in quarters from the first downbeat, and its time signature."""

    start: Quarters
    meter: Meter

    @property
    def end(self) -> Quarters:
        return self.start + self.meter.length
