"""The beam search. A hypothesis gives each row a step from the row before, and so a place in a bar.

Scores are log-probabilities, in nats, and places are in `TICKS`.
"""

from typing import NamedTuple

import numpy as np

from kernscribe.io.progress import Progress
from kernscribe.notation.hints import Hints
from kernscribe.score import Meter
from kernscribe.tokenisers.scores.rows import BEATS
from kernscribe.tokenisers.timed.onsets import Floats, Ints
from kernscribe.tokenisers.timed.written import TICKS, bar_ticks, text_to_meter
from kernscribe.transcription.decoding import kalman
from kernscribe.transcription.decoding.notator.evidence import Evidence
from kernscribe.transcription.decoding.options import DecodeOptions

_FREE_JITTER, _FREE_DRIFT = 0.03, 0.03
"""Half of the first hypotheses keep time as strictly as the options say, and half this freely."""
_TEMPO_DEVIATION = 0.08
"""The relative standard deviation of the first tempo."""
_FLOOR = -9.0
"""No head gives a class less than this, so that the network cannot overrule all else in one row."""
_METER_CHANGE = -40.0
"""This is the score for a new meter, or for a barline that cuts the bar before it short."""
_SIXTEENTH = TICKS // 4
"""A step outside the vocabulary is a whole number of these, and so is a bar that is cut short."""


class Path(NamedTuple):
    """Each row's ticks from the first, its ticks from its barline, and its bar's meter."""

    ticks: list[int]
    positions: list[int]
    meters: list[Meter]


class _Beam(NamedTuple):
    """The hypotheses, each a row of every array. `is_free` is 1 for those that keep free time."""

    score: Floats
    position: Ints
    meter: Ints
    is_free: Ints
    kalman_states: Floats


class _Tables:
    """The weighted scores of each row's position, meter and step to the next row."""

    def __init__(self, evidence: Evidence, options: DecodeOptions, hints: Hints) -> None:
        heads = {name: np.maximum(head[:, 0], _FLOOR) for name, head in evidence.heads.items()}
        known = [text_to_meter(text) for text in evidence.tokeniser.meters]
        self.meters = [hints.meter] if hints.meter else known
        self.lengths = np.array([bar_ticks(meter) for meter in self.meters])
        weight = options.context_weight
        self.meter = weight * (0 * heads["meter"][:, :1] if hints.meter else heads["meter"])
        self._beat, self._subdivision = weight * heads["beat"], weight * heads["subdivision"]
        self.step = options.duration_weight * heads["step"]
        self.steps = np.array([*evidence.tokeniser.steps, 0])
        self.opens_bar = (self._beat.argmax(axis=1) == 0) & (self._subdivision.argmax(axis=1) == 0)
        self.opens_bar &= hints.meter is None
        self.is_paused = (evidence.heads["fermata"].argmax(axis=2) & evidence.onsets.starts).any(1)

    def place(self, row: int, position: Ints, meter: Ints) -> Floats:
        beat, subdivision = np.divmod(position, TICKS)
        score = self._beat[row].take(np.minimum(beat, BEATS - 1)) + self.meter[row].take(meter)
        return np.asarray(score + self._subdivision[row].take(subdivision))


def search(evidence: Evidence, options: DecodeOptions, hints: Hints, progress: Progress) -> Path:
    """Return the best hypothesis."""
    tables, times = _Tables(evidence, options, hints), evidence.onsets.times
    beam = _first_beam(evidence, tables, options, hints)
    nothing = np.zeros_like(beam.position)
    history = [(nothing, nothing, beam.position, beam.meter)]
    for row in progress(range(1, len(times)), "writing"):
        beam, parents, steps = _extended(beam, row, float(times[row]), tables, options)
        history.append((parents, steps, beam.position, beam.meter))
    best, chosen = int(beam.score.argmax()), []
    for columns in reversed(history):
        best, *values = (int(column[best]) for column in columns)
        chosen.append(values)
    taken, positions, meters = zip(*reversed(chosen), strict=True)
    return Path(np.cumsum(taken).tolist(), list(positions), [tables.meters[m] for m in meters])


def _first_beam(evidence: Evidence, tables: _Tables, options: DecodeOptions, hints: Hints) -> _Beam:
    """Start from the likeliest meters and positions, each in strict and in free time."""
    if hints.pickup is None:
        meter = np.repeat(np.arange(len(tables.lengths)), tables.lengths)
        position = np.concatenate([np.arange(length) for length in tables.lengths])
    else:
        pickup = round(hints.pickup * TICKS)
        meter = np.flatnonzero(tables.lengths >= min(pickup, tables.lengths.max()))
        position = -pickup % tables.lengths[meter]
    score = tables.place(0, position, meter)
    best = np.argsort(-score, kind="stable")[: options.beam]
    time, tempos = float(evidence.onsets.times[0]), np.full(len(best), evidence.tempos[0])
    states = [
        kalman.initial_states(time, tempos, _TEMPO_DEVIATION, jitter)
        for jitter in (options.jitter, _FREE_JITTER)
    ]
    twice = np.tile(best, 2)
    is_free = np.repeat([0, 1], len(best))
    return _Beam(score[twice], position[twice], meter[twice], is_free, np.concatenate(states))


def _extended(
    beam: _Beam, row: int, time: float, tables: _Tables, options: DecodeOptions
) -> tuple[_Beam, Ints, Ints]:
    """Return the best hypotheses one row on, with the parent and the step of each."""
    states, paused = beam.kalman_states, tables.is_paused[row - 1]
    jitter = np.where(beam.is_free, _FREE_JITTER, options.jitter)
    steps = np.tile(tables.steps, (len(states), 1))  # (hypotheses, steps)
    quarters = (time - states[:, kalman.TIME]) / states[:, kalman.PERIOD]
    steps[:, -1] = _SIXTEENTH * np.maximum(1, np.rint(quarters * (TICKS / _SIXTEENTH)))
    timing = kalman.timing_score(states[:, None], steps / TICKS, paused, time, jitter[:, None])
    # That score is 0 at best, so the wider spread of free time is paid for here.
    carried = beam.score - options.timing_weight * np.log(jitter / options.jitter)
    stepped = carried[:, None] + tables.step[row - 1] + options.timing_weight * timing
    meter = np.broadcast_to(beam.meter[:, None], steps.shape)
    position = (beam.position[:, None] + steps) % tables.lengths[meter]
    score = stepped + tables.place(row, position, meter)
    if tables.opens_bar[row]:
        new = tables.meter[row].argmax()
        changed = stepped + (_METER_CHANGE + tables.place(row, np.array(0), new))
        changes = (changed > score) & (position % _SIXTEENTH == 0) & (steps > 0)
        score, meter = np.where(changes, changed, score), np.where(changes, new, meter)
        position = np.where(changes, 0, position)

    order = np.argsort(-score, axis=None)[: 2 * options.beam]
    parent, step = np.divmod(order, steps.shape[1])
    keys = (position[parent, step] * len(tables.lengths) + meter[parent, step]) * 2
    kept = np.sort(np.unique(keys + beam.is_free[parent], return_index=True)[1])[: options.beam]
    chosen = parent, _ = parent[kept], step[kept]
    drift = np.where(beam.is_free[parent], _FREE_DRIFT, options.drift)
    quarters = steps[chosen] / TICKS
    updated = kalman.updated_states(states[parent], quarters, paused, time, jitter[parent], drift)
    extended = _Beam(score[chosen], position[chosen], meter[chosen], beam.is_free[parent], updated)
    return extended, parent, steps[chosen]
