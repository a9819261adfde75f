"""The beam search for the step from each row to the next, under a tempo that may change.

Scores are log-probabilities, in nats, and places are in `TICKS`.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from kernscribe.io.progress import Progress
from kernscribe.tokenisers.timed.onsets import Floats, Ints
from kernscribe.tokenisers.timed.written import TICKS
from kernscribe.transcription.decoding import kalman
from kernscribe.transcription.decoding.notator.evidence import Evidence
from kernscribe.transcription.decoding.options import DecodeOptions

_FREE_JITTER, _FREE_DRIFT = 0.03, 0.03
"""Half of the first hypotheses keep time as strictly as the options say, and half this freely."""
_TEMPO_DEVIATION = 0.08
"""The relative standard deviation of the first tempo."""
_EIGHTH = TICKS // 2
"""A hypothesis knows its place within an eighth, of which nearly any bar has a whole number."""
_SIXTEENTH = TICKS // 4
"""A step outside the vocabulary is a whole number of these."""


class _Beam(NamedTuple):
    """The hypotheses, each a row of every array. `is_free` is 1 for those that keep free time."""

    score: Floats
    phase: Ints
    is_free: Ints
    kalman_states: Floats


class _Search:
    """The weighted scores of each row's place within an eighth, and of its step to the next row."""

    def __init__(self, evidence: Evidence, options: DecodeOptions) -> None:
        self.options, self.times = options, evidence.onsets.times.tolist()
        halves = evidence.scores("subdivision").reshape(-1, 2, _EIGHTH)
        self.phase = options.context_weight * np.logaddexp(halves[:, 0], halves[:, 1])
        self.step = options.duration_weight * evidence.scores("step")
        self.steps = np.array([*evidence.tokeniser.steps, 0])
        self.is_paused = (evidence.heads["fermata"].argmax(axis=2) & evidence.onsets.starts).any(1)
        self.jitters = np.array([options.jitter, _FREE_JITTER])
        self.drifts = np.array([options.drift, _FREE_DRIFT])
        # A timing score is 0 at best, so the wider spread of free time is paid for separately.
        self.spread_costs = options.timing_weight * np.log(self.jitters / options.jitter)

    def first_beam(self, tempo: float) -> _Beam:
        """Start from the likeliest places, each in strict and in free time."""
        best = np.argsort(-self.phase[0], kind="stable")[: self.options.beam]
        states = [
            kalman.initial_states(
                self.times[0], np.full(len(best), tempo), _TEMPO_DEVIATION, jitter
            )
            for jitter in self.jitters
        ]
        phase, is_free = np.tile(best, 2), np.repeat([0, 1], len(best))
        return _Beam(self.phase[0, phase], phase, is_free, np.concatenate(states))

    def extended(self, beam: _Beam, row: int) -> tuple[_Beam, Ints, Ints]:
        """Return the best hypotheses one row on, with the parent and the step of each."""
        states, paused, time = beam.kalman_states, self.is_paused[row - 1], self.times[row]
        jitter, width = self.jitters[beam.is_free], self.options.beam
        steps = self.steps[None].repeat(len(states), axis=0)  # (hypotheses, steps)
        quarters = (time - states[:, kalman.TIME]) / states[:, kalman.PERIOD]
        steps[:, -1] = _SIXTEENTH * np.maximum(1, np.rint(quarters * (TICKS / _SIXTEENTH)))
        timing = kalman.timing_score(states[:, None], steps / TICKS, paused, time, jitter[:, None])
        phase = (beam.phase[:, None] + steps) % _EIGHTH
        score = (beam.score - self.spread_costs[beam.is_free])[:, None] + self.step[row - 1]
        score += self.options.timing_weight * timing + self.phase[row].take(phase)

        # Of the hypotheses with one phase, one last step and one kind of time, the best is kept.
        order = np.argsort(-score, axis=None)[: 2 * width]
        keys = (phase + _EIGHTH * (beam.is_free[:, None] + 2 * steps)).take(order)
        kept = order[np.sort(np.unique(keys, return_index=True)[1])[:width]]
        parent, taken = kept // steps.shape[1], steps.take(kept)
        is_free = beam.is_free[parent]
        updated = kalman.updated_states(
            states[parent], taken / TICKS, paused, time, jitter[parent], self.drifts[is_free]
        )
        return _Beam(score.take(kept), phase.take(kept), is_free, updated), parent, taken


def find_places(evidence: Evidence, options: DecodeOptions, progress: Progress) -> list[int]:
    """Return each row's ticks from the first."""
    search, history = _Search(evidence, options), []
    beam = search.first_beam(evidence.tempos[0])
    for row in progress(range(1, len(search.times)), "writing"):
        beam, parents, steps = search.extended(beam, row)
        history.append((parents, steps))
    best, taken = beam.score.argmax(), []
    for parents, steps in reversed(history):
        taken.append(int(steps[best]))
        best = parents[best]
    return list(accumulate(reversed(taken), initial=0))
