"""Choose the meters and the barlines for rows whose places are known, by a Viterbi search.

A state is a meter, and the position in its bar that the first row would have.
"""

from typing import NamedTuple

import numpy as np

from kernscribe.notation.hints import Hints
from kernscribe.score import Meter
from kernscribe.tokenisers.scores.rows import BEATS
from kernscribe.tokenisers.timed.written import TICKS, bar_ticks, text_to_meter
from kernscribe.transcription.decoding.notator.evidence import Evidence

_METER_CHANGE = -80.0
"""The score in nats for a new meter, or for a barline that cuts the bar before it short."""
_SIXTEENTH = TICKS // 4
"""A bar that is cut short is a whole number of these."""


class Path(NamedTuple):
    """Each row's ticks from the first, its ticks from its barline, and its bar's meter."""

    ticks: list[int]
    positions: list[int]
    meters: list[Meter]


def find_bars(ticks: list[int], evidence: Evidence, hints: Hints) -> Path:
    """Return the likeliest path. A meter that is given holds for every bar."""
    meters = [hints.meter] if hints.meter else list(map(text_to_meter, evidence.tokeniser.meters))
    pickup = None if hints.pickup is None else round(hints.pickup * TICKS)
    sizes = [bar_ticks(meter) for meter in meters]
    meter, lengths = np.repeat(range(len(sizes)), sizes), np.repeat(sizes, sizes)
    first = np.concatenate([np.arange(size) for size in sizes])
    beat, subdivision = np.divmod(np.arange(max(sizes)), TICKS)
    beats = evidence.scores("beat")[:, np.minimum(beat, BEATS - 1)]
    subdivisions = evidence.scores("subdivision")
    meter_scores = np.zeros((len(ticks), 1)) if hints.meter else evidence.scores("meter")

    scores, changes = np.zeros(len(first)), {}
    if pickup is not None:
        scores[((first + pickup) % lengths > 0) | (lengths < min(pickup, max(sizes)))] = -np.inf
    for row, tick in enumerate(ticks):
        positions = (first + tick) % lengths
        by_position = beats[row] + subdivisions[row, subdivision]
        if not hints.meter and row and tick > ticks[row - 1] and not by_position.argmax():
            leaving = np.where(positions % _SIXTEENTH, -np.inf, scores)
            entered = np.flatnonzero((positions == 0) & (scores < leaving.max() + _METER_CHANGE))
            changes[row] = entered, leaving.argmax()
            scores[entered] = leaving.max() + _METER_CHANGE
        scores += by_position.take(positions) + meter_scores[row].take(meter)

    states, state = np.zeros(len(ticks), int), scores.argmax()
    for row in reversed(range(len(ticks))):
        states[row] = state
        if row in changes and state in changes[row][0]:
            state = changes[row][1]
    found = (first[states] + ticks) % lengths[states]
    return Path(ticks, found.tolist(), [meters[index] for index in meter[states]])
