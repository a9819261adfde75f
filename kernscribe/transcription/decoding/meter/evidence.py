"""What the network says of each candidate row, as tables that the search can index by ticks."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from kernscribe.notation.hints import Hints
from kernscribe.score import Meter
from kernscribe.tokenisers.scores.rows import BEATS, HELD, SUBDIVISIONS, TEMPOS, Tokeniser
from kernscribe.transcription.decoding.meter.candidates import FLOOR, Candidates, Floats
from kernscribe.transcription.decoding.options import DecodeOptions

Ints = NDArray[np.int64]

_OFF_GRID = -4.0
_SCALES = [Fraction(ratio) for ratio in ("1", "2", "1/2", "3/2", "2/3", "3", "1/3", "4", "1/4")]
"""What the network's tempo may be, over the one that is meant."""
_LEAST_TRUST = 0.1
_METER_CHANGE = 25.0
_TEMPO_CHANGE = 100.0
_TEMPO_DOUBT = 0.1
"""The spread, in log tempo, that is added to the ``tempo`` head."""


class Evidence:
    """Scores, by candidate first. A column past a head's last stands for "no class".

    Each score is a log-probability less its head's highest. Otherwise a row of which the network
    is sure, but not of its contents, would cost more to keep than to pass over.
    """

    def __init__(
        self, tokeniser: Tokeniser, candidates: Candidates, options: DecodeOptions, hints: Hints
    ) -> None:
        self.tokeniser, self.times = tokeniser, candidates.times
        self.heads = heads = {
            name: head.of(candidates.log_probs) for name, head in tokeniser.heads.items()
        }
        self.masses, self.hinted_tempo = candidates.masses, hints.tempo
        likely = np.maximum.accumulate(np.where(self.masses > 0.5, self.times, 0))
        self.silences = self.times - np.concatenate([[0], likely[:-1]])
        """The seconds since the last candidate that is more likely a row than not."""
        self.ticks = math.lcm(tokeniser.ticks, 8)
        values = np.array([int(value * self.ticks) for value in tokeniser.values])
        self.values: Ints = values
        # By ticks elapsed: the class of that duration, and the first class that is longer.
        elapsed = np.arange(values[-1] + 2)
        self._longer = np.searchsorted(values, elapsed, side="right")
        self._exact = np.where(np.isin(elapsed, values), self._longer - 1, len(values))

        weight = options.context_weight
        durations, steps = heads["duration"], heads["step"][:, 0]
        self.tempo = _relative(_smoothed(heads["tempo"][:, 0]))
        # The network may hear one stretch at twice the tempo of the rest, or of the hint.
        if hints.tempo:
            meant: Floats = np.full(len(self), hints.tempo)
        else:
            meant = TEMPOS[_steadiest_path(self.tempo * self.masses[:, None], _TEMPO_CHANGE)]
        shares = _scales_heard(self.tempo, meant)
        durations = _rescaled(durations, values, shares)
        steps = _rescaled(steps[:, None], values, shares)[:, 0]
        trust = shares[:, :1]  # At another scale, the network's places and bars mean little.
        self.duration = options.duration_weight * _with_column(durations, FLOOR)
        self.likeliest: Ints = values[durations.argmax(axis=2)]
        self.outlasting = np.maximum.accumulate(self.duration[:, :, ::-1], axis=2)[:, :, ::-1]
        self.step = weight * _with_column(steps, 2 * _OFF_GRID)
        starts = np.logaddexp.reduce(heads["kind"][:, :, HELD + 1 :], axis=2)
        choices = _relative(np.stack([heads["kind"][:, :, HELD], starts], axis=2))
        self.held, self.starts = choices[:, :, 0], choices[:, :, 1]
        self.fermata = heads["fermata"][:, :, 1] > heads["fermata"][:, :, 0]
        self.barline = np.maximum(trust, _LEAST_TRUST) * _relative(heads["barline"][:, 0])
        self._beat = weight * trust * _with_column(heads["beat"][:, 0], _OFF_GRID)
        self._subdivision = weight * trust * _with_column(heads["subdivision"][:, 0], _OFF_GRID)

        self.meters: list[Meter] = [hints.meter] if hints.meter else tokeniser.signatures
        self.meter_head = np.zeros((len(self), 1)) if hints.meter else heads["meter"][:, 0]
        self.meter_lengths = np.array([int(meter.length * self.ticks) for meter in self.meters])
        self.lengths: Ints = np.unique(self.meter_lengths)
        by_length = [self.meter_head[:, self.meter_lengths == length] for length in self.lengths]
        self.length = weight * _relative(
            np.stack([np.logaddexp.reduce(x, 1) for x in by_length], 1)
        )
        self.length_path = _steadiest_path(self.length * self.masses[:, None], _METER_CHANGE)

    def __len__(self) -> int:
        return len(self.times)

    def exact(self, elapsed: Ints) -> Ints:
        """Return the class of each duration, given in ticks."""
        return self._exact[np.minimum(elapsed, len(self._exact) - 1)]

    def longer(self, elapsed: Ints) -> Ints:
        """Return the shortest class that outlasts each duration."""
        return self._longer[np.minimum(elapsed, len(self._longer) - 1)]

    def place(self, row: int, position: Ints) -> Floats:
        """Return the score of a row's lying `position` ticks into its bar."""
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
    distance = np.log(TEMPOS[:, None] / TEMPOS) / _TEMPO_DOUBT
    smoothed: Floats = np.log(np.exp(tempo) @ np.exp(-(distance**2) / 2) + math.exp(FLOOR / 2))
    return smoothed


def _scales_heard(tempo: Floats, meant: Floats) -> Floats:
    """Return each candidate's probability of each of the `_SCALES`, over the tempo `meant`."""
    places = np.log(meant[:, None] * np.array(_SCALES, float) / TEMPOS[0])
    classes = np.rint(places / np.log(TEMPOS[1] / TEMPOS[0])).astype(int).clip(0, len(TEMPOS) - 1)
    heard = np.exp(np.take_along_axis(tempo, classes, axis=1))
    shares: Floats = heard / heard.sum(axis=1, keepdims=True)
    return shares


def _rescaled(table: Floats, values: Ints, shares: Floats) -> Floats:
    """Scale the network's durations, where it heard a multiple of the tempo that is meant."""
    probs, mixed = np.exp(table), np.zeros_like(table)
    for scale, share in zip(_SCALES, shares.T, strict=True):
        meant, heard = np.nonzero(values[:, None] * scale.numerator == values * scale.denominator)
        mixed[:, :, meant] += share[:, None, None] * probs[:, :, heard]
    rescaled: Floats = np.log(mixed + math.exp(FLOOR))
    return rescaled


def _steadiest_path(scores: Floats, penalty: float) -> Ints:
    """Return the best class for each row, where each change of class costs `penalty` (Viterbi)."""
    total = np.zeros(scores.shape[1])
    sources = np.empty(scores.shape, np.int64)
    for row, score in enumerate(scores):
        changed = total.max() - penalty
        sources[row] = np.where(total >= changed, np.arange(len(total)), total.argmax())
        total = np.maximum(total, changed) + score
    path = [int(total.argmax())]
    for source in sources[:0:-1]:
        path.append(int(source[path[-1]]))
    return np.array(path[::-1])
