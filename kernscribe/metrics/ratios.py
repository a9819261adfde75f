"""Scores as a numerator and a denominator, so that samples, works and ranks can be added up."""

from collections.abc import Iterable, Mapping

Ratios = dict[str, tuple[float, float]]


def f1(matched: int, references: int, estimates: int) -> tuple[float, float]:
    return 2 * matched, references + estimates


def summed(parts: Iterable[Mapping[str, tuple[float, float]]]) -> Ratios:
    totals: Ratios = {}
    for part in parts:
        for name, (numerator, denominator) in part.items():
            so_far = totals.get(name, (0, 0))
            totals[name] = so_far[0] + numerator, so_far[1] + denominator
    return totals


def values(ratios: Ratios) -> dict[str, float]:
    """Return each ratio as a number. As in mir_eval, a score with nothing to count is 0."""
    return {name: above / below if below else 0.0 for name, (above, below) in ratios.items()}
