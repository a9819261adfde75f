"""``make bench-scale``: time, peak memory and disk at one and ten times the default corpus.

Transposition is off and training is a few steps, to keep it to minutes. The larger corpus is ten
copies of each score, which are fragmented and performed differently since their ids differ.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.project import DATA_STAGES, machine, run_module, scratch_project, set_params
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.project.storage.layout import DATA, RESULTS, work_path


def disk_megabytes(*folders: Path) -> int:
    """Return the size of these folders' files. A file that has several names is counted once."""
    states = (path.lstat() for folder in folders for path in folder.rglob("*") if path.is_file())
    return round(sum({state.st_ino: state.st_size for state in states}.values()) / 1e6)


def measure(scores: Path, copies: int, *, reuse_notes: bool) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder, scratch_project():
        for copy in range(copies):
            shutil.copytree(scores, Path(folder, f"copy{copy}"))
        set_params(
            {
                "source.folder": folder,
                "corpora.chorales.augment.transpositions": 0,
                "synthesize.reuse_notes": reuse_notes,
                "systems.rows.training.steps": 20,
            }
        )
        stages = [run_module(f"pipeline.{stage}", watch_memory=True) for stage in DATA_STAGES]
        _, training_peak = run_module("model.train", watch_memory=True)
        run_module("dvc", "commit", "--force", *DATA_STAGES)
        return {
            "scores": sum(1 for _ in Path(folder).rglob("*.krn")),
            "data_seconds": round(sum(seconds for seconds, _ in stages)),
            "data_peak_mb": round(max(peak for _, peak in stages)),
            "training_peak_mb": round(training_peak),
            "status_seconds": round(run_module("dvc", "status", *DATA_STAGES)[0], 1),
            "data_mb": disk_megabytes(DATA),
            "disk_mb": disk_megabytes(DATA, Path(".dvc/cache"), work_path()),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reuse-notes", action="store_true", help="set synthesize.reuse_notes")
    reuse_notes = parser.parse_args().reuse_notes
    with scratch_project():
        for stage in DATA_STAGES[:2]:
            run_module(f"pipeline.{stage}")
        scores = (DATA / "source/kern").resolve()
        results = {f"{n}x": measure(scores, n, reuse_notes=reuse_notes) for n in (1, 10)}
    results["machine"] = machine() | {"reuse_notes": reuse_notes}
    atomic.write_json(RESULTS / "scale.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
