"""Notes on the grid of the bars, on their way to the page."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import nsmallest
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from kernscribe.score import Quarters

State = TypeVar("State")
Step = TypeVar("Step")
Choice = TypeVar("Choice")


class Placed(NamedTuple):
    """`onset` counts quarters from the first bar's downbeat, and `release` is where the key came up.

    `second` is when the note was struck. `fifths` is its spelling, once that is known.
    """

    onset: Quarters
    midi: int
    release: float
    second: float
    fifths: int = 0


def by_onset(notes: Iterable[Placed]) -> list[list[Placed]]:
    """Return the chords in order, each from low to high."""
    return [list(chord) for _, chord in groupby(sorted(notes), itemgetter(0))]


def cheapest(
    steps: Sequence[Step],
    start: State,
    ways: Callable[[State, Step], Iterator[tuple[float, State, Choice]]],
    key: Callable[[State], object],
    width: int,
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
    choices, path = [], beam[0][2]
    while path:
        choice, path = path
        choices.append(choice)
    return choices[::-1]
