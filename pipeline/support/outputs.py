"""A stage's folder."""

import shutil

from kernscribe.storage.layout import DATA


def clear(stage: str) -> None:
    """Remove a stage's earlier output. DVC does so too, but a stage may be run without it."""
    shutil.rmtree(DATA / stage, ignore_errors=True)
