"""Evaluate a system that writes scores on the held-out fragments."""

from collections import defaultdict
from functools import partial
from typing import Any, Literal

from kernscribe.project.params import Params, Section
from kernscribe.project.storage import tables
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from kernscribe.transcription.decoding import DecodeOptions
from model.evaluation.held_out import SPLITS, sample_jobs
from model.evaluation.scoring import HEADLINE, Scored, score_samples
from model.evaluation.tally import Tally

PREDICTIONS = {
    "id": str,
    "score": str,
    "work": str,
    "composer": str,
    "split": str,
    "reference": str,
    "prediction": str,
    "reference_kern": str,
    "prediction_kern": str,
    "words": int,
    "wer": float,
    "cer": float,
    "ser": float,
    "wer_notes": float,
    "mv2h": float,
    "valid": bool,
}


class EvaluateParams(Section):
    variants: list[Literal["greedy", "tempo_hint"]]


def prediction_row(scored: Scored) -> Record:
    outcome = scored.outcomes[HEADLINE]
    rates = outcome.comparison.rates
    return {
        **scored.row,
        **{metric: errors.percent for metric, errors in rates.items()},
        "reference": scored.row["label"],
        "prediction": outcome.label,
        "reference_kern": scored.reference_kern,
        "prediction_kern": outcome.kern,
        "words": rates["wer"].length,
        "mv2h": 100 * outcome.comparison.mv2h.mean,
        "valid": outcome.valid,
    }


def evaluate_scores(params: Params, compute: Compute) -> dict[str, Any]:
    """Write the predictions, and return each split's metrics."""
    options = params.of_system("decoding", DecodeOptions)
    variants: list[str] = [*params.get("evaluate", EvaluateParams).variants]
    work = partial(score_samples, options=options, variants=variants)
    tallies: defaultdict[tuple[str, str], Tally] = defaultdict(Tally)
    seconds: defaultdict[str, float] = defaultdict(float)
    with tables.writing("predictions", PREDICTIONS) as append:
        for job in map_jobs(
            work, sample_jobs(), compute, title="evaluate", total=sum(1 for _ in sample_jobs())
        ):
            append(map(prediction_row, job))
            for scored in job:
                for way, outcome in scored.outcomes.items():
                    tallies[scored.row["split"], way].add(scored.row, outcome)
                seconds["audio"] += scored.row["seconds"]
                seconds["network"] += scored.network_seconds
                seconds["decoder"] += scored.decoder_seconds
    metrics: dict[str, Any] = {}
    for split in SPLITS:
        ways = {way: tally.metrics() for (name, way), tally in tallies.items() if name == split}
        metrics[split] = ways.pop(HEADLINE) | ways
    # Times differ from run to run, so they are printed, and are no metric.
    speeds = [seconds["audio"] / seconds[part] for part in ("network", "decoder")]
    print(f"times real time, on one core: network {speeds[0]:.0f}, decoder {speeds[1]:.0f}")
    for split in SPLITS:
        figures = (
            f"{name} {metrics[split][name]}" for name in ("wer", "cer", "ser", "mv2h", "valid")
        )
        print(f"{split}: {', '.join(figures)}")
    return metrics
