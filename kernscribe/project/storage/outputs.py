"""Prepare a stage's output folder."""

import shutil

from kernscribe.io import atomic
from kernscribe.project.storage.layout import DATA


def clear(stage: str) -> None:
    """Remove a stage's earlier output. DVC does so too, but a stage may be run without it."""
    shutil.rmtree(DATA / stage, ignore_errors=True)


def leave_no_scores(stage: str) -> None:
    """Write a placeholder in a stage's folder of ``**kern``, since DVC would not restore it
    empty."""
    atomic.write_text(
        DATA / stage / "kern/none.txt", "A corpus of timed notes has no scores here.\n"
    )
