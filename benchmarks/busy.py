"""``python -m benchmarks.busy``: how much longer training takes beside one busy process.

``make bench`` reports the same figure. Alone, this prepares only a few chorales, and takes about a
minute. It adds its results to ``results/bench.json``.
"""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext

import torch

from benchmarks.project import DATA_STAGES, machine, run_module, scratch_project, set_params
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.project.params import Params
from kernscribe.project.storage.layout import RESULTS
from model.train import prepare

_CHORALES = [{"name": "bach", "music21": "bach/bwv2[56]?.mxl"}]
"""These are enough to fill batches like those of the default run."""
_STEPS = 15
"""So many steps are timed in each round, alone and then again beside the busy process."""
_ROUNDS = 3
"""The two take turns this many times, so that a change in the machine's speed affects both."""
_SPIN = """
import os
parent = os.getppid()
print(flush=True)
while os.getppid() == parent:
    sum(range(100_000))
"""
"""The busy program, which ends by itself if the benchmark is killed."""


@contextmanager
def busy_process() -> Iterator[None]:
    """Keep one core busy, at this process's own priority."""
    with subprocess.Popen([sys.executable, "-c", _SPIN], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout
            process.stdout.readline()
            yield
        finally:
            process.kill()


def measure() -> dict[str, object]:
    """Time the same steps of the default system, on the current project's data, both ways."""
    set_params({"system": "rows", "train.device": "cpu", "train.precision": "auto"})
    set_params({"systems.rows.training.steps": _STEPS})
    training, _, _ = prepare(Params())
    seconds = {"alone": 0.0, "busy": 0.0}
    with closing(training.train), closing(training.validation):
        list(training.steps())  # The first pass compiles each batch's kernels.
        for name in [*seconds] * _ROUNDS:
            training.progress.step = 0
            with busy_process() if name == "busy" else nullcontext():
                started = time.perf_counter()
                list(training.steps())
                seconds[name] += time.perf_counter() - started
    a_step = {name: round(total / _ROUNDS / _STEPS, 3) for name, total in seconds.items()}
    return {
        "busy_slowdown": round(seconds["busy"] / seconds["alone"], 2),
        "seconds_a_step": a_step | {"threads": torch.get_num_threads()},
    }


def main() -> None:
    with scratch_project():
        set_params({"corpus": "chorales", "corpora.chorales.sources": _CHORALES})
        set_params({"corpora.chorales.augment.transpositions": 0, "compute.workers": 1})
        set_params({"fragment.splits": {"validation": 0.1, "test": 0.1, "folds": 10}})
        for stage in DATA_STAGES:
            run_module(f"pipeline.{stage}")
        results = measure()
    path = RESULTS / "bench.json"
    earlier = json.loads(path.read_bytes()) if path.exists() else {"machine": machine()}
    atomic.write_json(path, earlier | results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
