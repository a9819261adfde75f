"""Evaluate a system that writes scores on the held-out fragments."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any, Literal

from kernscribe.metrics.kinds import KINDS
from kernscribe.metrics.mv2h import Mv2h
from kernscribe.metrics.rates import UNITS
from kernscribe.metrics.ratios import Ratios
from kernscribe.project.params import Params, Section
from kernscribe.project.storage import tables
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from kernscribe.transcription.decoding import DecodeOptions
from model.evaluation.held_out import SPLITS, sample_jobs
from model.evaluation.scoring import HEADLINE, Outcome, Scored, score_samples
from model.evaluation.tally import Tally, intervals, percentages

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
    "ler": float,
}
_MAIN_RATES = ("wer", "cer", "ser")
"""These rates are given with intervals, and for each composer."""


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


def _counts(outcome: Outcome) -> tuple[Ratios, Ratios]:
    """Return a sample's scores and its errors. MV2H is a mean over samples, as in papers."""
    comparison = outcome.comparison
    scores: Ratios = {**comparison.rates, "valid": (outcome.valid, 1)}
    scores["wer_best_scale"] = outcome.wer_best_scale
    for name, mv2h in (("mv2h", comparison.mv2h), ("mv2h_aligned", comparison.mv2h_aligned)):
        scores |= {f"{name}.{part}": (value, 1) for part, value in mv2h._asdict().items()}
    words = comparison.rates["wer"].length
    return scores, {kind: (comparison.kinds[kind], words) for kind in KINDS}


def _metrics(tally: Tally) -> dict[str, Any]:
    """Return a split's metrics, in per cent."""
    total = percentages(tally.total)
    unaligned, aligned = (
        Mv2h(*(total[f"{name}.{part}"] for part in Mv2h._fields))
        for name in ("mv2h", "mv2h_aligned")
    )
    metrics = {
        **{name: total[name] for name in (*UNITS, "wer_best_scale")},
        "mv2h": unaligned.mean,
        "mv2h_aligned": aligned.mean,
        "mv2h_no_harmony": unaligned.without_harmony,
        "mv2h_aligned_no_harmony": aligned.without_harmony,
        "valid": total["valid"],
        "samples": tally.samples,
        "works": len(tally.works),
        "interval": intervals([tally.works[work] for work in sorted(tally.works)], _MAIN_RATES),
        "errors": tally.errors(),
        "mv2h_parts": unaligned._asdict(),
        "mv2h_aligned_parts": aligned._asdict(),
        "composers": {
            composer: percentages({name: totals[name] for name in _MAIN_RATES})
            for composer, totals in sorted(tally.composers.items())
        },
    }
    return _rounded(metrics)


def _rounded(metrics: dict[str, Any]) -> dict[str, Any]:
    return {k: _rounded(v) if isinstance(v, dict) else round(v, 2) for k, v in metrics.items()}


def evaluate_scores(
    folder: Path, results: Path, params: Params, options: DecodeOptions, compute: Compute
) -> dict[str, Any]:
    """Write a model's predictions in `results`, and return each split's metrics."""
    variants: list[str] = [*params.get("evaluate", EvaluateParams).variants]
    work = partial(score_samples, folder=folder, options=options, variants=variants)
    tallies: defaultdict[tuple[str, str], Tally] = defaultdict(Tally)
    seconds: defaultdict[str, float] = defaultdict(float)
    with tables.writing("predictions", PREDICTIONS, folder=results) as append:
        for job in map_jobs(
            work, sample_jobs(), compute, title="evaluate", total=sum(1 for _ in sample_jobs())
        ):
            append(map(prediction_row, job))
            for scored in job:
                for variant, outcome in scored.outcomes.items():
                    tallies[scored.row["split"], variant].add(scored.row, *_counts(outcome))
                seconds["audio"] += scored.row["seconds"]
                seconds["network"] += scored.network_seconds
                seconds["decoder"] += scored.decoder_seconds
    metrics: dict[str, Any] = {}
    for split in (split for split in SPLITS if (split, HEADLINE) in tallies):
        by_variant = {
            variant: _metrics(tally) for (name, variant), tally in tallies.items() if name == split
        }
        metrics[split] = by_variant.pop(HEADLINE) | by_variant
    # Times differ from run to run, so they are printed, and are no metric.
    speeds = [seconds["audio"] / seconds[part] for part in ("network", "decoder")]
    print(f"times real time, on one core: network {speeds[0]:.0f}, decoder {speeds[1]:.0f}")
    for split in metrics:
        figures = (
            f"{name} {metrics[split][name]}" for name in ("wer", "cer", "ser", "mv2h", "valid")
        )
        print(f"{split}: {', '.join(figures)}")
    return metrics
