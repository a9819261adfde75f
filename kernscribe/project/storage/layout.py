"""Where a project keeps things, relative to its root."""

import os
from contextlib import suppress
from pathlib import Path

from kernscribe.errors import KernscribeError
from kernscribe.project.storage import locks

DATA = Path("data")
RESULTS = Path("results")
CHECKPOINT = Path("checkpoints/best.safetensors")
MODEL = Path("exported")
CURVES = RESULTS / "training"
PLOTS = RESULTS / "plots"
REPORT = RESULTS / "report.html"
METRICS = RESULTS / "metrics.json"

TABLES = {
    "sources": ("source", DATA / "source/sources.parquet"),
    "recordings": ("source", DATA / "source/recordings.parquet"),
    "scores": ("clean", DATA / "clean/scores.parquet"),
    "pieces": ("clean", DATA / "clean/pieces.parquet"),
    "findings": ("clean", DATA / "clean/findings.parquet"),
    "markings": ("tempo", DATA / "tempo/markings.parquet"),
    "fragments": ("fragment", DATA / "fragment/fragments.parquet"),
    "unused": ("fragment", DATA / "fragment/unused.parquet"),
    "performances": ("augment", DATA / "augment/performances.parquet"),
    "samples": ("augment", DATA / "augment/samples.parquet"),
    "takes": ("synthesize", DATA / "synthesize/takes.parquet"),
    "notes": ("synthesize", DATA / "synthesize/notes.parquet"),
    "index": ("features", DATA / "features/index.parquet"),
    "predictions": ("evaluate", RESULTS / "predictions.parquet"),
}
"""Each table's stage and path."""


def kern_path(stage: str, score: str) -> Path:
    """Return the ``**kern`` file that ``source``, ``clean`` or ``tempo`` leaves for a score."""
    return DATA / stage / "kern" / f"{score}.krn"


def project_root() -> Path:
    """Return the project's own folder, even inside the copy in which a queued experiment runs."""
    return Path(os.environ.get("DVC_ROOT", ".")).resolve()


def work_path(*parts: str) -> Path:
    """Return a place in ``.work/``, for work that must outlive an interruption.

    DVC never clears it. Nor does `trim_work` while this process runs, and after that it goes by
    the time of this call.
    """
    work = project_root() / ".work"
    path = work.joinpath(*parts)
    if parts:
        locks.hold(work / parts[0])
        with suppress(OSError):  # It may not exist yet.
            os.utime(path)
    return path


def damaged_file_error(path: Path, stage: str, cause: object) -> KernscribeError:
    """Return the error for a stage's missing or damaged file."""
    if not path.exists():
        return KernscribeError(f"{path} is missing; make it with `dvc repro {stage}`")
    command = f"dvc repro --force --single-item {stage}"
    return KernscribeError(f"{path} is truncated or damaged ({cause}); rebuild it with `{command}`")
