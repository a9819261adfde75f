"""Evaluate a model folder on the project's held-out samples, and write all the results."""

import shutil
from pathlib import Path
from typing import Any

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.kern.labels import label_voices
from kernscribe.performance import is_speech
from kernscribe.project.params import Params
from kernscribe.project.storage import index
from kernscribe.project.storage.layout import METRICS, PLOTS
from kernscribe.project.workers import Compute
from kernscribe.transcription.decoding import DecodeOptions
from kernscribe.transcription.model_folder import TrainedModel
from model.evaluation.figures import kinds_figure, save_figure
from model.evaluation.held_out import load_model
from model.evaluation.scores import evaluate_scores
from model.evaluation.segments import evaluate_segments


def write_results(
    folder: Path,
    results: Path,
    params: Params,
    options: DecodeOptions | None = None,
    names: dict[str, Any] | None = None,
) -> None:
    """Write the metrics, predictions and plots.

    Args:
        folder: The model's folder.
        results: The folder to write to.
        params: The project's parameters.
        options: How to decode a score, if not as the model's card says.
        names: Further entries for the metrics, which say what was tested.
    """
    model, plots = load_model(folder), results / PLOTS.name
    _check_fit(model, folder, params.corpus)
    compute = Compute(workers=params.get("compute", Compute).workers)  # Its files are local.
    shutil.rmtree(plots, ignore_errors=True)
    metrics = {"corpus": params.corpus, "system": model.card["system"], **(names or {})}
    if model.is_note_level:
        metrics |= evaluate_segments(folder, results, compute)
    else:
        metrics |= evaluate_scores(folder, results, params, options or model.decoding, compute)
    trained_on = model.card.get("data", {})
    metrics["train"] = {key: trained_on.get(key) for key in ("samples", "hours", "too_dense")}
    atomic.write_json(results / METRICS.name, metrics)
    kinds = metrics["test"]["errors"]
    columns = ["points"] if model.is_note_level else ["points", "wer"]
    rows = [{"kind": kind, **dict.fromkeys(columns, points)} for kind, points in kinds.items()]
    atomic.write_json(results / "error_kinds.json", rows)
    save_figure(kinds_figure(kinds), plots / "error_kinds.png")


def _check_fit(model: TrainedModel, folder: Path, corpus: str) -> None:
    """Refuse a model whose output cannot be compared with the corpus's labels."""
    row = next(row for row in index.read_split("test") if row["label"])
    if model.is_note_level:
        hears, has = (
            "speech" if each else "music"
            for each in (model.note_tokeniser.is_speech, is_speech(row["label"]))
        )
        if hears != has:
            raise KernscribeError(f"{folder} hears {hears}, but the corpus {corpus} is {has}")
    elif index.is_segment(row):
        raise KernscribeError(
            f"{folder} writes scores, but the corpus {corpus} has only timed notes to compare with"
        )
    elif (voices := label_voices(row["label"])) != (own := model.tokeniser.voices):
        remedy = f"set corpora.{corpus}.voices to [{voices}, {own}], which adds silent ones"
        raise KernscribeError(
            f"{folder} writes {own} voices, but the corpus {corpus} has {voices}"
            + f"; {remedy}" * (voices < own)
        )
