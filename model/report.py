"""Stage ``report``: one self-contained page on the trained model."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from kernscribe.io import atomic
from kernscribe.io.process import run_stage
from kernscribe.project.reports.engraving import engrave_pair
from kernscribe.project.reports.rendering import audio_uri, data_uri, figure_uri, render_page
from kernscribe.project.reports.roll import roll_values
from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import CURVES, METRICS, MODEL, PLOTS, REPORT
from model.evaluation.papers import NOTE_PAPERS, PAPERS, SPEECH_PAPERS

_VARIANTS = {"greedy": "greedy decoding", "tempo_hint": "true tempo as a hint"}


def curves_figure(metric: str) -> Figure:
    folder = CURVES / "plots/metrics"
    panels = {
        "Training loss": [folder / "loss.tsv"],
        f"Validation {metric.replace('_', ' ').upper()}": [folder / f"validation_{metric}.tsv"],
        "Blanks and entropy": [*folder.glob("validation_blank_*"), *folder.glob("*_entropy.tsv")],
        "Gradient norms": [*folder.glob("gradient_*")],
    }
    panels = {title: sorted(paths) for title, paths in panels.items() if paths}
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    for axes, (title, paths) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for path in paths:
            curve = pd.read_csv(path, sep="\t")
            label = path.stem.partition("_")[2].replace("_", " ")
            axes.plot(curve["step"], curve[path.stem], marker="o", markersize=3, label=label)
        axes.set(title=title, xlabel="step", xlim=(0, None), ylim=(0, None))
        axes.grid(alpha=0.3)
        if len(paths) > 1:
            axes.legend(fontsize=7)
    return figure


def examples(metric: str) -> list[dict[str, Any]]:
    """Return the best, median and worst test samples. Of equally good ones, the longest is best."""
    rows = tables.read_rows("predictions", ["id", "split", metric, "reference"])
    sign = -1 if metric.endswith("_f1") else 1
    ranked = sorted(
        (not row["reference"], sign * row[metric], -len(row["reference"].split()), row["id"])
        for row in rows
        if row["split"] == "test"
    )
    ids = [name for is_silent, *_, name in ranked if not is_silent]
    chosen = []
    for rank, place in (("Best", 0), ("Median", len(ids) // 2), ("Worst", -1)):
        prediction, sample = (
            tables.find_row(t, "id", ids[place]) for t in ("predictions", "index")
        )
        assert prediction
        assert sample
        example = {"id": ids[place], "rank": rank, "audio": audio_uri(sample, Path())}
        if metric != "wer":
            shown = {"roll": roll_values(prediction["reference"], prediction)}
            name = metric.replace("_f1", " F1").replace("per", "PER")
            figure = f"{name} {prediction[metric]:.3f}"
            chosen.append({**example, **shown, "figure": figure})
        else:
            scores = engrave_pair(prediction["reference_kern"], prediction["prediction_kern"])
            chosen.append({**example, "scores": scores, "figure": f"WER {prediction[metric]:.1f}"})
    return chosen


def main() -> None:
    metrics, card = (json.loads(path.read_bytes()) for path in (METRICS, MODEL / "card.json"))
    test, is_notator = metrics["test"], card["tokeniser"]["kind"] == "timed"
    metric = next(name for name in ("wer", "per", "part_f1", "note_f1", "token_f1") if name in test)
    ours = [
        ("Test", test),
        *(
            (f"Test, {name}", test[variant])
            for variant, name in _VARIANTS.items()
            if variant in test
        ),
    ]
    page = render_page(
        "report.html" if metric == "wer" else "segments_report.html",
        metrics=metrics,
        card=card,
        ours=[*ours, ("Validation", metrics["validation"])],
        papers=PAPERS,
        paper=(SPEECH_PAPERS if metric == "per" else NOTE_PAPERS).get(metrics["system"]),
        curves=figure_uri(curves_figure(card["training"]["select_by"] if is_notator else metric)),
        plots={p.stem: data_uri(p.read_bytes(), "image/png") for p in sorted(PLOTS.glob("*.png"))},
        examples=examples(metric),
    )
    atomic.write_text(REPORT, page)
    print(f"wrote {REPORT}")


if __name__ == "__main__":
    run_stage("model.report")
