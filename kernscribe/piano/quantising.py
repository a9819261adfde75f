"""Put each chord on a point of its beat, choosing the beat's division as it goes."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from kernscribe.piano.accents import span_to_place
from kernscribe.piano.chords import Floats
from kernscribe.piano.evidence import Line, spread
from kernscribe.piano.pulse import COMPOUND, SIMPLE, division_to_grid
from kernscribe.piano.tuning import T


def quantise(line: Line, beats: Floats, stepwise: NDArray[np.bool_], is_compound: bool) -> list[Fraction]:
    """Return each chord's place, in beats from the first. `beats` are their times.

    The Viterbi algorithm runs over the points of every division. It prefers few points, a division
    that stays, chords that run early or late together, and a point for each chord, above
    all if it is `stepwise` from the one before.
    """
    divisions = COMPOUND if is_compound else SIMPLE
    grids = list(map(division_to_grid, divisions))
    exact = [Fraction(n, math.prod(d)) for d in divisions for n in range(math.prod(d) + 1)]
    places, spans, odds = (np.concatenate([grid[field] for grid in grids]) for field in range(3))
    kinds = np.arange(len(grids)).repeat([len(grid.places) for grid in grids])
    entering = np.array([T.qdiv * p + T.sparse * g.empty for p, g in zip(divisions.values(), grids, strict=True)])[kinds]
    in_threes = np.array([3 in division[is_compound:] for division in divisions])[kinds]
    # A tuplet that goes on costs less than one that starts.
    onward = entering + np.where(in_threes[:, None] & (kinds[:, None] == kinds), 2 * T.switch, 0)
    within = np.where(kinds[:, None] == kinds, 0, -np.inf)
    advance = places - places[:, None]
    numbers = (np.searchsorted(beats, line.times, "right") - 1).clip(0, len(beats) - 2)
    scores, errors, back = entering, np.zeros(len(places)), []
    for chord, (time, number) in enumerate(zip(line.times, numbers, strict=True)):
        seconds = beats[number + 1] - beats[number]
        sigma = spread(seconds, places)
        before, errors = errors, (time - beats[number] - places * seconds) / sigma
        if chord:
            passed = number - numbers[chord - 1]
            moved = advance + passed
            merging = -T.merge * min(2.0, (time - line.times[chord - 1]) / 0.06) - T.step * stepwise[chord]
            steps = np.where(moved > 1e-9, T.sparse * odds, np.where(moved < -1e-9, -np.inf, merging))
            steps += (onward if passed else within) - T.follow * np.log1p((errors - before[:, None]) ** 2 / 2)
            steps += scores[:, None]
            back.append(steps.argmax(axis=0).astype(np.uint8))
            scores = steps.max(axis=0)
        accents = np.interp(span_to_place(spans * seconds), np.arange(line.accents.shape[1]), line.accents[chord])
        beat = line.accents[chord, int(span_to_place(seconds)) :].max()
        scores = scores - 3 * np.log1p(errors**2 / 5) + T.qacc * np.where(spans < 1, accents, beat)
    path = [int(scores.argmax())]
    for pointers in reversed(back):
        path.append(int(pointers[path[-1]]))
    return [number + exact[state] for number, state in zip(numbers.tolist(), path[::-1], strict=True)]
