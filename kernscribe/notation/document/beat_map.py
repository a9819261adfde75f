"""The beat map: bars, meters, tempos and fermatas, and the second of each place."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, cached_property
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernscribe.durations import Quarters
from kernscribe.notation.barlines import QUARTER, quarters_to_ticks, ticks_to_quarters
from kernscribe.score import Meter

T = TypeVar("T")


class Barline(StrEnum):
    """Who says that a bar starts where it does."""

    FOUND = "found"
    """A search or a file does."""
    TAPPED = "tapped"
    """The user tapped it. No search moves it, but a new meter or pickup does."""
    PINNED = "pinned"
    """The user pinned it, and nothing moves it."""


class MappedBar(NamedTuple):
    meter: Meter
    barline: Barline = Barline.FOUND


class Fermata(NamedTuple):
    """A fermata on whatever sounds at a tick: in one part, or by default in all."""

    tick: int
    part: int | None = None


@cache
def bar_ticks(meter: Meter) -> int:
    return quarters_to_ticks(meter.length)


def in_force(changes: Sequence[tuple[int, T]], tick: float) -> T:
    """Return the value of the last change that is no later than a tick, or else the first's."""
    return changes[max(1, bisect_right(changes, tick, key=lambda change: change[0])) - 1][1]


@dataclass(frozen=True, kw_only=True)
class BeatMap:
    """Bars that follow one another from tick 0, and when they were played.

    Attributes:
        bars: Each bar's meter.
        times: Ticks in rising order, each with its second. Between them, the time passes evenly.
        tempos: Each tempo mark's tick, and its quarters a minute. The first is at tick 0.
        start: The tick at which the score begins, which is above 0 after a pickup.
        stop: The tick at which it ends, if the last bar is cut short.
        fermatas: The fermatas, in order of place.
    """

    bars: tuple[MappedBar, ...]
    times: tuple[tuple[int, float], ...]
    tempos: tuple[tuple[int, float], ...]
    start: int = 0
    stop: int | None = None
    fermatas: tuple[Fermata, ...] = ()

    @cached_property
    def edges(self) -> list[int]:
        """The tick of every barline, so one more than there are bars."""
        return list(accumulate((bar_ticks(bar.meter) for bar in self.bars), initial=0))

    @cached_property
    def places(self) -> tuple[tuple[Quarters, float], ...]:
        """The `times`, in quarters from `start`."""
        return tuple((ticks_to_quarters(tick - self.start), at) for tick, at in self.times)

    @cached_property
    def _table(self) -> NDArray[np.float64]:
        return np.array(self.times, float).T

    def bar_at(self, tick: float) -> int:
        """Return the index of the bar that holds a tick, or else of the nearest."""
        return min(len(self.bars), max(1, bisect_right(self.edges, tick))) - 1

    def seconds_at(self, ticks: ArrayLike) -> NDArray[np.float64]:
        """Return the second of each tick. Past the ends, the time passes at the marked tempo."""
        return _carried_on(ticks, *self._table, *(60 / QUARTER / self._outer_tempos))

    def ticks_at(self, seconds: ArrayLike) -> NDArray[np.float64]:
        return _carried_on(seconds, *self._table[::-1], *(self._outer_tempos * QUARTER / 60))

    def nearest_barline(self, tick: float) -> int:
        bar = self.bar_at(tick)
        return min(self.edges[bar : bar + 2], key=lambda edge: abs(edge - tick))

    def until(self, end: int) -> "BeatMap":
        """Return the map with just enough bars to reach a tick and every pin."""
        pins = (n for n, bar in enumerate(self.bars) if bar.barline is Barline.PINNED)
        end = max([end, *(self.edges[bar] + 1 for bar in pins)])
        last = self.bars[-1].meter
        more = (MappedBar(last),) * max(0, -((self.edges[-1] - end) // bar_ticks(last)))
        stop = self.stop if self.stop and self.stop >= end else None
        cut = replace(self, bars=self.bars[: self.bar_at(end - 1) + 1] + more, stop=None)
        return replace(cut, stop=stop) if stop and stop < cut.edges[-1] else cut

    def pinned(self, edge: int, second: float) -> "BeatMap":
        """Return the map with one of its barlines marked as pinned, at exactly this second."""
        whole = self.until(max(edge + 1, self.stop or self.edges[-1]))
        bars, bar, times = list(whole.bars), whole.bar_at(edge), self.times
        bars[bar] = bars[bar]._replace(barline=Barline.PINNED)
        if self.second_at(edge) != second:  # The barlines on either side must keep their times.
            around = (tick for tick in whole.edges[max(0, bar - 1) : bar + 2] if tick >= self.start)
            known = sorted((dict(times) | {tick: self.second_at(tick) for tick in around}).items())
            before = [(tick, min(at, second)) for tick, at in known if tick < edge]
            after = [(tick, max(at, second)) for tick, at in known if tick > edge]
            times = (*before, (edge, second), *after)
        return replace(whole, bars=tuple(bars), times=times, start=min(self.start, edge))

    def bar_at_second(self, second: float) -> int:
        return self.bar_at(float(self.ticks_at(second)))

    def second_at(self, tick: float) -> float:
        return float(self.seconds_at(tick))

    @property
    def _outer_tempos(self) -> NDArray[np.float64]:
        return np.array([self.tempos[0][1], self.tempos[-1][1]], float)


def _carried_on(
    wanted: ArrayLike,
    sources: NDArray[np.float64],
    targets: NDArray[np.float64],
    before: float,
    after: float,
) -> NDArray[np.float64]:
    """Interpolate, and go on at the slopes `before` and `after` beyond the ends."""
    values = np.asarray(wanted, float)
    beyond = values - values.clip(sources[0], sources[-1])
    slopes = np.where(beyond < 0, before, after)
    return np.asarray(np.interp(values, sources, targets) + slopes * beyond)
