"""Find where the network may have emitted a row.

A row whose time is uncertain spreads its probability over neighbouring frames, so that none of
them passes one half and greedy decoding loses it. Here those frames are pooled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.scores.rows import ROW

Floats = NDArray[np.floating]

FLOOR = -9.0
"""Log-probabilities are clipped to this, so that no single head can veto a hypothesis."""
_MIN_FRAME_PROBABILITY = 0.005
"""A frame that is less likely than this to be a row joins no candidate."""
_MAX_POOLED_MASS = 1.05
"""A candidate stops growing before its frames' probabilities add up to this: about one row."""
_MIN_POOLED_MASS = 0.02
"""A candidate whose frames' probabilities add up to less than this is dropped."""
_MAX_PROBABILITY = 0.9999
"""No candidate is certain, so that skipping one has a finite cost."""


class Candidates(NamedTuple):
    """Each possible row's time in seconds, its probability, and its heads' log-probabilities."""

    times: Floats
    masses: Floats
    log_probs: LogProbs


def find_candidates(log_probs: LogProbs, frame_rate: float) -> Candidates:
    """Return at least one candidate. The first is taken to be a row."""
    row = _probabilities(log_probs[:, ROW]).astype(np.float64)
    groups: list[list[int]] = []
    free = row > _MIN_FRAME_PROBABILITY
    for peak in np.argsort(-row, kind="stable")[: free.sum()].tolist():
        if not free[peak]:
            continue
        low, high, mass = peak, peak, row[peak]
        while True:  # Grow towards the stronger neighbour, until this is one row's worth.
            sides = [t for t in (low - 1, high + 1) if 0 <= t < len(row) and free[t]]
            sides = [t for t in sides if mass + row[t] < _MAX_POOLED_MASS]
            if not sides:
                break
            frame = max(sides, key=row.__getitem__)
            low, high, mass = min(low, frame), max(high, frame), mass + row[frame]
        free[low : high + 1] = False
        if mass > _MIN_POOLED_MASS:
            groups.append([low, high + 1])
    spans = [slice(*group) for group in sorted(groups)] or [slice(0, 1)]
    masses = np.array([row[span].sum() for span in spans])
    half_a_row = int(np.searchsorted(masses.cumsum(), 0.5))
    first = int(masses[: half_a_row + 1].argmax())
    spans, masses = spans[first:], masses[first:]
    frames = np.arange(len(row))
    times = np.array([row[span] @ frames[span] for span in spans]) / masses / frame_rate
    pooled = np.empty((len(spans), log_probs.shape[1]), np.float32)
    for heads, span, mass in zip(pooled, spans, masses, strict=True):
        heads[:] = row[span] @ _probabilities(log_probs[span]) / mass
    return Candidates(times, np.minimum(masses, _MAX_PROBABILITY), np.log(pooled, out=pooled))


def _probabilities(log_probs: LogProbs) -> LogProbs:
    probabilities: LogProbs = np.exp(np.minimum(np.fmax(log_probs, FLOOR, dtype=np.float32), 0))
    return probabilities
