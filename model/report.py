"""Stage ``report``: one self-contained page on the trained model."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from kernscribe.pages.engraving import engrave_pair
from kernscribe.pages.rendering import audio_uri, figure_uri, render_page
from kernscribe.running import run_stage
from kernscribe.storage import atomic, tables
from kernscribe.storage.layout import CURVES, METRICS, MODEL, REPORT


class Paper(NamedTuple):
    name: str
    wer: float | None
    cer: float | None
    ser: float | None
    mv2h: float | None
    differences: str


PAPERS = (
    Paper(
        "Román et al. 2019, chorales",
        30.96,
        18.10,
        None,
        None,
        "whole chorales; split by file; a GPU",
    ),
    Paper(
        "Román et al. 2019, quartets",
        21.02,
        13.53,
        None,
        None,
        "split by file; 100 epochs on a GPU",
    ),
    Paper(
        "Alfaro-Contreras et al. 2024, quartets",
        None,
        None,
        15.3,
        None,
        "SER over whole words, like our WER; a GPU",
    ),
    Paper(
        "HookKern 2026, quartets",
        None,
        None,
        4.98,
        None,
        "SER over whole words; a pre-trained encoder; a GPU",
    ),
    Paper(
        "TUTTI 2026, quartets", None, None, None, 95.6, "89 M parameters; 8 GPUs for about 6 days"
    ),
)
_WAYS = {"greedy": "greedy decoding", "tempo_hint": "true tempo as a hint"}


def curves_figure() -> Figure:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    titles = {"loss": "Training loss", "validation_wer": "Validation WER, greedy (%)"}
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        curve = pd.read_csv(CURVES / "plots/metrics" / f"{name}.tsv", sep="\t")
        axes.plot(curve["step"], curve[name], marker="o", markersize=3)
        axes.set(title=title, xlabel="step", xlim=(0, None), ylim=(0, None))
        axes.grid(alpha=0.3)
    return figure


def kinds_figure(kinds: dict[str, float]) -> Figure:
    figure = Figure(figsize=(10, 3), layout="constrained")
    axes = figure.subplots()
    names = sorted(kinds, key=kinds.__getitem__)
    axes.bar_label(axes.barh(names, [kinds[name] for name in names]), fmt="%.2f", padding=3)
    axes.set_xlabel("points of test WER")
    return figure


def examples() -> list[dict[str, Any]]:
    """Return the best, median and worst test samples. Of equally good ones, the longest is best."""
    rows = tables.read_rows("predictions", ["id", "split", "wer", "words"])
    ranked = sorted(
        (row["wer"], -row["words"], row["id"]) for row in rows if row["split"] == "test"
    )
    chosen = []
    for rank, place in (("Best", 0), ("Median", len(ranked) // 2), ("Worst", -1)):
        prediction, sample = (
            tables.find_row(t, "id", ranked[place][2]) for t in ("predictions", "index")
        )
        assert prediction
        assert sample
        scores = engrave_pair(prediction["reference_kern"], prediction["prediction_kern"])
        chosen.append(
            {**prediction, "rank": rank, "scores": scores, "audio": audio_uri(sample, Path())}
        )
    return chosen


def main() -> None:
    metrics = json.loads(METRICS.read_bytes())
    test = metrics["test"]
    ours = [
        ("Test", test),
        *((f"Test, {name}", test[way]) for way, name in _WAYS.items() if way in test),
    ]
    page = render_page(
        "report.html",
        metrics=metrics,
        card=json.loads((MODEL / "card.json").read_bytes()),
        ours=[*ours, ("Validation", metrics["validation"])],
        papers=PAPERS,
        curves=figure_uri(curves_figure()),
        kinds=figure_uri(kinds_figure(test["errors"])),
        examples=examples(),
    )
    atomic.write_text(REPORT, page)
    print(f"wrote {REPORT}")


if __name__ == "__main__":
    run_stage("model.report")
