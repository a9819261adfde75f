"""Follow the tempo of many readings at once, with a Kalman filter over a row's time and the beat.

A clock is a row of five numbers: the time in seconds, the seconds a quarter, and their covariance.
`jitter` and `drift` are those of `DecodeOptions`.
"""

import numpy as np
from numpy.typing import NDArray

from kernscribe.transcription.decoding.meter.candidates import Floats

TIME, PERIOD, TIME_VARIANCE, COVARIANCE, PERIOD_VARIANCE = range(5)

_TAILS = 3
"""Degrees of freedom of the errors' Student distribution: a stray row must not cost the reading."""
_OUTLIER = 16


def start_clocks(time: float, tempos: Floats, doubt: float, jitter: float) -> Floats:
    """Return a clock for each tempo, which may be wrong by about the share `doubt`."""
    clocks = np.zeros((len(tempos), 5))
    clocks[:, TIME], clocks[:, PERIOD] = time, 60 / tempos
    clocks[:, TIME_VARIANCE], clocks[:, PERIOD_VARIANCE] = jitter**2, (doubt * 60 / tempos) ** 2
    return clocks


def _predicted(
    clocks: Floats, quarters: Floats, paused: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Return the time `quarters` later, and its variance. A fermata may last any time at all."""
    time, period, time_variance, covariance, period_variance = (clocks[..., i] for i in range(5))
    span = period * quarters
    variance = time_variance + quarters * (2 * covariance + quarters * period_variance)
    return time + span, variance + paused * (span / 2) ** 2


def timing_score(
    clocks: Floats, quarters: Floats, paused: NDArray[np.bool_], time: float, jitter: float
) -> Floats:
    """Return the log-likelihood, 0 at best, of a row at `time` being `quarters` after the last."""
    expected, variance = _predicted(clocks, quarters, paused)
    variance += jitter**2
    surprise = np.log1p((time - expected) ** 2 / (variance * _TAILS))
    score: Floats = -(_TAILS + 1) / 2 * surprise - np.log(variance / jitter**2) / 2
    return score


def advanced(
    clocks: Floats,
    quarters: Floats,
    paused: NDArray[np.bool_],
    time: float,
    jitter: float,
    drift: float,
) -> Floats:
    """Return the clocks after a row at `time`, `quarters` after the last."""
    expected, variance = _predicted(clocks, quarters, paused)
    period, error = clocks[:, PERIOD], time - expected
    covariance = clocks[:, COVARIANCE] + quarters * clocks[:, PERIOD_VARIANCE]
    period_variance = clocks[:, PERIOD_VARIANCE] + quarters * (drift * period) ** 2
    # A row far from its time sets the clock anew, and casts doubt on the tempo.
    outlier = error**2 > _OUTLIER * (variance + jitter**2)
    variance = variance + outlier * error**2
    period_variance += outlier * (0.1 * period) ** 2
    total = variance + jitter**2
    updated = (
        expected + variance / total * error,
        np.clip(period + covariance / total * error, period / 2, period * 2).clip(0.05, 10),
        variance * jitter**2 / total,
        covariance * jitter**2 / total,
        period_variance - covariance**2 / total,
    )
    return np.stack(updated, axis=1)
