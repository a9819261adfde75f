"""Every metric for one pair of scores."""

from dataclasses import dataclass

from kernscribe.io.kern.labels import score_to_label
from kernscribe.metrics.kinds import count_kinds
from kernscribe.metrics.mv2h import Mv2h, mv2h_aligned, mv2h_unaligned, score_to_piece
from kernscribe.metrics.rates import UNITS, Errors, count_errors
from kernscribe.score import Score


@dataclass(frozen=True)
class Comparison:
    """`rates` has ``wer``, ``cer``, ``ser`` and ``wer_notes``; `kinds` counts the word errors."""

    rates: dict[str, Errors]
    kinds: dict[str, int]
    mv2h: Mv2h
    """Unaligned, as published systems report it."""
    mv2h_aligned: Mv2h


def compare(reference: Score, estimate: Score, *, estimate_label: str | None = None) -> Comparison:
    """Compare two scores. `estimate_label` is unrepaired text for the error rates to judge."""
    labels = (
        score_to_label(reference),
        score_to_label(estimate) if estimate_label is None else estimate_label,
    )
    pieces = score_to_piece(reference), score_to_piece(estimate)
    unaligned = mv2h_unaligned(*pieces)  # First, because it refuses scores that are too long.
    rates = {metric: count_errors(*labels, metric) for metric in UNITS}
    return Comparison(rates, count_kinds(*labels), unaligned, mv2h_aligned(*pieces))
