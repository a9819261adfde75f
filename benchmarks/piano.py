"""``python -m benchmarks.piano FOLDER``: the note-level systems on a folder of performed MIDI.

Every run is the pipeline's own, in the small setting, on one thread.
"""

import argparse
import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import rival
from benchmarks.project import DATA_STAGES, run_module, scratch_project, set_params
from kernscribe.io import atomic
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.process import run
from kernscribe.io.progress import QUIET
from kernscribe.metrics import ratios
from kernscribe.metrics.notes import SCORES, score_notes
from kernscribe.performance import PlayedNote
from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import METRICS, MODEL, REPORT, RESULTS
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.notes import transcribe_notes
from pipeline.corpora.pieces import piece_to_notes

SHORT_STEPS = 1000
"""Each of the `SHORT` runs takes this many steps."""
_PLAIN = {"network.front_end": "plain", "network.regression": "none"}
# Global attention trains on whole segments, since it must learn how long the test's are.
_GLOBAL = {
    "network.attention_reach": None,
    "augmentation.excerpt_frames": None,
    "training.batch_size": 3,
}

Run = tuple[str, dict[str, Any]]
"""A system, and changes to its section."""

FULL: dict[str, Run] = {
    "onsets_frames": ("onsets_frames", {}),
    "event_seq2seq": ("event_seq2seq", {}),
    "pitch_ctc-hcqt": ("pitch_ctc", {}),
    "pitch_ctc-cqt": ("pitch_ctc", {"features.kind": "cqt"}),
}
SHORT: dict[str, Run] = {
    "baseline": ("onsets_frames", _PLAIN | {"network.stacks": "baseline"}),
    "onsets": ("onsets_frames", _PLAIN | {"network.stacks": "onsets"}),
    "full": ("onsets_frames", _PLAIN),
    "highway": ("onsets_frames", _PLAIN | {"network.highway": True}),
    "dilation": ("onsets_frames", _PLAIN | {"network.dilation": True}),
    "both": ("onsets_frames", _PLAIN | {"network.highway": True, "network.dilation": True}),
    "attention": ("onsets_frames", _PLAIN | {"network.attention": True}),
    "unmasked": ("onsets_frames", _PLAIN | {"network.regression": "unmasked"}),
    "masked": ("onsets_frames", _PLAIN | {"network.regression": "masked"}),
    "harmonic": ("onsets_frames", {}),
    "events-local": ("event_seq2seq", {}),
    "events-global": ("event_seq2seq", _GLOBAL),
    "hcqt": ("pitch_ctc", {}),
    "cqt": ("pitch_ctc", {"features.kind": "cqt"}),
}


def measure(name: str) -> dict[str, Any]:
    """Train and evaluate one run in the current project, whose audio has been made."""
    system, changes = (FULL | SHORT)[name]
    if name in SHORT:
        changes = changes | dict.fromkeys(
            ("training.steps", "training.validate_every"), SHORT_STEPS
        )
    set_params({"system": system} | {f"systems.{system}.{k}": v for k, v in changes.items()})
    run_module("pipeline.features")
    seconds = {
        stage: run_module(f"model.{stage}")[0]
        for stage in ("train", "export", "evaluate", "report")
    }
    card, metrics = TrainedModel(MODEL).card, json.loads(METRICS.read_bytes())
    return {
        "training_minutes": round(seconds["train"] / 60, 1),
        **{key: card[key] for key in ("parameters", "decoding")},
        **{key: metrics[key] for key in ("test", "validation")},
    }


def beside_basic_pitch() -> dict[str, dict[str, float]]:
    """Transcribe each whole test piece from its audio file, and return the mean scores."""
    tested = {row["score"] for row in tables.read_rows("index") if row["split"] == "test"}
    audio = {row["score"]: Path(row["audio"]) for row in tables.read_rows("takes")}
    pieces = [piece for piece in tables.read_rows("pieces") if piece["score"] in tested]
    files = [Path(shutil.copy(audio[p["score"]], f"test{n}.flac")) for n, p in enumerate(pieces)]
    model = TrainedModel(MODEL)
    rival.install()
    estimates: dict[str, list[Sequence[PlayedNote]]] = {
        "kernscribe": [transcribe_notes(path, model, QUIET) for path in files],
        "basic_pitch": [read_midi(m).performance.notes for m in rival.basic_pitch(files, Path())],
    }
    results = {}
    for name, notes in estimates.items():
        scores = [ratios.values(s) for s in map(score_notes, map(piece_to_notes, pieces), notes)]
        results[name] = {key: round(float(np.mean([s[key] for s in scores])), 4) for key in SCORES}
    return results


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.piano")
    parser.add_argument("folder", type=Path, help="performed MIDI, such as ASAP's")
    parser.add_argument("--runs", nargs="+", choices=[*FULL, *SHORT], default=[*FULL, *SHORT])
    arguments = parser.parse_args()
    folder, results = arguments.folder.resolve(), (RESULTS / "piano").resolve()
    with scratch_project():
        set_params({"corpus": "piano", "source.folder": str(folder), "train.threads": 1})
        for stage in DATA_STAGES[:-1]:
            run_module(f"pipeline.{stage}")
        start = Path("params.yaml").read_text()
        for name in arguments.runs:
            Path("params.yaml").write_text(start)
            result = measure(name)
            if name == "onsets_frames":
                result["whole_pieces"] = beside_basic_pitch()
            shutil.copytree(MODEL, results / name / MODEL, dirs_exist_ok=True)
            shutil.copy(REPORT, results / name)
            atomic.write_json(results / name / "result.json", result)
            scores = {key: result["test"][key] for key in result["test"]["interval"]}
            print(
                name,
                f"{result['training_minutes']} min",
                scores,
                result.get("whole_pieces", ""),
                flush=True,
            )


if __name__ == "__main__":
    run(main)
