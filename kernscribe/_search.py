"""Dynamic programming, exact and with a beam."""

from collections.abc import Callable, Iterator, Sequence
from heapq import nsmallest
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

State = TypeVar("State")
Step = TypeVar("Step")
Choice = TypeVar("Choice")


def backtrack(finals: Floats, back: Sequence[NDArray[np.integer]]) -> list[int]:
    """Return the path to the best final state, given each step's pointers to the one before."""
    path = [int(finals.argmax())]
    for pointers in reversed(back):
        path.append(int(pointers[path[-1]]))
    return path[::-1]


def viterbi(scores: Floats, moves: Floats) -> list[int]:
    """Return the best states for (steps, states) of scores, and the score of each (from, to)."""
    best, back = scores[0], []
    for row in scores[1:]:
        ways = best[:, None] + moves
        back.append(ways.argmax(axis=0))
        best = ways.max(axis=0) + row
    return backtrack(best, back)


def beam_search(
    steps: Sequence[Step],
    start: State,
    ways: Callable[[State, Step], Iterator[tuple[float, State, Choice]]],
    key: Callable[[State], object],
    width: int,
    margin: float = np.inf,
) -> list[Choice]:
    """Return a choice for each step, by dynamic programming over the `width` cheapest states.

    `ways` yields each choice with its cost and the state after it. States of one `key` are merged.
    """
    beam: list[tuple[float, State, Any]] = [(0, start, None)]
    for step in steps:
        best: dict[object, tuple[float, State, Any]] = {}
        for total, state, path in beam:
            for cost, following, choice in ways(state, step):
                name = key(following)
                if name not in best or total + cost < best[name][0]:
                    best[name] = total + cost, following, (choice, path)
        beam = nsmallest(width, best.values(), key=itemgetter(0))
        while beam[-1][0] > beam[0][0] + margin:  # Such a state hardly ever recovers.
            beam.pop()
    choices, path = [], beam[0][2]
    while path:
        choice, path = path
        choices.append(choice)
    return choices[::-1]
