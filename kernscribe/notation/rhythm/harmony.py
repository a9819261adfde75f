"""Estimate the root of each beat's harmony, which guides the spelling of its pitches.

As in Cogliati et al. (2016), a root should fit the beat's notes, and tends to stay or to move by a
fifth. Costs are in nats.
"""

from collections.abc import Sequence

import numpy as np

from kernscribe._search import viterbi
from kernscribe.durations import Quarters
from kernscribe.notation.placed import QuantisedNote
from kernscribe.notation.rhythm.chords import Integers

_CHORD_TONES = 1.2 * np.array([1, -0.6, -0.3, 0.35, 0.5, -0.3, -0.4, 0.7, -0.4, -0.3, 0.05, -0.4])
"""How well a note at each number of semitones above a root fits that root."""
_CHANGE = 1.9
"""The cost of a change of root."""
_CHANGE_BY_A_FIFTH = 1.5
"""The cost of a change of root by a fifth, up or down."""
_FULL_WEIGHT = 2.0
"""A note counts by the square root of its length, up to this many quarters."""


def estimate_roots(notes: Sequence[QuantisedNote], tactus: Quarters) -> Integers:
    """Return a pitch class for each `tactus`, from place 0 up to the last note's."""
    onsets, pitches, releases = np.array([note[:3] for note in notes], float).T
    beats = (onsets / float(tactus) + 1e-6).astype(int)
    weights = np.sqrt(((releases - onsets) / _FULL_WEIGHT).clip(0.02, 1))
    classes = np.zeros((beats.max() + 1, 12))
    np.add.at(classes, (beats, pitches.astype(int) % 12), weights)
    intervals = (np.arange(12)[:, None] - np.arange(12)) % 12
    costs = np.where(np.isin(intervals, (5, 7)), _CHANGE_BY_A_FIFTH, _CHANGE) * (intervals > 0)
    return np.array(viterbi(classes @ _CHORD_TONES[intervals], -costs))
