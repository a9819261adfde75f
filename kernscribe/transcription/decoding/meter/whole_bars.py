"""Choose the meter and tempo of a fragment that is known to hold a few whole bars.

Its length leaves one tempo for each meter and number of bars. So the scale of the note values is
chosen once, among a few dozen readings, and each reading says exactly where its beats lie.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from kernscribe.notation import hints as limits
from kernscribe.notation.hints import Hints
from kernscribe.score import Meter
from kernscribe.tokenisers.scores.rows import TEMPOS, Tokeniser
from kernscribe.transcription.decoding.meter.candidates import Candidates, Floats


class CountTraits(NamedTuple):
    """What speaks for a count of bars. Each field has a value for each count."""

    tempo: Floats
    """The log-probability of its tempo, by the network."""
    meter: Floats
    """The same of its meter."""
    grid: Floats
    """The log of how much likelier the rows' times are on its grid than at random."""
    barlines: Floats
    """The number of barlines on which it and the network disagree, as a negative number."""
    rows: Floats
    """The number of its barlines at which no row starts, as a negative number."""


_WEIGHTS = np.array([0.3, 0.75, 0.1, 0.8, 0.8])
"""The weight of each trait, from a logistic regression on the quartets' validation."""
_JITTER = 0.02
"""The standard deviation of a row's time about its place on the grid, in seconds."""
_TEMPO_SPREAD = 0.06
"""The ``tempo`` head is smoothed by a Gaussian with this standard deviation, in log tempo."""
_DIVISIONS = {1: 0.3, 2: 0.3, 4: 0.25, 3: 0.06, 8: 0.05, 6: 0.02, 12: 0.005, 16: 0.005}
"""The chance that a row lies on the grid of so many parts to a quarter."""
_OFF_GRID = 0.01
"""The chance that it lies anywhere."""
_LEAST_PROBABILITY = 1e-4
"""No tempo is less likely than this."""
_SAME_TEMPO = 0.03
"""Two tempos are the same if their logarithms differ by less than this."""
_LEAST_FIT = -0.3
"""With a `grid` of fewer nats a row than this, the tempo or the meter probably changes."""
_LATEST_START = 0.15
"""The first row must be heard within this many seconds of the fragment's start."""


class Span(NamedTuple):
    """The seconds of a network's output at which a fragment's bars start and end."""

    start: float
    stop: float


class BarCount(NamedTuple):
    """So many `bars` of one `meter`, which fill the `span` at a steady tempo."""

    span: Span
    meter: Meter
    bars: int

    @property
    def tempo(self) -> float:
        quarters = self.bars * 4 * self.meter.beats / self.meter.unit
        return 60 * quarters / (self.span.stop - self.span.start)


def choose_reading(
    tokeniser: Tokeniser, candidates: Candidates, span: Span, counts: range, hints: Hints
) -> BarCount | None:
    """Return the best reading with one of these `counts` of bars, or None if none is credible."""
    readings = list_readings(tokeniser, span, counts, hints)
    if not readings or abs(candidates.times[0] - span.start) > _LATEST_START:
        return None
    traits = measure_traits(tokeniser, candidates, readings)
    probabilities = softmax(_WEIGHTS @ np.array(traits))
    # Readings at one tempo differ only in their barlines, so they vote together.
    tempos = np.log([reading.tempo for reading in readings])
    alike = np.abs(tempos[:, None] - tempos) < _SAME_TEMPO
    best = int((probabilities * alike[(alike @ probabilities).argmax()]).argmax())
    return readings[best] if traits.grid[best] > _LEAST_FIT * candidates.masses.sum() else None


def list_readings(tokeniser: Tokeniser, span: Span, counts: range, hints: Hints) -> list[BarCount]:
    """Return the readings that agree with the hints."""
    slowest, fastest = map(float, limits.TEMPOS)
    if hints.tempo:
        slowest, fastest = (hints.tempo * math.exp(sign * _SAME_TEMPO) for sign in (-1, 1))
    meters = [hints.meter] if hints.meter else tokeniser.signatures
    readings = (BarCount(span, meter, bars) for meter in meters for bars in counts)
    return [reading for reading in readings if slowest <= reading.tempo <= fastest]


def measure_traits(
    tokeniser: Tokeniser, candidates: Candidates, readings: Sequence[BarCount]
) -> CountTraits:
    masses, span = candidates.masses, readings[0].span
    tempo, meter, barline = (
        np.exp(tokeniser.heads[name].of(candidates.log_probs)[:, 0])
        for name in ("tempo", "meter", "barline")
    )
    tempo, meter = (np.average(head, axis=0, weights=masses) for head in (tempo, meter))
    tempos, bars = np.array([(reading.tempo, reading.bars) for reading in readings]).T
    seconds = candidates.times - span.start

    smoothing = np.exp(-((np.log(tempos[:, None] / TEMPOS) / _TEMPO_SPREAD) ** 2) / 2)
    meters = dict(zip(tokeniser.signatures, meter, strict=True))
    steps = 60 / tempos[:, None, None] / np.array([*_DIVISIONS])  # (readings, 1, divisions)
    peaks = np.maximum(steps / (_JITTER * math.sqrt(2 * math.pi)), 1)
    odds = peaks * _nearness(seconds[:, None], steps, _JITTER) @ np.array([*_DIVISIONS.values()])
    bar = (span.stop - span.start) / bars[:, None]
    at_barline = _nearness(seconds, bar, 2 * _JITTER) * (seconds > bar / 2)  # (readings, rows)
    heard = barline[:, 1] * masses
    return CountTraits(
        tempo=np.log(smoothing @ tempo + _LEAST_PROBABILITY),
        meter=np.log([meters.get(reading.meter, 1) for reading in readings]),
        grid=np.log(odds + _OFF_GRID) @ masses,
        barlines=2 * at_barline @ heard - heard.sum() - (bars - 1),
        rows=np.minimum(at_barline @ masses - (bars - 1), 0),
    )


def _nearness(seconds: Floats, step: Floats, deviation: float) -> Floats:
    """Return 1 for a time that is a multiple of `step`, falling away as a Gaussian."""
    nearness: Floats = np.exp(-((((seconds + step / 2) % step - step / 2) / deviation) ** 2) / 2)
    return nearness
