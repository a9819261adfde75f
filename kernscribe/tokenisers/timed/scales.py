"""Judge how likely some notes would look on the page at each scale of their values.

A passage sounds the same with its values halved and its tempo doubled. The notator's network tells
the scale of a training passage by recognising it, and so learns less about any other. So a far
smaller network also reads a summary of the rhythm, in which a passage is hard to recognise.
"""

from collections.abc import Sequence

import numpy as np

from kernscribe.tokenisers.timed.inputs import Lines
from kernscribe.tokenisers.timed.onsets import Floats, Onsets

_SLOWEST = 20
_DOUBLINGS = np.arange(5)
"""The scales are a tempo of between `_SLOWEST` and twice that, doubled so many times."""
_VALUES = (2.0 ** np.arange(-7, 6)[:, None] * [1, 4 / 3, 3 / 2]).ravel()
"""The plain, triplet and dotted values, in quarters at the middle scale."""
_EDGES = np.sqrt(_VALUES[1:] * _VALUES[:-1])
_NOTES, _PERIODS = (
    np.flatnonzero((low <= _VALUES) & (high >= _VALUES)) + 3 * (2 - _DOUBLINGS[:, None])
    for low, high in ((1 / 16, 6), (1 / 2, 8))
)
"""For each scale, the indices of those that are then the values of notes, and of beats and bars."""
_BANDS = np.log2(np.geomspace(_SLOWEST, 640, 21))
"""A tempo is described by how near it is to each of these, four to a doubling."""
_SAME_TIME = 0.02
"""Two times that differ by less than this many seconds are the same."""
_LEGATO, _STACCATO = 0.8, 0.4
"""A note counts as these if it sounds for this share of the time until its part's next note."""


def scale_tempos(tempo: float) -> Floats:
    """Return the tempo of each scale, one of which is the given `tempo` if that is in range."""
    return np.asarray(_SLOWEST * 2 ** (np.log2(tempo / _SLOWEST) % 1 + _DOUBLINGS))


def scale_scores(onsets: Onsets, tempos: Floats, weights: Sequence[float]) -> Floats:
    """Return the logit of each of the `scale_tempos`, by one layer of rectified units.

    The `weights` hold, for each unit in turn, those of the traits, a bias, and that of its output.
    """
    traits = scale_traits(onsets, tempos)
    units = np.fromiter(weights, float).reshape(-1, traits.shape[1] + 2)
    return np.asarray((traits @ units[:, :-2].T + units[:, -2]).clip(0) @ units[:, -1])


def scale_traits(onsets: Onsets, tempos: Floats) -> Floats:
    """Return the traits of some rows at each of the `scale_tempos`, (scales, traits)."""
    lines, seconds = Lines.of(onsets), 60 / tempos[2]
    values = np.sqrt(_value_shares(onsets, lines, _EDGES * seconds))[:, _NOTES]
    periods = _periodicities(onsets, lines, _VALUES * seconds)[:, _PERIODS]
    bands = np.exp(-8 * (np.log2(tempos)[:, None] - _BANDS) ** 2)
    return np.column_stack([*values, *periods, bands, np.log2(tempos / 128)])


def _value_shares(onsets: Onsets, lines: Lines, edges: Floats) -> Floats:
    """Return histograms of several kinds of length, whose bins have `edges` in seconds."""
    steps, starts, has_next = np.diff(onsets.times), onsets.starts, lines.has_next
    intervals, lengths = lines.intervals[has_next], lines.left[has_next]
    is_legato, has_rest = lengths > _LEGATO * intervals, lengths < _STACCATO * intervals

    def shares(seconds: Floats, weights: Floats | None = None) -> Floats:
        counts = np.bincount(np.searchsorted(edges, seconds), weights, len(_VALUES))
        return np.asarray(counts / max(1e-9, counts.sum()))

    articulations = (is_legato, ~is_legato & ~has_rest, has_rest)
    return np.stack(
        [
            *(shares(each, by) for each in (steps, intervals) for by in (None, each)),
            *(shares(lengths[kind]) * kind.sum() / max(1, len(kind)) for kind in articulations),
            *(shares(lines.left[starts[:, part], part]) for part in (0, -1)),
        ]
    )


def _periodicities(onsets: Onsets, lines: Lines, periods: Floats) -> Floats:
    """Return how much the accents keep to each period in seconds, and the parts repeat after it."""
    times, starts = onsets.times, onsets.starts
    accents = np.column_stack([starts.sum(axis=1), lines.accents(onsets)]).T
    strengths = np.abs(accents @ np.exp(2j * np.pi * times[:, None] / periods))
    later = times[:, None] + periods
    rows = np.searchsorted(times, later - _SAME_TIME).clip(max=len(times) - 1)
    again = (np.abs(times[rows] - later) < _SAME_TIME)[:, :, None] & starts[:, None] & starts[rows]
    directions = np.sign(lines.leaps)
    repeats = [again, again * directions[:, None] * directions[rows]]
    return np.vstack(
        [
            strengths / (accents.sum(axis=1, keepdims=True) + 1e-6),
            np.sum(repeats, axis=(1, 3)) / max(1, starts.sum()),
        ]
    )
