"""Decide whether onsets lie on a MIDI file's own grid, or only drift across it.

A recorded performance has a grid too, but its onsets fall anywhere within the beat. So two models
of an onset's phase within the quarter are compared: a uniform one, and a mixture of narrow peaks at
the usual divisions. All times here are in quarters, and evidence is a log-likelihood ratio in nats.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.chords import Floats

_DIVISION_SHARES = {
    1: 0.3,
    2: 0.25,
    4: 0.2,
    3: 0.08,
    6: 0.04,
    8: 0.04,
    12: 0.01,
    16: 0.01,
    5: 0.01,
    7: 0.005,
}
"""The share of onsets that is spread evenly over the points of each division of the quarter."""
_SPREADS = (0.002, 0.004, 0.008, 0.014, 0.022, 0.032, 0.045)
"""The standard deviations, in quarters, that are tried for an onset's distance from its point."""
_ROUNDING_TICKS = 0.4
"""Rounding to whole ticks alone spreads onsets by about this many ticks."""
_PHASES = 1680
"""The density is tabulated at this many phases, a multiple of every division."""
_CHORD_QUARTERS = 0.06
"""Onsets of one voice that are closer than this many quarters count once, as a chord."""
_LARGEST_LAG = 0.06
"""A voice may be early or late throughout by this many quarters, as a track delay makes it."""
_SWUNG = (0.53, 0.64)
"""An offbeat within these shares of its beat is swung. A later one is written as a triplet."""
_SWUNG_SHARE = 0.15
"""A voice swings if this share of its onsets is swung, and few are straight."""
_ENOUGH_EVIDENCE = ((14.0, 0.45), (35.0, 0.1))
"""Onsets that are not exact need so much evidence in all and so much a chord, by either pair."""
_EXACT_SHARE = 0.9
"""A file is exactly on its grid if this share of its onsets is within a tick of a usual point."""


class Alignment(NamedTuple):
    """How one voice's onsets lie on the grid.

    Attributes:
        spread: The standard deviation of an onset's distance from its point of the grid.
        lag: How late all of the onsets are.
        swing: The length of the beat that is swung, and the share of it before its offbeat.
        evidence: The evidence for the grid, over all chords.
        chords: The number of chords.
        exact_chords: How many of them lie exactly on a 32nd or a triplet.
    """

    spread: float
    lag: float
    swing: tuple[float, float]
    evidence: float
    chords: int
    exact_chords: int

    def straightened(self, places: Floats) -> Floats:
        """Return places in the bar with the lag and the swing taken out."""
        return _without_swing(places - self.lag, self.swing)


def chord_places(places: Floats) -> Floats:
    """Return the mean place of each chord, given onsets in order of time."""
    firsts = np.flatnonzero(np.abs(np.diff(places, prepend=np.inf)) > _CHORD_QUARTERS)
    return np.asarray(np.add.reduceat(places, firsts) / np.diff(firsts, append=len(places)))


def align(onsets: Floats, places: Floats, tick: float) -> Alignment:
    """Fit the grid to one voice.

    Args:
        onsets: The onsets in order, from the start of the file.
        places: The same onsets, from the start of their bars.
        tick: The length of a tick.
    """
    is_first = np.diff(onsets, prepend=-np.inf) > _CHORD_QUARTERS
    chords = (chord_places(onsets) - onsets[is_first]) + places[is_first]
    errors = [np.abs(_error(places[is_first], step)) for step in (1 / 8, 1 / 3)]
    exact = int((np.minimum(*errors) < min(1.1 * tick, 0.01)).sum())
    typical_lag = float(np.median(_error(chords, 1 / 4)).clip(-_LARGEST_LAG, _LARGEST_LAG))
    fits = []
    for lag in {0.0, typical_lag}:
        swing = _find_swing(chords - lag)
        phases = np.rint(_without_swing(chords - lag, swing) * _PHASES).astype(int) % _PHASES
        for spread in {max(each, _ROUNDING_TICKS * tick) for each in _SPREADS}:
            # A fitted lag would put any one chord on the grid, so it costs one chord's evidence.
            density = _log_density(spread)
            evidence = float(density[phases].sum() - density[0] * bool(lag))
            fits.append(Alignment(spread, lag, swing, evidence, len(chords), exact))
    return max(fits, key=lambda fit: fit.evidence)


def is_exact(voices: list[Alignment]) -> bool:
    """Return whether the onsets were quantised, with nothing done to humanise them."""
    return sum(v.exact_chords for v in voices) >= _EXACT_SHARE * sum(v.chords for v in voices)


def is_aligned(voices: list[Alignment]) -> bool:
    """Return whether the voices, taken together, lie on the grid."""
    evidence, chords = sum(v.evidence for v in voices), sum(v.chords for v in voices)
    least = min(max(total, each * chords) for total, each in _ENOUGH_EVIDENCE)
    return is_exact(voices) or evidence >= least


def _error(places: Floats, step: float) -> Floats:
    return places - np.rint(places / step) * step


@cache
def _log_density(spread: float) -> Floats:
    """Return the log-density of each phase. The share that no division has is spread evenly."""
    phases = np.arange(_PHASES) / _PHASES
    density = np.full(_PHASES, 1 - sum(_DIVISION_SHARES.values()))
    for division, share in _DIVISION_SHARES.items():
        distances = _error(phases[:, None] - np.arange(division) / division, 1)
        peaks = np.exp(-0.5 * (distances / spread) ** 2).sum(axis=1)
        density += share * peaks / peaks.mean()
    return np.asarray(np.log(density))


def _find_swing(places: Floats) -> tuple[float, float]:
    for beat in (1.0, 0.5):
        phases = places / beat % 1
        offbeats = phases[(phases > 0.4) & (phases < 0.72)]
        if len(offbeats) < max(8, _SWUNG_SHARE * len(places)):
            continue
        low, middle, high = np.percentile(offbeats, (20, 50, 80))
        if _SWUNG[0] < middle < _SWUNG[1] and high - low < middle - 0.5:
            return beat, float(middle)
    return 1.0, 0.5


def _without_swing(places: Floats, swing: tuple[float, float]) -> Floats:
    beat, offbeat = swing
    beats, phases = np.divmod(places / beat, 1)
    return np.asarray(beat * (beats + np.interp(phases, (0, offbeat, 1), (0, 0.5, 1))))
