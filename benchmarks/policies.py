"""``python -m benchmarks.policies FOLDER``: real and synthetic training data, cross-validated.

The solo recordings are cut into a manifest, and each policy is run for each system and fold.
"""

import argparse
import csv
import json
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

from benchmarks.project import DATA_STAGES, run_module, scratch_project, set_params
from benchmarks.recorded import Recording, find_recordings
from kernscribe import score_to_kern
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.project.storage.layout import METRICS, RESULTS
from model.sweep import summarise

FOLDS = 3
"""The recordings are cross-validated in this many folds."""
POLICIES = {
    "real only": {"share": 1.0, "policy": "mixed"},
    "synthetic only": {"share": 0.0, "policy": "mixed"},
    "mixed": {"share": 0.5, "policy": "mixed"},
    "fine-tuned": {"share": 0.5, "policy": "fine_tune"},
}
SYSTEMS: dict[str, dict[str, object]] = {
    "rows": {
        "network.channels": 16,
        "network.units": 64,
        "training.batch_size": 8,
        "training.steps": 300,
        "training.validate_every": 150,
    },
    "martinez2023": {
        "network.blank_bias": 6,
        "training.steps": 800,
        "training.validate_every": 200,
    },
}
"""What each system changes in its ``small`` setting, so that a run takes a minute or two."""
_SECONDS = 4, 7
"""A cut is the fewest bars that last longer than a number of seconds drawn from this range."""
_EARLY = 0.03
"""A cut starts this many seconds before its barline, so as to keep the first attack."""


def cuts(recording: Recording) -> Iterator[tuple[float, float, int, int]]:
    """Yield a cut from each bar: its seconds, and its first and last bars, counted from 1."""
    times = [max(0, time - _EARLY) for time in recording.bar_times()]
    rng = random.Random(recording.piece + recording.kind)
    for start, time in enumerate(times):
        least = rng.uniform(*_SECONDS)
        if stop := next((n for n in range(start, len(times)) if times[n] - time > least), None):
            yield round(time, 3), round(times[stop], 3), start + 1, stop


def write_manifest(recordings: list[Recording], folder: Path) -> None:
    folder.mkdir()
    with (folder / "manifest.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["audio", "score", "work", "start", "end", "first_bar", "last_bar"])
        for recording in recordings:
            name = f"{recording.piece}-{recording.kind}"
            audio = folder / f"{name}{recording.audio.suffix}"
            audio.symlink_to(recording.audio)
            bars = (replace(bar, number=n) for n, bar in enumerate(recording.score.bars, 1))
            kern = score_to_kern(replace(recording.score, bars=tuple(bars)))
            atomic.write_text(folder / f"{name}.krn", kern)
            rows.writerows(
                [audio.name, f"{name}.krn", recording.piece, *c] for c in cuts(recording)
            )


def measure(recordings: list[Recording], systems: list[str]) -> dict[tuple[str, str], list[float]]:
    """Return each system's and policy's test SER in each fold."""
    write_manifest(recordings, Path("recordings"))
    set_params({"corpus": "recordings", "size": "small"})
    set_params({"fragment.splits.folds": FOLDS, "evaluate.variants": []})
    # The scores give no usable tempo, so the synthetic side is given usual ones.
    set_params({"corpora.recordings.tempo.overrides": {"bwv1002*": 170, "*": 76}})
    set_params({"corpora.recordings.augment.tempo_spread": 0.2})
    for system in systems:
        set_params({f"systems.{system}.{key}": value for key, value in SYSTEMS[system].items()})
    for stage in DATA_STAGES[: DATA_STAGES.index("fragment")]:
        run_module(f"pipeline.{stage}")
    results: dict[tuple[str, str], list[float]] = {key: [] for key in product(systems, POLICIES)}
    for system, fold in product(systems, range(FOLDS)):
        set_params({"system": system, "fragment.splits.fold": fold})
        for stage in DATA_STAGES[DATA_STAGES.index("fragment") :]:
            run_module(f"pipeline.{stage}")
        for policy, real in POLICIES.items():
            set_params({f"train.real.{key}": value for key, value in real.items()})
            for stage in ("train", "export", "evaluate"):
                run_module(f"model.{stage}")
            results[system, policy].append(json.loads(METRICS.read_bytes())["test"]["ser"])
            print(f"{system}, fold {fold}, {policy}: {results[system, policy][-1]}", flush=True)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.policies")
    parser.add_argument("folder", type=Path, help="holds bach10, violin and kern/chorales")
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=SYSTEMS)
    arguments = parser.parse_args()
    solos = [each for each in find_recordings(arguments.folder.resolve()) if each.kind != "mix"]
    with scratch_project():
        results = measure(solos, [system for system in SYSTEMS if system in arguments.systems])
    table = []
    for (system, policy), folds in results.items():
        _, mean, deviation, _ = summarise(folds)
        table.append({"system": system, "policy": policy, "ser": folds})
        print(f"{system}, {policy}: SER {mean:.1f} ± {deviation:.1f}")
    atomic.write_json(RESULTS / "policies.json", table)


if __name__ == "__main__":
    run(main)
