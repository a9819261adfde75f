"""Dynamics and pedal marks, as sparing as those of an edition."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from kernscribe._search import viterbi
from kernscribe.notation.barlines import Barlines

_LEVELS = {"pp": 30, "p": 45, "mp": 58, "mf": 70, "f": 85, "ff": 104}
"""The MIDI velocity of the loudest note of a chord at each dynamic."""
_TOLERANCE = 12
"""A bar that lies this far in velocity from its dynamic costs 1."""
_WORST_BAR = 5.0
"""No bar costs more than this, so that one loud chord earns no marking."""
_CHANGE_COST = 4.0
"""A new marking costs this much."""
_SHORTEST_PEDAL = 0.6
"""A pedal that is down for fewer seconds than this only joins notes, and is not marked."""
_PEDAL_LAG = 0.06
"""A pedal that moves up to this many seconds before a chord moves with that chord."""
_LATE_PEDAL = 0.45
"""A pedal that goes down within this many seconds after a beat is marked on that beat."""
_PEDAL_LEAD = 0.25
"""A pedal that comes up as many seconds as this before a chord is marked up at that chord."""


def estimate_dynamics(
    strokes: Sequence[tuple[int, int]], barlines: Barlines
) -> tuple[tuple[int, str], ...]:
    """Return each new dynamic with its barline, given each note's tick and velocity in order.

    If all the velocities are the same, they say nothing, and there are no dynamics.
    """
    if len({velocity for _, velocity in strokes}) < 2:
        return ()
    chords = [(tick, max(v for _, v in own)) for tick, own in groupby(strokes, lambda s: s[0])]
    loudness = {
        bar: np.median([velocity for _, velocity in own])
        for bar, own in groupby(chords, lambda chord: barlines.bar_at(chord[0]))
    }
    distances = np.array([*loudness.values()])[:, None] - np.array([*_LEVELS.values()])
    costs = np.minimum(_WORST_BAR, (distances / _TOLERANCE) ** 2)
    levels = viterbi(-costs, -_CHANGE_COST * (1 - np.eye(len(_LEVELS))))
    runs = groupby(zip(loudness, levels, strict=True), lambda pair: pair[1])
    return tuple((barlines.edges[next(bars)[0]], list(_LEVELS)[level]) for level, bars in runs)


def place_pedal(
    pedal: Sequence[tuple[float, float]],
    chords: Sequence[tuple[float, int]],
    barlines: Barlines,
    end: int,
) -> tuple[tuple[int, bool], ...]:
    """Return the ticks at which the pedal is marked down (True) and up.

    A pianist presses the pedal just after the chord that it is meant for, so that is where it is
    marked. Pedalling that covers less than two beats, or only one chord, is left to the player.

    Args:
        pedal: The seconds at which the pedal went down and came up.
        chords: Each chord's second and tick, in order.
        barlines: The bars.
        end: The tick at which the score ends.
    """
    seconds, ticks = [second for second, _ in chords], [*(tick for _, tick in chords), end]
    marks: list[tuple[int, bool]] = []
    free = 0
    for down, up in pedal:
        first = max(free, bisect_right(seconds, down + _PEDAL_LAG) - 1)
        recent = range(first, max(free, bisect_left(seconds, down - _LATE_PEDAL)) - 1, -1)
        first = next((n for n in recent if barlines.beat_start(ticks[n]) == ticks[n]), first)
        last = bisect_left(seconds, up - _PEDAL_LEAD)
        if last - first < 2 or up - down < _SHORTEST_PEDAL:
            continue
        stop = min(ticks[last], barlines.next_barline(ticks[last - 1]))
        downbeat = barlines.edges[barlines.bar_at(ticks[first])]
        length = barlines.next_barline(downbeat) - downbeat
        if stop - ticks[first] < min(2 * barlines.beat_length(downbeat), length / 2):
            continue
        free = last
        # A release at the very end is marked at the last chord, since no place follows it.
        marks += [(ticks[first], True), (stop if stop < end else ticks[-2], False)]
    return tuple(marks)
