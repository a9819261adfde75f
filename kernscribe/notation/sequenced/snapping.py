"""Find the written onset and end of each note of a voice that lies on its file's grid.

Sequencers and notation programs shorten notes, by a share or by a fixed gap, and may move them a
little at random. All times here are in quarters, and costs are in nats.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.sequenced.alignment import Alignment

_DIVISION_COSTS = {
    1: 0.0,
    2: 0.5,
    4: 1.5,
    3: 2.5,
    6: 4.5,
    8: 4.5,
    5: 7.0,
    12: 8.0,
    16: 8.0,
    7: 8.5,
    10: 12.0,
    24: 16.0,
}
"""The cost of dividing a quarter into so many parts."""
_TAIL = 4
"""An onset's error follows Student's t with these degrees of freedom, to allow for grace notes."""
_COLLISION_COST = 6.0
"""The cost of writing two notes that follow each other as one chord."""
_END_COSTS = (0.5, 1.0, 1.5, 2.5, 4.0)
"""The cost of a note's ending where no other starts: on a quarter, an eighth, and so on."""
_LENGTH_ERROR = 0.1
"""A length that is out by this share of itself costs one nat."""
_SHORTEST_REST = 0.25
"""A silence of fewer quarters than this before a note is articulation, and no rest."""
_UNSHORTENED_COST = 0.4
"""The cost of taking a note's length as it is, in a voice whose notes are shortened."""
_SHORTEST_GATE = 0.6
"""Notes that fill less than this share of the time to the next are usually followed by rests."""
_LONGEST_GATE = 1.3
"""A note that lasts more than this share of the time to the next is held under that one."""
_STEADY_GATE_SHARE = 0.9
"""A shorter gate is believed if this share of the notes has it, over more than one note value."""


class Gate(NamedTuple):
    """A note sounds for `share` of its written length, less `gap` quarters."""

    share: float = 1.0
    gap: float = 0.0


def snap_onsets(
    places: Floats, lengths: Floats, barlines: Sequence[Quarters], alignment: Alignment
) -> list[Quarters]:
    """Return the written onsets. Each quarter is divided in the simplest way that fits its notes.

    Args:
        places: The onsets in order, each from the start of its bar.
        lengths: How long each note sounds.
        barlines: The start of each note's bar.
        alignment: How the voice lies on the grid.
    """
    places = alignment.straightened(places)
    beats = np.floor(places + min(0.06, 2.5 * alignment.spread)).astype(int)
    phases, origins = places - beats, np.array(barlines, float) + beats
    is_first = np.diff(origins, prepend=-np.inf) != 0
    follows = ~is_first & (np.diff(phases, prepend=0) > np.roll(lengths, 1) / 2)
    is_new_chord = is_first | (np.diff(phases, prepend=0) != 0)
    costs = []
    for division, cost in _DIVISION_COSTS.items():
        points = np.rint(phases * division)
        errors = (phases - points / division) / alignment.spread
        each = (_TAIL + 1) / 2 * np.log1p(errors**2 / _TAIL) * is_new_chord
        each += _COLLISION_COST * (follows & (points == np.roll(points, 1)))
        # A fine division fits any onset, so each onset pays for the choice of its point.
        each += math.log(division) / 2 * is_new_chord
        costs.append(cost + np.add.reduceat(each, np.flatnonzero(is_first)))
    divisions = np.array(list(_DIVISION_COSTS))[np.argmin(costs, axis=0)][is_first.cumsum() - 1]
    points = np.rint(phases * divisions).astype(int) + beats * divisions
    return [
        barline + Fraction(point, division)
        for barline, point, division in zip(
            barlines, points.tolist(), divisions.tolist(), strict=True
        )
    ]


def snap_ends(
    onsets: Sequence[Quarters], lengths: Floats, barlines: Sequence[Quarters], spread: float
) -> list[Quarters]:
    """Return the written ends, favouring the voice's other onsets and then the stronger beats.

    Args:
        onsets: The written onsets.
        lengths: How long each note sounds.
        barlines: The start of each note's bar.
        spread: The standard deviation of an onset's distance from the grid.
    """
    distinct = sorted(set(onsets))
    starts, own = np.array(distinct, float), np.array(onsets, float)
    following = np.searchsorted(starts, own, "right")
    has_next = following < len(starts)
    gate = _find_gate(lengths[has_next], starts[following[has_next]] - own[has_next])
    times, ends = starts.tolist(), []
    for onset, start, length, barline in zip(
        onsets, own.tolist(), lengths.tolist(), barlines, strict=True
    ):
        cost, value = _best_value((onset - barline) % 1, round(length, 3), gate, spread)
        end, expected = onset + value, (length + gate.gap) / gate.share
        first = bisect_right(times, start)
        for target in {length, expected}:
            near = bisect_left(times, start + target)
            for index in range(max(first, near - 1), min(len(times), near + 1)):
                if (other := _misfit(times[index] - start, length, gate, spread)) < cost:
                    cost, end = other, distinct[index]
        after = bisect_left(times, float(end) - 1e-6)
        is_staccato = after < len(times) and times[after] - float(end) < _SHORTEST_REST - 1e-6
        ends.append(distinct[after] if is_staccato else end)
    return ends


def _find_gate(lengths: Floats, intervals: Floats) -> Gate:
    """Fit the lengths of notes to the `intervals` from each to the voice's next onset."""
    is_followed = lengths < _LONGEST_GATE * intervals
    lengths, intervals = lengths[is_followed], intervals[is_followed]
    shares = lengths / intervals
    if not len(shares):
        return Gate()
    # Notes before rests have the lower shares, so the voice's own is sought in the upper half.
    share = float(np.percentile(shares, 70))
    if share < _SHORTEST_GATE:
        is_steady = np.mean(np.abs(shares - share) < 0.03) >= _STEADY_GATE_SHARE
        is_varied = len(set(intervals[np.abs(shares - share) < 0.03].round(2))) > 1
        return Gate(share) if is_steady and is_varied and share > 0.3 else Gate()
    gap = float(np.percentile(intervals - lengths, 30))
    by_share, by_gap = (
        np.minimum(np.abs(lengths - fitted), 0.1).sum()
        for fitted in (share * intervals, intervals - gap)
    )
    return Gate(gap=gap) if by_gap < by_share and abs(gap) <= 0.25 else Gate(share)


def _misfit(value: float, length: float, gate: Gate, spread: float) -> float:
    """Return the cost of writing a note that sounds for `length` with this value."""
    expected = max(0.0, length + gate.gap) / gate.share
    # A long note is not taken to be out by more than a whole note's share.
    error = _LENGTH_ERROR * min(4.0, value) + 2 * spread
    return min(abs(value - expected) / error, abs(value - length) / error + _UNSHORTENED_COST)


@lru_cache(maxsize=4096)
def _best_value(
    phase: Quarters, length: float, gate: Gate, spread: float
) -> tuple[float, Quarters]:
    """Return the cost and value of a note from `phase` of a quarter, if a rest follows it."""
    tuplet = phase.denominator // (phase.denominator & -phase.denominator)
    steps = [(Fraction(1, 2**level), cost) for level, cost in enumerate(_END_COSTS)]
    if tuplet > 1:
        steps = [steps[0], *((step / tuplet, cost + 0.5) for step, cost in steps[:3])]
    options = []
    for step, cost in steps:
        for target in (length, (length + gate.gap) / gate.share):
            count = max(phase // step + 1, round((float(phase) + target) / step))
            value = count * step - phase
            options.append((cost + _misfit(float(value), length, gate, spread), value))
    return min(options)
