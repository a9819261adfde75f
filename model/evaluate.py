"""Stage ``evaluate``: metrics on the held-out splits, and each prediction beside its reference."""

import shutil
from typing import Any

from kernscribe.io import atomic
from kernscribe.io.process import run_stage
from kernscribe.project.params import Params
from kernscribe.project.storage.layout import METRICS, MODEL, PLOTS, RESULTS
from kernscribe.project.workers import Compute
from kernscribe.transcription.model_folder import TrainedModel
from model.evaluation.figures import kinds_figure, save_figure
from model.evaluation.scores import evaluate_scores
from model.evaluation.segments import evaluate_segments


def main() -> None:
    params, model = Params(), TrainedModel(MODEL)
    compute = Compute(workers=params.get("compute", Compute).workers)  # Its files are local.
    shutil.rmtree(PLOTS, ignore_errors=True)
    metrics: dict[str, Any] = {"corpus": params.corpus, "system": model.card["system"]}
    metrics |= (
        evaluate_segments(compute) if model.is_note_level else evaluate_scores(params, compute)
    )
    metrics["train"] = {key: model.card["data"][key] for key in ("samples", "hours", "too_dense")}
    atomic.write_json(METRICS, metrics)
    kinds = metrics["test"]["errors"]
    names = ["points"] if model.is_note_level else ["points", "wer"]
    rows = [{"kind": kind, **dict.fromkeys(names, points)} for kind, points in kinds.items()]
    atomic.write_json(RESULTS / "error_kinds.json", rows)
    save_figure(kinds_figure(kinds), "error_kinds")


if __name__ == "__main__":
    run_stage("model.evaluate")
