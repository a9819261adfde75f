"""A stage's folder."""

import shutil

from kernscribe.io import atomic
from kernscribe.project.storage.layout import DATA


def clear(stage: str) -> None:
    """Remove a stage's earlier output. DVC does so too, but a stage may be run without it."""
    shutil.rmtree(DATA / stage, ignore_errors=True)


def leave_no_scores(stage: str) -> None:
    """Later stages depend on the folder of ``**kern``, and DVC would not restore an empty one."""
    atomic.write_text(
        DATA / stage / "kern/none.txt", "A corpus of timed notes has no scores here.\n"
    )
