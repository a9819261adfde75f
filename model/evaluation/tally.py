"""Add the samples' scores up into a split's metrics, in per cent."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from kernscribe.metrics.bootstrap import rate_interval
from kernscribe.metrics.kinds import KINDS
from kernscribe.metrics.mv2h import Mv2h
from kernscribe.metrics.rates import UNITS, Errors
from kernscribe.project.storage.tables import Record
from model.evaluation.scoring import Outcome

_WITH_INTERVALS = ("wer", "cer", "ser")


def surname(row: Record) -> str:
    """Return ``Haydn`` for ``Haydn, Joseph`` or ``J. Haydn``; with no name, the score's folder."""
    names = row["composer"].partition(",")[0].replace(".", " ").split()
    folder = row["score"].rpartition("/")[0].partition("/")[0].replace(".", " ")
    return str(names[-1] if names else folder or "unknown").capitalize()


class Tally:
    """Running totals for one split and one way of decoding."""

    def __init__(self) -> None:
        self._samples = self._valid = 0
        self._groups: defaultdict[tuple[str, str], dict[str, Errors]] = defaultdict(
            lambda: dict.fromkeys(UNITS, Errors(0, 0))
        )
        self._kinds: Counter[str] = Counter()
        self._mv2h = np.zeros((2, len(Mv2h._fields)))

    def add(self, row: Record, outcome: Outcome) -> None:
        comparison = outcome.comparison
        self._samples += 1
        self._valid += outcome.valid
        for group in (("all", ""), ("work", row["work"]), ("composer", surname(row))):
            totals = self._groups[group]
            for metric, (edits, length) in comparison.rates.items():
                totals[metric] = Errors(
                    totals[metric].edits + edits, totals[metric].length + length
                )
        self._kinds.update(comparison.kinds)
        self._mv2h += (comparison.mv2h, comparison.mv2h_aligned)

    def _by(self, kind: str) -> dict[str, dict[str, Errors]]:
        return {name: totals for (k, name), totals in sorted(self._groups.items()) if k == kind}

    def metrics(self) -> dict[str, Any]:
        """Return the metrics. MV2H is a mean over samples, as in published work."""
        total, works = self._groups["all", ""], self._by("work").values()
        unaligned, aligned = (Mv2h(*parts) for parts in (100 * self._mv2h / self._samples).tolist())
        intervals = {
            metric: rate_interval([w[metric] for w in works]) for metric in _WITH_INTERVALS
        }
        metrics = {
            **{metric: errors.percent for metric, errors in total.items()},
            "mv2h": unaligned.mean,
            "mv2h_aligned": aligned.mean,
            "valid": 100 * self._valid / self._samples,
            "samples": self._samples,
            "works": len(works),
            "interval": {m: {"low": low, "high": high} for m, (low, high) in intervals.items()},
            "errors": {kind: 100 * self._kinds[kind] / total["wer"].length for kind in KINDS},
            "mv2h_parts": unaligned._asdict(),
            "mv2h_aligned_parts": aligned._asdict(),
            "composers": {
                name: {metric: totals[metric].percent for metric in _WITH_INTERVALS}
                for name, totals in self._by("composer").items()
            },
        }
        return _rounded(metrics)


def _rounded(metrics: dict[str, Any]) -> dict[str, Any]:
    return {k: _rounded(v) if isinstance(v, dict) else round(v, 2) for k, v in metrics.items()}
