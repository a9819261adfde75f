"""A tiny project on disk, in which the real stages run as real processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir
from pathlib import Path

import pandas as pd

from benchmarks.project import DATA_STAGES, set_params
from kernscribe.cli.init import lay_out
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.storage.layout import TABLES
from tests.helpers.forking import run_forked
from tests.helpers.scores import random_score

ALL_STAGES = (*DATA_STAGES, "train", "export", "evaluate", "report")
TINY = {
    "corpus": "own",
    "compute.workers": 1,
    "train.threads": 1,
    "train.device": "cpu",
    "train.checkpoint_every": 5,
    "fragment.splits": {"validation": 0.25, "test": 0.25},
    "corpora.own.augment.transpositions": 1,
    "systems.rows.network.channels": 4,
    "systems.rows.network.units": 16,
    "systems.rows.network.dropout": 0.1,
    "systems.rows.training.steps": 10,
    "systems.rows.training.validate_every": 5,
    "systems.rows.training.batch_size": 4,
}


def command(stage):
    return [sys.executable, "-m", f"{'pipeline' if stage in DATA_STAGES else 'model'}.{stage}"]


def environment(**extra):
    dropped = ("DVC_", "GIT_", "PYTHONDONTWRITEBYTECODE")  # Every stage would compile anew.
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(dropped)}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    identity = {
        f"GIT_{who}_{what}": "test" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")
    }
    return inherited | identity | {"PATH": path, "DVC_NO_ANALYTICS": "1"} | extra


def write_scores(folder, names, *, bars=7):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        score = random_score(name, bars=bars, tempo=150, simple=True)
        (folder / f"{name}.krn").write_text(score_to_kern(score))


class Project:
    def __init__(self, root):
        self.root = root

    @classmethod
    def create(cls, parent):
        project = cls(parent / "project")
        project.root.mkdir()
        lay_out(project.root)
        write_scores(project.root / "scores", [f"piece{number}" for number in range(8)])
        project.set(TINY)
        return project

    def copy(self, parent):
        copy = Project(Path(shutil.copytree(self.root, parent / "project", symlinks=True)))
        (copy / "data/folder").unlink()
        (copy / "data/folder").symlink_to(copy / "scores")
        return copy

    def __truediv__(self, path):
        return self.root / path

    def set(self, changes):
        with chdir(self.root):
            set_params(changes)

    def call(self, *arguments, env=None, **options):
        """Run a command. One of kernscribe's own is forked, unless it needs a special start."""
        if not env and not options and sys.platform == "linux":
            if arguments[0] == "kernscribe":
                script = Path(sys.executable).with_name("kernscribe")
                return run_forked([script, *arguments[1:]], self.root, environment())
            if arguments[:2] == (sys.executable, "-m"):
                return run_forked(arguments[1:], self.root, environment())
        env = environment(**(env or {}))
        return subprocess.run(
            arguments, cwd=self.root, env=env, capture_output=True, text=True, **options
        )

    def output(self, *arguments):
        done = self.call(*arguments)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def run(self, *stages):
        return "".join(self.output(*command(stage)) for stage in stages)

    def refusal(self, stage, **options):
        """Run a stage that must fail with one message and no traceback, and return that."""
        done = self.call(*command(stage), **options)
        assert done.returncode == 1, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done.stderr.strip().split("\n")[-1]

    def kill_when(self, arguments, ready):
        """Start a command, and `kill -9` its process group as soon as `ready()`."""
        process = subprocess.Popen(
            arguments,
            cwd=self.root,
            env=environment(),
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            while not ready():
                assert process.poll() is None, "it ended before it could be killed"
                time.sleep(0.005)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def table(self, name):
        return pd.read_parquet(self.root / TABLES[name][1])

    def checksums(self, *folders):
        files = (
            path for folder in folders for path in (self.root / folder).rglob("*") if path.is_file()
        )
        return {str(path.relative_to(self.root)): file_checksum(path) for path in files}
