"""Seconds of audio trained a second, and how much of the machine a step uses."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import torch
from torch.utils.flop_counter import FlopCounterMode

from benchmarks.project import set_params
from kernscribe.project.params import Params
from kernscribe.project.storage import index
from model.train import prepare
from model.training.data import Draw
from model.training.loop import Run

_WARM_UP_STEPS = 2
"""So many first steps are not timed."""
_COUNTED_STEPS = 3
"""Operations are counted over this many steps."""
_MATRIX = 2048
"""The machine's peak speed is measured with square matrices of this many rows."""


class Speed(NamedTuple):
    audio_seconds_a_second: float
    flops: float
    loader_wait: float
    precision: str


def measure(system: str, steps: int, precision: str, *, count_flops: bool = False) -> Speed:
    """Run the real training loop for some steps, after a warm-up."""
    training = f"systems.{system}.training"
    set_params(
        {
            "system": system,
            "train.precision": precision,
            f"{training}.steps": _WARM_UP_STEPS + steps,
            f"{training}.sort_first_epoch": False,  # It would start with the shortest samples.
        }
    )
    run, _, _ = prepare(Params())
    with closing(run.train), closing(run.validation):
        for done in run.steps():
            if done == _WARM_UP_STEPS:
                run.seconds_waiting = run.seconds_stepping = 0
        timed = range(_WARM_UP_STEPS, _WARM_UP_STEPS + steps)
        batches = map(run.plan.batch, timed)
        frames = sum(int(run.train.frames[indices].sum()) for indices in batches)
        seconds = run.seconds_waiting + run.seconds_stepping
        return Speed(
            frames / index.read_features().frame_rate / seconds,
            frames * _flops_a_frame(run) / seconds if count_flops else 0,
            run.seconds_waiting / seconds,
            run.trainer.fabric.strategy.precision.precision,
        )


def _flops_a_frame(run: Run) -> float:
    """Count the matrix products and convolutions of whole steps, for each frame, padding included.

    Only real frames are then credited. oneDNN is off, since the counter cannot see into its LSTM.
    """
    frames = 0
    with (
        torch.backends.mkldnn.flags(enabled=False, allow_tf32=None),
        FlopCounterMode(display=False) as counter,
    ):
        for indices in map(run.plan.batch, range(_COUNTED_STEPS)):
            batch = run.train[Draw(indices)]
            run.trainer.step(batch, rate=0, weight=1)
            frames += batch.spectrograms.shape[0] * batch.spectrograms.shape[1]
    return float(counter.get_total_flops() / frames)


def matmul_flops() -> dict[str, float]:
    """Return the FLOP/s of a float32 matrix product, by each of torch's two CPU libraries."""
    a, b = torch.randn(2, _MATRIX, _MATRIX)
    x, weight = a.to_mkldnn(), b.to_mkldnn()
    return {
        "blas": _best_flops(lambda: a @ b),
        "onednn": _best_flops(lambda: torch.nn.functional.linear(x, weight)),
    }


def _best_flops(product: Callable[[], object]) -> float:
    times = []
    for _ in range(10):
        started = time.perf_counter()
        product()
        times.append(time.perf_counter() - started)
    return 2 * _MATRIX**3 / min(times)
