"""Notes on the grid of the bars, on their way to the page."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from kernscribe.durations import Quarters


class QuantisedNote(NamedTuple):
    """`onset` counts quarters from the first downbeat, and `release` is where the key came up.

    `second` is when the note was struck. `fifths` is its spelling, once that is known.
    """

    onset: Quarters
    midi: int
    release: float
    second: float
    fifths: int = 0


def by_onset(notes: Iterable[QuantisedNote]) -> list[list[QuantisedNote]]:
    """Return the chords in order, each from low to high."""
    return [list(chord) for _, chord in groupby(sorted(notes), itemgetter(0))]
