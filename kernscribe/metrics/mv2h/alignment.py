"""Unaligned MV2H: warp the estimate onto the reference by the pitches that start together.

The reference implementation scores every alignment of least cost, and there can be exponentially
many. This scores three of them: the one that pairs chords wherever it can, and the two extremes
that skip a reference chord, or an estimated one, wherever they can. The best of the three is never
above the reference implementation's result, and equals it where the cheapest alignment is unique.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import KernscribeError
from kernscribe.metrics.mv2h.parts import Mv2h, Tolerances, mv2h_aligned
from kernscribe.metrics.mv2h.piece import Piece

MAX_CELLS = 10**9
"""The limit on the reference's onsets times the estimate's. Each pair takes a byte to align."""
_TOLERANCES = Tolerances(onset=0, duration=20, grouping=20)
"""The reference implementation's tolerances after warping, in milliseconds."""
_SKIP = 720720
"""The cost of leaving a chord unpaired, and of pairing two with no pitch in common. It is divisible
by every small number, so that costs are integers and their ties are exact."""

# The moves of an alignment are bit flags, since several may be equally cheap.
_PAIR = 1
_SKIP_REFERENCE = 2
_SKIP_ESTIMATE = 4
_PREFERENCES = (
    (_PAIR, _SKIP_REFERENCE, _SKIP_ESTIMATE),
    (_SKIP_REFERENCE, _PAIR, _SKIP_ESTIMATE),
    (_SKIP_ESTIMATE, _PAIR, _SKIP_REFERENCE),
)


def mv2h_unaligned(reference: Piece, estimate: Piece) -> Mv2h:
    """Return MV2H after warping the estimate's time onto the reference's."""
    if not reference.notes or not estimate.notes:
        return mv2h_aligned(reference, estimate, _TOLERANCES)
    (targets, ours), (sources, theirs) = _chords(reference), _chords(estimate)
    if len(targets) * len(sources) > MAX_CELLS:
        raise KernscribeError(
            f"{len(targets):,} onsets against {len(sources):,} are too many to align "
            f"(the limit is a product of {MAX_CELLS:,}); compare one movement at a time"
        )
    moves = _cheapest_moves(ours, theirs)
    paths = dict.fromkeys(_paired(moves, preference) for preference in _PREFERENCES)
    warps = (_warp([sources[j] for _, j in path], [targets[i] for i, _ in path]) for path in paths)
    results = (mv2h_aligned(reference, estimate.warped(warp), _TOLERANCES) for warp in warps)
    return max(results, key=lambda result: result.mean)


def _chords(piece: Piece) -> tuple[list[int], NDArray[np.int64]]:
    """Return each time at which notes start, and how many of each pitch start then."""
    times, rows = np.unique([note.start for note in piece.notes], return_inverse=True)
    counts = np.zeros((len(times), 128), np.int64)
    np.add.at(counts, (rows, np.array([note.pitch % 128 for note in piece.notes])), 1)
    return times.tolist(), counts


def _cheapest_moves(reference: NDArray[np.int64], estimate: NDArray[np.int64]) -> NDArray[np.uint8]:
    """Return, for each pair of chords, the moves by which a cheapest alignment reaches it."""
    moves = np.empty((len(reference), len(estimate)), np.uint8)
    by_pitch, sizes = np.ascontiguousarray(estimate.T), estimate.sum(axis=1)
    skips = _SKIP * np.arange(len(estimate))
    never = 2**60
    costs = np.full(len(estimate) + 1, never)
    costs[0] = 0  # The two first chords are always paired.
    for row, chord in zip(moves, reference, strict=True):
        pitches = chord.nonzero()[0]
        common = np.minimum(by_pitch[pitches], chord[pitches, None]).sum(axis=0)
        paired = costs[:-1] + _SKIP - 2 * _SKIP * common // (sizes + chord.sum())
        skipped = costs[1:] + _SKIP
        best = np.minimum.accumulate(np.minimum(paired, skipped) - skips) + skips
        costs = np.concatenate([[never], best])
        row[:] = _PAIR * (best == paired) + _SKIP_REFERENCE * (best == skipped)
        row[best == costs[:-1] + _SKIP] += _SKIP_ESTIMATE
    return moves


def _paired(moves: NDArray[np.uint8], preference: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
    i, j, pairs = len(moves) - 1, moves.shape[1] - 1, []
    while i >= 0:
        move = next(move for move in preference if moves[i, j] & move)
        if move == _PAIR:
            pairs.append((i, j))
        i, j = i - (move != _SKIP_ESTIMATE), j - (move != _SKIP_REFERENCE)
    return tuple(reversed(pairs))


def _warp(sources: list[int], targets: list[int]) -> Callable[[int], int]:
    """Return the map that is linear between the pairs, and keeps the nearest slope beyond them."""

    @cache
    def warp(time: int) -> int:
        if len(sources) == 1:
            return time - sources[0] + targets[0]
        i = min(max(bisect_right(sources, time), 1), len(sources) - 1)
        slope = (targets[i] - targets[i - 1]) / (sources[i] - sources[i - 1])
        return round(targets[i - 1] + slope * (time - sources[i - 1]))

    return warp
