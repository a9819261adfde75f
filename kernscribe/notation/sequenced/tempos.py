"""Choose the metronome marks that a file's tempo map calls for.

A sequencer draws a ritardando, or follows a recording, with a tempo on every beat or oftener. Only
a tempo that holds is marked as it is.
"""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.io.midi.timing import DEFAULT_QUARTER_SECONDS, Timing

_STEADY_QUARTERS = 2
"""A tempo that holds for this many quarters is marked, if it starts on a barline."""
_STEADY_MID_BAR_QUARTERS = 4
"""A tempo that starts within a bar must hold for this many quarters."""
_UNSTEADY_QUARTERS = 32
"""A passage of ever-changing tempo that has this many quarters is marked with its median."""
_FEW_TEMPOS = 12
"""A map is restless if it has more tempos than this, and more than one in four bars."""
_NOTICEABLE = 0.1
"""There, and after a ramp, a tempo is marked only if it differs from the last by this share."""


def mark_tempos(
    timing: Timing, barlines: Sequence[Quarters], first: Quarters
) -> list[tuple[Quarters, float]]:
    """Return the places in the file at which a tempo is marked, each with its quarters a minute.

    Args:
        timing: The file's clock.
        barlines: The start of each bar, and the end of the last.
        first: The first onset, which is the place of the first mark.
    """
    changes = {first: _rounded(60 / DEFAULT_QUARTER_SECONDS)}
    for tick, seconds in timing.tempos:
        place = max(first, Fraction(round(4 * tick / timing.ticks_a_quarter), 4))
        if place < barlines[-1]:
            changes[place] = _rounded(60 / seconds)
    starts = [next(same)[0] for _, same in groupby(changes.items(), lambda change: change[1])]
    downbeats = {first, *barlines}

    def is_steady(span: tuple[Quarters, Quarters]) -> bool:
        least = _STEADY_QUARTERS if span[0] in downbeats else _STEADY_MID_BAR_QUARTERS
        return span[1] - span[0] >= least

    marks: list[tuple[Quarters, float]] = []
    is_exact = True
    is_restless = len(starts) > max(_FEW_TEMPOS, len(barlines) / 4)
    for steady, group in groupby(pairwise([*starts, barlines[-1]]), is_steady):
        spans = list(group)
        start, stop = spans[0][0], spans[-1][1]
        found = [(place, changes[place]) for place, _ in spans]
        if not steady:
            is_long = stop - start >= _UNSTEADY_QUARTERS
            if marks:
                start = barlines[bisect_right(barlines, start) - 1]
            lengths = [float(b - a) for a, b in spans]
            tempos = [tempo for _, tempo in found]
            median = float(np.quantile(tempos, 0.5, weights=lengths, method="inverted_cdf"))
            # A short lead-in, such as a pickup that is taken freely, has the tempo that follows.
            is_marked = is_long or (not marks and stop == barlines[-1])
            found = [(start, float(round(median)))] * is_marked
        is_exact = is_exact and steady
        for place, tempo in found:
            if not marks:
                marks.append((first, tempo))
            elif abs(tempo / marks[-1][1] - 1) > _NOTICEABLE * (is_restless or not is_exact):
                marks.append((place, tempo))
            is_exact = steady
    return list(dict(marks).items())


def _rounded(tempo: float) -> float:
    """A file counts whole microseconds, which makes a tempo of 90 into 89.99995."""
    return min(MAX_TEMPO, max(1.0, round(tempo, 1)))
