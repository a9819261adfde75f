"""A scratch project, in which the real stages are run and timed."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path

import psutil
import torch
from ruamel.yaml import YAML

from kernscribe.cli.init import lay_out
from kernscribe.errors import KernscribeError
from model.training.hardware import cpu_name

DATA_STAGES = (
    "locate",
    "source",
    "clean",
    "tempo",
    "fragment",
    "augment",
    "synthesize",
    "features",
)


@contextmanager
def scratch_project() -> Iterator[None]:
    """Work in a new project, with no finished work to reuse."""
    os.environ.pop("DVC_ROOT", None)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Every stage would compile its code anew.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        lay_out(Path(folder))
        yield


def set_params(changes: Mapping[str, object]) -> None:
    """Change ``params.yaml``, by dotted keys."""
    yaml, path = YAML(), Path("params.yaml")
    params = yaml.load(path)
    for dotted, value in changes.items():
        *parents, key = dotted.split(".")
        section = params
        for parent in parents:
            section = section[parent]
        section[key] = value
    yaml.dump(params, path)


def run_module(*arguments: str, watch_memory: bool = False) -> tuple[float, float]:
    """Run ``python -m``. Return its seconds and, if watched, the peak MB of all its processes."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([sys.executable, "-m", *arguments], stdout=log, stderr=log)
        while watch_memory and process.poll() is None:
            peak = max(peak, _resident_bytes(process.pid))
            time.sleep(0.2)
        if process.wait():
            log.seek(0)
            raise KernscribeError(f"{' '.join(arguments)} failed: {log.read()[-1000:]}")
    return time.perf_counter() - started, peak / 1e6


def _resident_bytes(pid: int) -> int:
    try:
        parent = psutil.Process(pid)
        return sum(p.memory_info().rss for p in (parent, *parent.children(recursive=True)))
    except psutil.Error:  # One of them has just ended.
        return 0


def machine() -> dict[str, object]:
    return {"cpu": cpu_name(), "cores": os.cpu_count(), "torch": torch.__version__}
