"""Rank the ways of barring a performance, and pick a few that cover the likely ones.

A log-linear model gives each candidate a probability. Each pick is then the candidate that most
raises the expected share of chords that the best pick so far puts in the right place. So the first
is the safest guess, and the others differ from it and from one another.
"""

from collections.abc import Iterator

import numpy as np

from kernscribe.notation.rhythm.accents import Table
from kernscribe.notation.rhythm.candidates import Candidate
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.timeline import Timeline
from kernscribe.notation.rhythm.traits import Traits, measure_traits

_WEIGHTS = Traits(
    fit=2.6,
    unsteadiness=-16.0,
    beat=1.6,
    written_beat=1.1,
    notation=0.49,
    sixteenths=5.7,
    eighths=2.0,
    quarters=1.1,
    bars_alike=2.0,
    triplets=-1.0,
    two_beats=-0.66,
    long_compound=0.26,
    three_four=1.1,
    waltz=5.0,
    long_bar=1.3,
    downbeats=1.0,
    contrast=1.4,
    best_phase=1.1,
    starts_on_downbeat=3.0,
    starts_on_upbeat=1.1,
    starts_after_rest=0.74,
)
"""The log-odds that one unit of each trait adds."""
_POOL = 48
"""Picks are made among this many of the likeliest candidates."""
_SAME_PLACE = 0.11
"""Two candidates agree on a chord if their places for it differ by less than this many quarters."""
_OWN_MERIT = 0.1
"""The weight of a pick's own probability, which settles a tie such as that of 4/4 and 2/2."""


def agreement(places: Table, others: Table) -> Floats:
    """Return the share of chords, along the last axis, that two barrings put in the same place."""
    return np.asarray((np.abs(places - others) < _SAME_PLACE).mean(axis=-1))


def rank_candidates(candidates: list[Candidate], line: Timeline) -> Iterator[Candidate]:
    """Yield the likely candidates: the safest first, and each next as the best hedge."""
    scores = np.array(list(measure_traits(candidates, line)), float) @ _WEIGHTS
    pool = np.argsort(-scores, kind="stable")[:_POOL]
    probabilities = np.exp(scores[pool] - scores.max())
    probabilities /= probabilities.sum()
    places = np.array([candidates[number].chord_places() for number in pool], np.float32)
    shares = agreement(places[:, None], places)
    covered, is_free = np.zeros(len(pool)), np.ones(len(pool), bool)
    for _ in pool:
        gains = (shares - covered).clip(0) @ probabilities
        gains += _OWN_MERIT * probabilities * (1.01 - covered)
        pick = int(np.where(is_free, gains, -1).argmax())
        covered, is_free[pick] = np.maximum(covered, shares[pick]), False
        yield candidates[pool[pick]]
