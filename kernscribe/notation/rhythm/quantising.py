"""Put each chord on a point of its beat, choosing the beat's division as it goes.

The Viterbi algorithm runs over the points of every division. It prefers a plain division with few
empty points, a tuplet that goes on, chords that run early or late together, and a point for each.
Scores are in nats.
"""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from kernscribe._search import backtrack
from kernscribe.durations import Quarters
from kernscribe.notation.rhythm.accents import SPANS, Table, span_to_class
from kernscribe.notation.rhythm.chords import Floats, near_in_pitch
from kernscribe.notation.rhythm.likelihoods import spread
from kernscribe.notation.rhythm.pulse import BINARY, TERNARY, Division, division_to_grid
from kernscribe.notation.rhythm.timeline import Timeline

_RARE: dict[Division, float] = {(5,): -4.5, (7,): -4, (2, 5): -7}
"""The log-odds of quintuplets and septuplets, which are too rare to matter to the beat tracker."""
_PLAINNESS = 1.3
"""The weight of a division's prior log-odds."""
_FULLNESS = 0.9
"""The weight of the log-odds that a division's points have chords."""
_ACCENT = 1.0
"""The weight of the network's spans."""
_TIMING = 3.0
"""The weight of a chord's timing error, under a Student's t distribution that forgives outliers."""
_TOGETHER = 0.5
"""The weight of the preference for neighbouring chords to be early or late together."""
_TUPLET_GOES_ON = 2.5
"""The reward for a tuplet that continues into the next beat."""
_MERGING = 1.5
"""The cost of putting two chords that are `_APART` seconds apart on one point."""
_MERGING_A_STEP = 4.0
"""The further cost if they are a step apart in pitch, as in an ornament."""
_APART = 0.06
"""The time between two chords, in seconds, at which merging them costs `_MERGING`."""
_PRECISE = 0.4
"""A player whose beats are all equal is expected to make this share of the usual timing errors."""
_UNEVEN = 0.04
"""A player whose successive beats differ by this many seconds makes the usual errors."""
_FEWEST_BEATS = 8
"""A player's precision is judged only from at least this many beats."""
_SHORTEST = Fraction(1, 16)
"""The shortest value, in quarters: a sixty-fourth note."""


class _Points:
    """Every division's points, side by side, and the scores of going from one to another."""

    def __init__(self, tactus: Quarters) -> None:
        is_dotted = tactus.numerator % 3 == 0
        every, finest = TERNARY if is_dotted else BINARY | _RARE, max(1, tactus // _SHORTEST)
        divisions = {d: odds for d, odds in every.items() if math.prod(d) <= finest}
        grids = list(map(division_to_grid, divisions))
        self.exact = [Fraction(n, math.prod(d)) for d in divisions for n in range(math.prod(d) + 1)]
        self.places, self.spans, odds = (np.concatenate([g[n] for g in grids]) for n in range(3))
        kinds = np.arange(len(grids)).repeat([len(grid.places) for grid in grids])
        empty, plain = np.array([grid.empty for grid in grids]), np.array([*divisions.values()])
        self.entering = (_PLAINNESS * plain + _FULLNESS * empty)[kinds]
        is_tuplet = np.array([bool({*d[is_dotted:]} - {2}) for d in divisions])[kinds]
        stays = kinds[:, None] == kinds
        onward = self.entering[:, None] + _TUPLET_GOES_ON * (stays & is_tuplet)
        self.moves: list[Table] = []
        """The (to, from) scores within a beat, into the next beat, and into a later one."""
        self.merges: list[Table] = []
        """For the same moves, 1 where the two points coincide."""
        for beats, scores in enumerate([np.where(stays, 0, -np.inf), onward, onward]):
            moved = (self.places[:, None] - self.places + beats).round(9)
            steps = np.where(moved < 0, -np.inf, _FULLNESS * odds[:, None] * (moved > 0))
            self.moves.append((scores + steps).astype(np.float32))
            self.merges.append((moved == 0).astype(np.float32))

    def accents(self, spans: Table, seconds: Floats) -> Floats:
        """Return (chords, points): how well each chord's span suits each point of its beat."""
        classes = span_to_class(self.spans * seconds)
        below = classes.astype(int).clip(max=SPANS - 2)
        low, high = (np.take_along_axis(spans, below + step, axis=1) for step in (0, 1))
        at_least = np.maximum.accumulate(spans[:, ::-1], axis=1)[:, ::-1]
        on_beat = np.take_along_axis(at_least, below, axis=1)
        return np.where(self.spans < 1, low + (classes - below) * (high - low), on_beat)


_points = cache(_Points)


def _looseness(lengths: Floats) -> float:
    """Return the factor on the expected timing errors of a player whose beats are so long."""
    if len(lengths) < _FEWEST_BEATS:
        return 1
    return float(np.interp(np.median(np.abs(np.diff(lengths))), (0, _UNEVEN), (_PRECISE, 1)))


def quantise(line: Timeline, starts: Floats, ends: Floats, tactus: Quarters) -> list[Fraction]:
    """Return each chord's place, in beats from the first, for beats that start and end then.

    Chords after the last beat are left out.
    """
    points, times = _points(tactus), line.times[line.times <= ends[-1]]
    numbers = (np.searchsorted(starts, times, "right") - 1).clip(0)
    seconds, into = (ends - starts)[numbers, None], (times - starts[numbers])[:, None]
    deviations = _looseness(ends - starts) * spread(seconds, points.places)
    errors = ((into - points.places * seconds) / deviations).astype(np.float32)
    accents = points.accents(line.accents.spans[: len(times)], seconds)
    fits = (_ACCENT * accents - _TIMING * np.log1p(errors**2 / 5)).astype(np.float32)
    stepwise = near_in_pitch(line.chords)[1 : len(times)]
    merging = _MERGING * np.minimum(2, np.diff(times) / _APART) + _MERGING_A_STEP * stepwise
    scores, back = (points.entering + fits[0]).astype(np.float32), []
    rows, errors = np.arange(len(scores)), errors * 0.5**0.5
    steps = zip(np.diff(numbers).clip(max=2).tolist(), merging.tolist(), strict=True)
    for chord, (passed, cost) in enumerate(steps, 1):
        ways = scores + points.moves[passed] - cost * points.merges[passed]
        ways -= _TOGETHER * np.log(1 + (errors[chord, :, None] - errors[chord - 1]) ** 2)
        pointers = ways.argmax(axis=1)
        back.append(pointers.astype(np.uint8))
        scores = ways[rows, pointers] + fits[chord]
        scores -= scores.max()
    path = backtrack(scores, back)
    return [n + points.exact[state] for n, state in zip(numbers.tolist(), path, strict=True)]
