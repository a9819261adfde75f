"""The network's scores for each candidate row, as tables that the search can index by ticks."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from kernscribe._search import viterbi
from kernscribe.notation.hints import Hints
from kernscribe.score import Meter
from kernscribe.tokenisers.scores.rows import (
    BEATS,
    HELD,
    SUBDIVISIONS,
    TEMPOS,
    Tokeniser,
    tempo_class,
)
from kernscribe.transcription.decoding.meter.candidates import FLOOR, Candidates, Floats
from kernscribe.transcription.decoding.meter.whole_bars import BarCount
from kernscribe.transcription.decoding.options import DecodeOptions

Ints = NDArray[np.int64]

_OFF_GRID = -4.0
"""The score, in nats, of a position in the bar for which a head has no class."""
_SCALES = [Fraction(ratio) for ratio in ("1", "2", "1/2", "3/2", "2/3", "3", "1/3", "4", "1/4")]
"""The ratios by which the network's tempo may differ from the intended one."""
_MIN_BARLINE_WEIGHT = 0.1
"""The ``barline`` head keeps this share of its weight even where the tempo is at another scale."""
_METER_CHANGE_COST = 25.0
"""A change of the bar's length costs this many nats."""
_TEMPO_CHANGE_COST = 100.0
"""A change of the intended tempo costs this many nats."""
_TEMPO_SMOOTHING = 0.1
"""The ``tempo`` head is smoothed by a Gaussian with this standard deviation, in log tempo."""


class Evidence:
    """Tables of scores, indexed by candidate first. A head's extra last column means "no class".

    Each score is a log-probability minus the highest of its head. Otherwise a row that is certain,
    but whose contents are not, would cost more to keep than to skip.
    """

    def __init__(
        self,
        tokeniser: Tokeniser,
        candidates: Candidates,
        options: DecodeOptions,
        hints: Hints,
        reading: BarCount | None = None,
    ) -> None:
        if reading:
            hints = replace(hints, tempo=reading.tempo, meter=reading.meter)
        self.tokeniser, self.times = tokeniser, candidates.times
        self.heads = heads = {
            name: head.of(candidates.log_probs) for name, head in tokeniser.heads.items()
        }
        self.masses, self.hinted_tempo = candidates.masses, hints.tempo
        likely = np.maximum.accumulate(np.where(self.masses > 0.5, self.times, 0))
        self.silences = self.times - np.concatenate([[0], likely[:-1]])
        """The seconds since the last candidate that is more likely a row than not."""
        self.ticks = math.lcm(tokeniser.ticks, 8)
        self.reading = reading
        self.last_tick = int(reading.bars * reading.meter.length * self.ticks) if reading else 0
        """Where the last bar of the `reading` ends."""
        values = np.array([int(value * self.ticks) for value in tokeniser.values])
        self.values: Ints = values
        # For each number of ticks: the first longer duration class, and the equal one.
        elapsed = np.arange(values[-1] + 2)
        self._longer = np.searchsorted(values, elapsed, side="right")
        self._exact = np.where(np.isin(elapsed, values), self._longer - 1, len(values))

        weight = options.context_weight
        durations, steps = heads["duration"], heads["step"][:, 0]
        self.tempo = _relative(_smoothed(heads["tempo"][:, 0]))
        # The network may put one stretch at twice the tempo of the rest, or of the hint.
        if hints.tempo:
            intended: Floats = np.full(len(self), hints.tempo)
        else:
            intended = TEMPOS[
                _smoothest_path(self.tempo * self.masses[:, None], _TEMPO_CHANGE_COST)
            ]
        shares = _scale_probabilities(self.tempo, intended)
        durations = _rescaled(durations, values, shares)
        steps = _rescaled(steps[:, None], values, shares)[:, 0]
        confidence = shares[:, :1]  # At another scale, the network's positions are unreliable.
        self.duration = options.duration_weight * _with_column(durations, FLOOR)
        self.likeliest: Ints = values[durations.argmax(axis=2)]
        self.best_ending = np.maximum.accumulate(self.duration[:, :, ::-1], axis=2)[:, :, ::-1]
        """For each duration class, the best score of that class or any longer one."""
        self.step = weight * _with_column(steps, 2 * _OFF_GRID)
        starts = np.logaddexp.reduce(heads["kind"][:, :, HELD + 1 :], axis=2)
        choices = _relative(np.stack([heads["kind"][:, :, HELD], starts], axis=2))
        self.held, self.starts = choices[:, :, 0], choices[:, :, 1]
        self.fermata = heads["fermata"][:, :, 1] > heads["fermata"][:, :, 0]
        self.barline = np.maximum(confidence, _MIN_BARLINE_WEIGHT) * _relative(
            heads["barline"][:, 0]
        )
        self._beat = weight * confidence * _with_column(heads["beat"][:, 0], _OFF_GRID)
        self._subdivision = (
            weight * confidence * _with_column(heads["subdivision"][:, 0], _OFF_GRID)
        )

        self.meters: list[Meter] = [hints.meter] if hints.meter else tokeniser.signatures
        self.meter_head = np.zeros((len(self), 1)) if hints.meter else heads["meter"][:, 0]
        self.meter_lengths = np.array([int(meter.length * self.ticks) for meter in self.meters])
        self.lengths: Ints = np.unique(self.meter_lengths)
        by_length = [self.meter_head[:, self.meter_lengths == length] for length in self.lengths]
        self.length = weight * _relative(
            np.stack([np.logaddexp.reduce(x, 1) for x in by_length], 1)
        )
        self.length_path = _smoothest_path(self.length * self.masses[:, None], _METER_CHANGE_COST)

    def __len__(self) -> int:
        return len(self.times)

    def exact(self, elapsed: Ints) -> Ints:
        """Return the class of each duration, given in ticks."""
        return self._exact[np.minimum(elapsed, len(self._exact) - 1)]

    def longer(self, elapsed: Ints) -> Ints:
        """Return the first class that is longer than each duration, given in ticks."""
        return self._longer[np.minimum(elapsed, len(self._longer) - 1)]

    def place(self, row: int, position: Ints) -> Floats:
        """Return the score of the candidate `row` at each `position`, in ticks from the barline."""
        beat, rest = np.divmod(position, self.ticks)
        subdivision, finer = np.divmod(rest * SUBDIVISIONS, self.ticks)
        subdivision[finer > 0] = SUBDIVISIONS
        score: Floats = (
            self._beat[row, np.minimum(beat, BEATS)] + self._subdivision[row, subdivision]
        )
        return score


def _relative(table: Floats) -> Floats:
    relative: Floats = table - table.max(axis=-1, keepdims=True)
    return relative


def _with_column(table: Floats, value: float) -> Floats:
    return np.concatenate([_relative(table), np.full((*table.shape[:-1], 1), value)], axis=-1)


def _smoothed(tempo: Floats) -> Floats:
    distance = np.log(TEMPOS[:, None] / TEMPOS) / _TEMPO_SMOOTHING
    smoothed: Floats = np.log(np.exp(tempo) @ np.exp(-(distance**2) / 2) + math.exp(FLOOR / 2))
    return smoothed


def _scale_probabilities(tempo: Floats, intended: Floats) -> Floats:
    """Return each candidate's probability of each of the `_SCALES` of the `intended` tempo."""
    classes = tempo_class(intended[:, None] * np.array(_SCALES, float))
    predicted = np.exp(np.take_along_axis(tempo, classes, axis=1))
    shares: Floats = predicted / predicted.sum(axis=1, keepdims=True)
    return shares


def _rescaled(table: Floats, values: Ints, shares: Floats) -> Floats:
    """Convert the network's durations to the intended tempo, given each scale's probability."""
    probs, mixed = np.exp(table), np.zeros_like(table)
    for scale, share in zip(_SCALES, shares.T, strict=True):
        intended, predicted = np.nonzero(
            values[:, None] * scale.numerator == values * scale.denominator
        )
        mixed[:, :, intended] += share[:, None, None] * probs[:, :, predicted]
    rescaled: Floats = np.log(mixed + math.exp(FLOOR))
    return rescaled


def _smoothest_path(scores: Floats, penalty: float) -> Ints:
    """Return the best class for each candidate, where each change of class costs `penalty`."""
    return np.array(viterbi(scores, penalty * (np.eye(scores.shape[1]) - 1)))
