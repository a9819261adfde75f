"""Imitate what a network that listens gets wrong, and what it is unsure of.

The rates are roughly those of a briefly trained ``parts`` on validation fragments of quartets.
"""

import numpy as np

from kernscribe.tokenisers import Tokens
from kernscribe.tokenisers.timed.onsets import Floats
from kernscribe.tokenisers.timed.tokeniser import (
    LENGTH,
    MIDI,
    OFFSET,
    ONSET,
    PART,
    PLACE,
    TIME_UNIT,
    UNWRITTEN,
)

_SHORT = 0.08
"""A note of less than this many seconds is hard to hear."""
_HARD_TO_HEAR = 6
"""A short note, or a repeated one, is lost or doubted this many times as often as any other."""
_LEAST_CERTAINTY = 0.35
"""No note is heard with less certainty than this."""
_MOST_DOUBTED = 0.07
"""Each sample draws a share of its other notes, up to this, that is in doubt."""
_FALSE_NOTES = 0.25
"""There are this many false notes for each true one that is doubted."""
_FALSE_KINDS = (0.3, 0.3, 0.2, 0.2)
"""The odds that a false note strikes a true one again at any time; does so with another part's
onset; doubles another part's note; or is a neighbour of its own part's note, just before that."""


def _repeats(table: Tokens) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    """Return whether each note repeats the one before it in its part, with no gap."""
    before = np.roll(table, 1, axis=0)
    repeats = (before[:, [PART, MIDI]] == table[:, [PART, MIDI]]).all(axis=1)
    repeats &= (before[:, OFFSET] >= table[:, ONSET] - 1) & (before[:, PLACE] < table[:, PLACE])
    return np.asarray(repeats)


def _difficulty(table: Tokens) -> Floats:
    is_short = (table[:, OFFSET] - table[:, ONSET]) * TIME_UNIT < _SHORT
    return np.where(_repeats(table) | is_short, _HARD_TO_HEAR, 1.0)


def with_losses(table: Tokens, share: float, rng: np.random.Generator) -> Tokens:
    """Lose some notes. A repeated note that is lost lengthens the one before it."""
    lost = rng.random(len(table)) < share * rng.exponential() * _difficulty(table)
    if lost.all():
        return table
    table = table.copy()
    for index in np.flatnonzero(lost & _repeats(table))[::-1]:
        table[index - 1, OFFSET] = table[index, OFFSET]
        table[index - 1, LENGTH] += table[index, LENGTH]
    return table[~lost]


def with_doubts(table: Tokens, rng: np.random.Generator) -> tuple[Tokens, Floats]:
    """Add false notes, whose place is `UNWRITTEN`. Return the notes, and the certainty of each."""
    odds = rng.uniform(0, _MOST_DOUBTED) * _difficulty(table)
    doubts = rng.uniform(_LEAST_CERTAINTY**2, 0.7, len(table)) ** 0.5
    sure = 1 - rng.exponential(0.06, len(table))
    certainties = np.where(rng.random(len(table)) < odds, doubts, sure)
    count = rng.poisson(_FALSE_NOTES * odds.sum())
    weights = np.sqrt(1 + np.abs(table[:, OFFSET] - table[:, ONSET]))
    sources = rng.choice(len(table), count, p=weights / weights.sum(dtype=float))
    kinds = rng.choice(len(_FALSE_KINDS), count, p=_FALSE_KINDS)
    false = [_false_note(table, *each, rng) for each in zip(sources, kinds, strict=True)]
    table = np.vstack([table, *false])
    certainties = np.append(certainties, _LEAST_CERTAINTY + rng.exponential(0.14, count))
    order = np.lexsort((table[:, ONSET], table[:, PART]))
    table = table[order]
    goes_on = np.flatnonzero(table[:-1, PART] == table[1:, PART])
    table[goes_on, OFFSET] = np.minimum(table[goes_on, OFFSET], table[goes_on + 1, ONSET])
    return table, certainties[order].clip(_LEAST_CERTAINTY, 1)


def _false_note(table: Tokens, source: int, kind: int, rng: np.random.Generator) -> Tokens:
    note = table[source].copy()
    onset, offset, brief = int(note[ONSET]), int(note[OFFSET]), rng.uniform(0.04, 0.1) / TIME_UNIT
    within = table[(table[:, ONSET] > onset) & (table[:, ONSET] < offset), ONSET]
    if kind < 2:
        anywhere = onset + brief + rng.random() * max(0, offset - onset - brief)
        note[ONSET] = rng.choice(within) if kind and len(within) else anywhere
    elif kind == 2:
        note[PART] = rng.choice(table[:, PART])
        note[OFFSET] = offset if rng.random() < 0.5 else onset + brief
    else:
        note[MIDI] += rng.choice([-12, -2, -1, 0, 0, 1, 2, 12])
        note[ONSET] = max(0, onset - brief)
    note[PLACE] = UNWRITTEN
    return np.asarray(note)
