"""Confidence intervals by resampling works. One work's fragments are far from independent."""

from collections.abc import Sequence

import numpy as np

RESAMPLES = 10_000
"""The number of bootstrap samples behind an interval."""


def rate_interval(works: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Return the 95% percentile interval, in per cent, of an error rate.

    Each of `works` is one work's number of edits and the length of its reference.
    """
    edits, lengths = np.array(works).T
    shares = np.full(len(works), 1 / len(works))
    draws = np.random.default_rng(0).multinomial(len(works), shares, RESAMPLES)
    low, high = np.percentile(100 * (draws @ edits) / np.maximum(1, draws @ lengths), [2.5, 97.5])
    return float(low), float(high)
