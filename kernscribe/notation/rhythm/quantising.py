"""Put each chord on a point of its beat, choosing the beat's division as it goes.

The Viterbi algorithm runs over the points of every division. It prefers a plain division with few
empty points, a tuplet that goes on, chords that run early or late together, and a point for each.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from kernscribe._search import backtrack
from kernscribe.notation.rhythm.accents import SPANS, span_to_place
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.evidence import Timeline, spread
from kernscribe.notation.rhythm.pulse import COMPOUND, SIMPLE, Pulse, division_to_grid

_PLAINNESS = 1.3
"""The weight of a division's prior log-odds."""
_FULLNESS = 0.9
"""The weight of the log-odds that a division's points have chords."""
_ACCENT = 1.5
"""The weight of the network's accents."""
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
_SHORTEST = Fraction(1, 16)
"""The shortest value, in quarters: a sixty-fourth note."""
_SAME = 1e-9


class _Points:
    """Every division's points, side by side, and the scores of going from one to another."""

    def __init__(self, pulse: Pulse) -> None:
        every, finest = COMPOUND if pulse.is_compound else SIMPLE, max(1, pulse.tactus // _SHORTEST)
        divisions = {d: odds for d, odds in every.items() if math.prod(d) <= finest}
        grids = list(map(division_to_grid, divisions))
        self.exact = [Fraction(n, math.prod(d)) for d in divisions for n in range(math.prod(d) + 1)]
        self.places, self.spans, odds = (np.concatenate([g[n] for g in grids]) for n in range(3))
        kinds = np.arange(len(grids)).repeat([len(grid.places) for grid in grids])
        empty, plain = np.array([grid.empty for grid in grids]), np.array([*divisions.values()])
        self.entering = (_PLAINNESS * plain + _FULLNESS * empty)[kinds]
        is_tuplet = np.array([3 in division[pulse.is_compound :] for division in divisions])[kinds]
        stays = kinds[:, None] == kinds
        self._onward = self.entering + _TUPLET_GOES_ON * (stays & is_tuplet)
        self._within, self._odds = np.where(stays, 0, -np.inf), _FULLNESS * odds

    def moves(self, beats_passed: int, merging: float) -> Floats:
        """Return (from, to). No chord goes back, and one that stays on its point pays `merging`."""
        moved = self.places - self.places[:, None] + beats_passed
        steps = np.where(moved > _SAME, self._odds, np.where(moved < -_SAME, -np.inf, -merging))
        return np.asarray(steps + (self._onward if beats_passed else self._within))

    def accents(self, accents: NDArray[np.float32], seconds: float) -> Floats:
        """Return how well a chord's accents suit each point of a beat so long."""
        inner = np.interp(span_to_place(self.spans * seconds), np.arange(SPANS), accents)
        return np.where(self.spans < 1, inner, accents[int(span_to_place(seconds)) :].max())


def quantise(
    line: Timeline, beats: Floats, stepwise: NDArray[np.bool_], pulse: Pulse
) -> list[Fraction]:
    """Return each chord's place, in beats from the first. `beats` are their times."""
    points = _Points(pulse)
    numbers = (np.searchsorted(beats, line.times, "right") - 1).clip(0, len(beats) - 2).tolist()
    waits = np.diff(line.times, prepend=0)
    merging = _MERGING * np.minimum(2, waits / _APART) + _MERGING_A_STEP * stepwise
    scores, errors, back = points.entering, np.zeros(len(points.places)), []
    for chord, (time, number) in enumerate(zip(line.times, numbers, strict=True)):
        seconds, before = beats[number + 1] - beats[number], errors
        errors = (time - beats[number] - points.places * seconds) / spread(seconds, points.places)
        if chord:
            ways = scores[:, None] + points.moves(number - numbers[chord - 1], merging[chord])
            ways -= _TOGETHER * np.log1p((errors - before[:, None]) ** 2 / 2)
            back.append(ways.argmax(axis=0).astype(np.uint8))
            scores = ways.max(axis=0)
        timing = -3 * np.log1p(errors**2 / 5)  # Student's t, which forgives an ornament.
        scores = scores + timing + _ACCENT * points.accents(line.accents[chord], seconds)
    return [
        n + points.exact[state] for n, state in zip(numbers, backtrack(scores, back), strict=True)
    ]
