"""Which scores belong to one work, and on which side of the split a work falls."""

import re
from collections.abc import Collection, Mapping
from itertools import groupby, pairwise
from typing import Annotated, Self

import numpy as np
import scipy
from pydantic import Field, NonNegativeInt, model_validator
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import extract

from kernscribe.project.fingerprints import seed_for
from kernscribe.project.params import Section
from kernscribe.score import Score, timed

TUNE_NOTES = 24
"""An incipit has at most this many notes."""
SAME_TUNE = {23: 0.6, 12: 0.8}
"""Two incipits are one tune if their first 23, or first 12, intervals are this similar, from 0 to
1. The short test serves where only one setting writes out the repeat of the first line."""

_MOVEMENT = re.compile(r"(?<=[^/])(?:[-_ .]+(?:mvt|mov|movement)?[-_ .]*[0-9]{1,2}[a-z]?)$", re.I)
_MOVEMENT_FILE = re.compile(r"/(?:mvt|movement)[-_ ]?[0-9]{1,2}[a-z]?$", re.I)

Share = Annotated[float, Field(gt=0, lt=1)]


class Splits(Section):
    """The shares of the works that are held out, or the fold of a cross-validation."""

    validation: Share
    test: Share
    folds: Annotated[int, Field(ge=2)] | None = None
    fold: NonNegativeInt = 0

    @model_validator(mode="after")
    def _leaves_training(self) -> Self:
        if self.validation + self.test >= 1:
            raise ValueError("validation and test must add up to less than 1")
        if self.fold >= (self.folds or 1):
            raise ValueError(f"fold counts from 0, and must be below folds ({self.folds})")
        return self

    def assign(self, works: Collection[str], seed: int) -> dict[str, str]:
        """Return each work's split.

        With `folds`, the works are shuffled and dealt out, so that each is tested in exactly one
        fold. The `validation` share then comes from the next folds' works.
        """
        if not self.folds:
            return {work: self.of(work, seed) for work in works}
        order = sorted(works, key=lambda work: seed_for(seed, "split", work))
        folds = [order[(self.fold + turn) % self.folds :: self.folds] for turn in range(self.folds)]
        others = [work for hand in folds[1:] for work in hand]
        validation = others[: max(1, round(self.validation * len(order)))]
        splits = dict.fromkeys(others, "train") | dict.fromkeys(validation, "validation")
        return splits | dict.fromkeys(folds[0], "test")

    def of(self, work: str, seed: int) -> str:
        """Return a work's split, which no other work affects."""
        draw = seed_for(seed, "split", work) / 2**63
        if draw < self.test:
            return "test"
        return "validation" if draw < self.test + self.validation else "train"


def name_to_work(score: str) -> str:
    """Return a score's id without its movement: ``haydn/op20n1-03`` is of ``haydn/op20n1``."""
    return (
        _MOVEMENT_FILE.sub("", score) if _MOVEMENT_FILE.search(score) else _MOVEMENT.sub("", score)
    )


def incipit(score: Score) -> str:
    """Return the top voice's first intervals, one letter each, whatever the key and ornament.

    Only notes on a quarter count, and repeated notes count once.
    """
    pitches = [
        event.notes[-1].pitch.midi
        for bar in score.bars[: 2 * TUNE_NOTES]
        for offset, event in timed(bar.voices[-1][0])
        if event.notes and event.duration and (bar.length - offset).denominator == 1
    ]
    distinct = [pitch for pitch, _ in groupby(pitches)][:TUNE_NOTES]
    return "".join(chr(ord("m") + max(-12, min(12, b - a))) for a, b in pairwise(distinct))


def incipits_to_works(incipits: Mapping[str, str]) -> dict[str, str]:
    """Return each score's tune, by linking similar incipits. A tune is named after one of them."""
    distinct = sorted(set(incipits.values()))
    links = []
    for length, least in SAME_TUNE.items():
        starts = [text[:length] for text in distinct]
        for row, start in enumerate(starts):
            alike = extract(
                start,
                starts,
                scorer=Levenshtein.normalized_similarity,
                score_cutoff=least,
                limit=None,
            )
            links += [(row, column) for _, _, column in alike]
    edges = (np.ones(len(links)), tuple(np.array(links).T))
    graph = scipy.sparse.coo_array(edges, shape=(len(distinct),) * 2)
    _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    groups = dict(zip(distinct, labels, strict=True))
    names = {group: text for text, group in reversed(groups.items())}
    return {score: f"tune-{names[groups[text]]}" for score, text in incipits.items()}
