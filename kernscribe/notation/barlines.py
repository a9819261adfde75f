"""The bars of a piece, measured in ticks: integers are many times faster than fractions."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from kernscribe.durations import Quarters
from kernscribe.score import Meter

QUARTER = 2**10 * 3**2 * 5 * 7
"""The ticks in a quarter note. Triplets, quintuplets and septuplets all fall on a tick."""
FINEST = 16
"""Every note starts and ends on a multiple of this many ticks, as a 256th note does."""


def quarters_to_ticks(quarters: Quarters) -> int:
    return quarters.numerator * QUARTER // quarters.denominator


@lru_cache(maxsize=4096)
def ticks_to_quarters(ticks: int) -> Quarters:
    return Fraction(ticks, QUARTER)


def score_start(first: int, meter: Meter) -> int:
    """Return the tick at which a score begins, whose first note is at the tick `first` of its bar.

    One that starts in the first half of a bar has rests before it, and a later one has a pickup.
    A pickup that starts within a tuplet is made up to whole beats.
    """
    if 2 * first < quarters_to_ticks(meter.length):
        return 0
    return first - first % quarters_to_ticks(meter.beat) * bool(first % (QUARTER // 32))


class Barlines:
    """Each bar's start, meter and beat. The first bar starts at 0, even if it is a pickup.

    Attributes:
        edges: The tick of every barline, so one more than there are bars.
        meters: Each bar's meter.
        beats: The ticks in each bar's beat.
    """

    def __init__(
        self, bars: Sequence[tuple[Quarters, Meter]], tactus: Quarters, until: float
    ) -> None:
        """Lay out `bars`, and go on in the last meter until beyond the tick `until`.

        `tactus` is the beat that the player felt, which is used wherever it suits the meter.
        """
        self.edges = [quarters_to_ticks(start) for start, _ in bars]
        self.meters = [meter for _, meter in bars]
        length = quarters_to_ticks(self.meters[-1].length)
        self.edges.append(self.edges[-1] + length)
        while self.edges[-1] <= until:
            self.edges.append(self.edges[-1] + length)
            self.meters.append(self.meters[-1])
        beats = {meter: quarters_to_ticks(_beat(meter, tactus)) for meter in set(self.meters)}
        self.beats = [beats[meter] for meter in self.meters]

    def bar_at(self, tick: float) -> int:
        """Return the index of the bar that holds a tick."""
        return min(len(self.meters), max(1, bisect_right(self.edges, tick))) - 1

    def beat_length(self, tick: float) -> int:
        return self.beats[self.bar_at(tick)]

    def beat_start(self, tick: float) -> int:
        """Return the last beat that is no later than a tick."""
        bar = self.bar_at(tick)
        return self.edges[bar] + int(tick - self.edges[bar]) // self.beats[bar] * self.beats[bar]

    def next_beat(self, tick: float) -> int:
        """Return the first beat that is later than a tick."""
        return min(self.beat_start(tick) + self.beat_length(tick), self.next_barline(tick))

    def next_barline(self, tick: float) -> int:
        return self.edges[self.bar_at(tick) + 1]


def _beat(meter: Meter, tactus: Quarters) -> Quarters:
    nests = not meter.beat % tactus or not tactus % meter.beat
    return tactus if nests and not meter.length % tactus else meter.beat
