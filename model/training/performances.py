"""Samples for a network that reads timed notes. Each is performed afresh whenever it is read.

The performance imitates both a player, by its tempo and timing, and a network that has listened to
that player, by what it mishears.
"""

from collections.abc import Iterable

import numpy as np

from kernscribe.pitch import Interval
from kernscribe.project.storage.shards import DTYPE
from kernscribe.project.storage.tables import Record
from kernscribe.tokenisers import Tokens
from kernscribe.tokenisers.timed import tokeniser as timed
from kernscribe.tokenisers.timed.inputs import describe, input_width
from kernscribe.tokenisers.timed.onsets import Floats, Onsets
from kernscribe.tokenisers.timed.tokeniser import (
    MIDI,
    OFFSET,
    ONSET,
    PART,
    PLACE,
    SHARPS,
    TEMPO,
    TIME_UNIT,
)
from model.training.augmentation import AugmentationParams, Example, shift_interval
from model.training.data import Samples
from model.training.mishearing import with_doubts, with_losses

_TOLD_TEMPO = 0.7
"""This share of the samples tells the network the tempo."""
_TEMPO_DOUBT = 0.04
"""The relative standard deviation of a tempo that it is told."""
_KEPT = 0.5
"""A crop keeps at least this share of a sample."""
_TRUE_EDGE = 0.3
"""Each edge of a crop is this often presented as an end of the music, and not of a window."""
_FREE = 0.2
"""This share of the samples is played with rubato and uneven timing. The rest keep strict time."""
_STRICT_JITTER = (0.001, 0.004)
"""The range of the standard deviation of an onset's error in strict time, in seconds."""
_RELEASE_JITTER = 3
"""A release's error is this many times an onset's."""
_DOUBTFUL = 0.8
"""This share of the samples has doubts and false notes. The rest are like notes from a file."""
_DOUBT_JITTER = 0.025
"""An onset's standard deviation grows by this many seconds, times the doubt in which it is."""


class Performances(Samples):
    """A split's samples as rows of timed notes. Their frames count their rows.

    A sample's label is its targets, as text. Without `params`, each is played as it was stored.
    """

    padding_multiple = 4

    def __init__(
        self,
        samples: Iterable[tuple[Record, Tokens]],
        tokeniser: timed.Tokeniser,
        params: AugmentationParams | None = None,
        max_sharps: int = 7,
    ) -> None:
        counted = (
            (row | {"label": "", "frames": len(np.unique(table[:, PLACE]))}, table)
            for row, table in samples
            if len(table)
        )
        super().__init__(counted, input_width(tokeniser.voices))
        self._tokeniser, self._params, self._max_sharps = tokeniser, params, max_sharps

    def _read(self, index: int, seed: int) -> tuple[str, str, Example]:
        (name, *_), table = self._stored(index)
        if self._params:
            return name, "", self._varied(table, self._params, index, seed)
        onsets = self._grouped(table, table[:, [ONSET, OFFSET]] * TIME_UNIT, np.ones(len(table)))
        inputs = describe(onsets, None, opens=True, closes=True).astype(DTYPE)
        targets = self._tokeniser.targets(table, onsets)
        return name, " ".join(map(str, targets.flat)), Example(inputs, targets)

    def _grouped(self, table: Tokens, times: Floats, certainties: Floats) -> Onsets:
        heard = np.column_stack([times, table[:, MIDI], certainties])
        return Onsets.of(heard, table[:, PART].astype(np.int64), self._tokeniser.voices)

    def _varied(self, table: Tokens, params: AugmentationParams, index: int, seed: int) -> Example:
        rng, shared = np.random.default_rng([seed, index]), np.random.default_rng(seed)
        semitones = int(rng.integers(-params.pitch_shift, params.pitch_shift + 1))
        interval = shift_interval(int(table[0, SHARPS]), semitones)
        if not semitones or abs(table[0, SHARPS] + interval.fifths) > self._max_sharps:
            interval = Interval(0, 0)
        table = with_losses(self._tokeniser.transposed(table, interval), params.lost_notes, rng)
        certainties: Floats = np.ones(len(table))
        if rng.random() < _DOUBTFUL:
            table, certainties = with_doubts(table, rng)
        speed = float(np.exp(rng.normal(0, params.tempo_spread)))
        onsets = self._grouped(table, _timed(table, certainties, params, rng) / speed, certainties)
        opens = closes = True
        # Drawn for the whole batch, so that its samples stay alike in length.
        if shared.random() < params.crop:
            rows = len(onsets.times)
            kept = max(1, round(rows * shared.uniform(_KEPT, 1)))
            start = int(rng.integers(rows - kept + 1))
            onsets = onsets.take(slice(start, start + kept))
            opens, closes = (rng.random(2) < _TRUE_EDGE).tolist()
        tempo = None
        if rng.random() < _TOLD_TEMPO:
            tempo = max(1, float(np.median(table[:, TEMPO]))) * speed
            tempo *= float(np.exp(rng.normal(0, _TEMPO_DOUBT)))
        inputs = describe(onsets, tempo, opens=opens, closes=closes).astype(DTYPE)
        return Example(inputs, self._tokeniser.targets(table, onsets, speed))


def _timed(
    table: Tokens, certainties: Floats, params: AugmentationParams, rng: np.random.Generator
) -> Floats:
    """Return each note's onset and offset, in seconds."""
    times, jitter = table[:, [ONSET, OFFSET]] * TIME_UNIT, rng.uniform(*_STRICT_JITTER)
    if rng.random() < _FREE:
        jitter += rng.uniform(0, params.jitter)
        knots = np.arange(0, times.max() + 2, 0.5)
        slowing = np.cumsum(rng.normal(0, params.rubato * rng.random() / 2, len(knots)))
        times = np.interp(times, knots, np.cumsum(0.5 * np.exp(slowing - slowing.mean())))
    # A listener who hears no gap ends a note where the next one starts.
    joined = np.flatnonzero((times[:-1, 1] == times[1:, 0]) & (rng.random(len(table) - 1) < 0.9))
    times += rng.standard_t(6, times.shape) * [jitter, _RELEASE_JITTER * jitter]
    times[:, 0] += rng.standard_t(3, len(times)) * _DOUBT_JITTER * (1 - certainties) ** 1.5
    times[joined, 1] = times[joined + 1, 0]
    return times
