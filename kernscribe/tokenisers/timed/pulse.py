"""Find the steady pulse that fits some onsets best, and each onset's phase in bars of that pulse.

A recurrent network learns only slowly to count beats, so it is given these phases. Where the tempo
changes, the pulse fits badly, and its `strength` tells the network so.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

PERIODS = np.array([0.5, 1, 1.5, 2, 3, 4, 6, 8])
"""The lengths of beats and bars, in quarters, in which an onset's phase is given."""
_DIVISIONS = np.array([1, 2, 3, 4, 6], np.float32)
"""A pulse fits if the onsets lie on these divisions of its quarter."""
_WEIGHTS = np.array([2, 2, 1, 2, 1]) / 8
"""The weight of each of those divisions."""
_NEARBY = np.geomspace(0.9, 1.1, 61)
"""These multiples of a tempo that is roughly known are tried."""
_ANY_TEMPO = np.geomspace(85, 170, 200, endpoint=False)
"""Otherwise these are, in quarters a minute. Every tempo is one of them, halved or doubled."""


class Pulse(NamedTuple):
    """Quarters a second, and how well the onsets fit them, from 0 to 1."""

    rate: float
    strength: float


def find_pulse(
    times: NDArray[np.floating], weights: NDArray[np.floating], tempo: float | None
) -> Pulse:
    """Return the pulse of onsets at some seconds, near a `tempo` if one is given."""
    rates = (tempo * _NEARBY if tempo else _ANY_TEMPO) / 60
    turns = np.outer(2 * np.pi * rates, times - times[0]).astype(np.float32)
    angles, shares = turns * _DIVISIONS[:, None, None], (weights / weights.sum()).astype(np.float32)
    fits = _WEIGHTS @ np.hypot(np.cos(angles) @ shares, np.sin(angles) @ shares)
    # Of pulses that fit alike, as they do one or two onsets, the middle one is taken.
    best = (fits - 0.01 * np.linspace(-1, 1, len(rates)) ** 2).argmax()
    return Pulse(float(rates[best]), float(fits[best]))


def phases(quarters: NDArray[np.floating], accents: NDArray[np.floating]) -> NDArray[np.floating]:
    """Return the cosine and sine of each onset's phase in each of the `PERIODS`.

    A phase is counted first from quarter 0, and then from where each kind of accent tends to fall.
    Those are larger, the more regularly it falls there.

    Args:
        quarters: The onsets' times in quarters.
        accents: The size of each kind of accent at each onset, (onsets, kinds).
    """
    turns = np.exp(2j * np.pi * quarters[:, None] / PERIODS)
    usual = 2 * accents.T @ turns / (accents.sum(axis=0)[:, None] + 1e-6)
    origins = np.vstack([np.ones_like(usual[:1]), usual.conj()])
    return np.asarray((turns[:, None] * origins).reshape(len(quarters), -1).view(np.float64))
