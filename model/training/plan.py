"""Each step's samples and learning rate. Neither depends on the steps before it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kernscribe.project.fingerprints import seed_for
from model.training.data import Indices, Samples
from model.training.params import RealParams, Recipe


def real_recordings(recordings: Iterable[str], share: float, seed: int) -> set[str]:
    """Choose the recordings to train on: at least one, unless `share` is 0."""
    order = sorted(set(recordings), key=lambda name: seed_for(seed, "real", name))
    return set(order[: max(round(share * len(order)), share > 0)])


class Phase(NamedTuple):
    """A run of steps with its own samples, and a whole learning-rate schedule."""

    steps: range
    samples: Indices


class Plan:
    """Training has one phase, or for fine-tuning a synthetic one and then a real one."""

    def __init__(self, samples: Samples, recipe: Recipe, real: RealParams, seed: int) -> None:
        self._samples, self._recipe, self._seed = samples, recipe, seed
        self.epoch_steps = self._epoch_steps(len(samples))
        self.total_steps = total = recipe.total_steps(self.epoch_steps)
        self._phases = [Phase(range(total), np.arange(len(samples)))]
        if real.policy == "fine_tune" and 0 < samples.real.sum() < len(samples):
            switch = round(total * (1 - real.fine_tune_share))
            self._phases = [
                Phase(range(switch), np.flatnonzero(~samples.real)),
                Phase(range(switch, total), np.flatnonzero(samples.real)),
            ]
        self._epoch: tuple[int, list[Indices]] = -1, []

    def _epoch_steps(self, samples: int) -> int:
        return -(-samples // self._recipe.step_size)

    def _locate(self, step: int) -> tuple[Phase, int, int]:
        """Return a step's phase, its index within the phase, and the steps in one of the phase's
        epochs."""
        phase = next(phase for phase in self._phases if step in phase.steps)
        return phase, step - phase.steps.start, self._epoch_steps(len(phase.samples))

    def rate(self, step: int) -> float:
        phase, place, epoch_steps = self._locate(step)
        return self._recipe.rate(place, len(phase.steps), epoch_steps)

    def batch(self, step: int) -> Indices:
        phase, place, epoch_steps = self._locate(step)
        epoch, place = divmod(place, epoch_steps)
        if self._epoch[0] != step - place:
            rng = np.random.default_rng(seed_for(self._seed, "epoch", epoch))
            in_order = self._recipe.sort_first_epoch and not epoch
            size, chosen = self._recipe.step_size, phase.samples
            self._epoch = (
                step - place,
                self._samples.by_length(size, None if in_order else rng, chosen),
            )
        return self._epoch[1][place]
