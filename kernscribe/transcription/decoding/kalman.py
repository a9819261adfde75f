"""Track the tempo of many hypotheses at once, each with a Kalman filter.

A state is a row of five numbers: the last row's time in seconds, the period in seconds a quarter,
and the three entries of their covariance. `jitter` and `drift` are those of `DecodeOptions`, and
may differ from one hypothesis to another.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Flags = NDArray[np.bool_] | np.bool_

TIME, PERIOD, TIME_VARIANCE, COVARIANCE, PERIOD_VARIANCE = range(5)

_DEGREES_OF_FREEDOM = 3
"""Timing errors follow Student's t distribution, so that one stray row does not end a
hypothesis."""
_OUTLIER = 16
"""A row is an outlier if its squared timing error is over this many times the variance."""
_OUTLIER_TEMPO_DEVIATION = 0.1
"""An outlier adds this share of the period to the period's standard deviation."""


def initial_states(time: float, tempos: Floats, deviation: float, jitter: float) -> Floats:
    """Return a state for each tempo, whose relative standard deviation is `deviation`."""
    states = np.zeros((len(tempos), 5))
    states[:, TIME], states[:, PERIOD] = time, 60 / tempos
    states[:, TIME_VARIANCE], states[:, PERIOD_VARIANCE] = jitter**2, (deviation * 60 / tempos) ** 2
    return states


def _predicted(states: Floats, quarters: Floats, paused: Flags) -> tuple[Floats, Floats]:
    """Return the time `quarters` later, and its variance. A fermata may last any time at all."""
    time, period, time_variance, covariance, period_variance = (states[..., i] for i in range(5))
    span = period * quarters
    variance = time_variance + quarters * (2 * covariance + quarters * period_variance)
    return time + span, variance + paused * (span / 2) ** 2


def timing_score(
    states: Floats, quarters: Floats, paused: Flags, time: float, jitter: Floats | float
) -> Floats:
    """Return the log-likelihood, 0 at best, of a row at `time` being `quarters` after the last."""
    expected, variance = _predicted(states, quarters, paused)
    variance += jitter**2
    surprise = np.log1p((time - expected) ** 2 / (variance * _DEGREES_OF_FREEDOM))
    score: Floats = -(_DEGREES_OF_FREEDOM + 1) / 2 * surprise - np.log(variance / jitter**2) / 2
    return score


def updated_states(
    states: Floats,
    quarters: Floats,
    paused: Flags,
    time: float,
    jitter: Floats | float,
    drift: Floats | float,
) -> Floats:
    """Return the states after observing a row at `time`, `quarters` after the last."""
    expected, variance = _predicted(states, quarters, paused)
    period, error = states[:, PERIOD], time - expected
    covariance = states[:, COVARIANCE] + quarters * states[:, PERIOD_VARIANCE]
    period_variance = states[:, PERIOD_VARIANCE] + quarters * (drift * period) ** 2
    # An outlier resets the time, and makes the tempo less certain.
    outlier = error**2 > _OUTLIER * (variance + jitter**2)
    variance = variance + outlier * error**2
    period_variance += outlier * (_OUTLIER_TEMPO_DEVIATION * period) ** 2
    total = variance + jitter**2
    updated = (
        expected + variance / total * error,
        np.clip(period + covariance / total * error, period / 2, period * 2).clip(0.05, 10),
        variance * jitter**2 / total,
        covariance * jitter**2 / total,
        period_variance - covariance**2 / total,
    )
    return np.stack(updated, axis=1)
