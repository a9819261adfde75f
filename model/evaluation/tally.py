"""Add up a split's samples. Counts are summed before any rate is taken."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from kernscribe.metrics import ratios
from kernscribe.metrics.bootstrap import rate_interval
from kernscribe.metrics.ratios import Ratios
from kernscribe.project.storage.tables import Record


def surname(row: Record) -> str:
    """Return ``Haydn`` for ``Haydn, Joseph`` or ``J. Haydn``; with no name, the score's folder."""
    names = row["composer"].partition(",")[0].replace(".", " ").split()
    folder = row["score"].rpartition("/")[0].partition("/")[0].replace(".", " ")
    return str(names[-1] if names else folder or "unknown").capitalize()


class Tally:
    """Running totals of the samples' scores: over all, by work and by composer."""

    def __init__(self) -> None:
        self.samples = 0
        self.total: Ratios = {}
        self.works: defaultdict[str, Ratios] = defaultdict(dict)
        self.composers: defaultdict[str, Ratios] = defaultdict(dict)
        self._errors: Ratios = {}

    def add(self, row: Record, scores: Ratios, errors: Ratios) -> None:
        """Count a row of the index. `errors` has each kind's count over the reference's length."""
        self.samples += 1
        self._errors = ratios.summed([self._errors, errors])
        for totals in (self.total, self.works[row["work"]], self.composers[surname(row)]):
            totals.update(ratios.summed([totals, scores]))

    def errors(self) -> dict[str, float]:
        """Return the errors of each kind, for each 100 units of the reference."""
        return percentages(self._errors)


def percentages(totals: Ratios) -> dict[str, float]:
    return {name: 100 * count / max(1, length) for name, (count, length) in totals.items()}


def intervals(works: Collection[Ratios], names: Iterable[str]) -> dict[str, dict[str, float]]:
    """Return the 95% interval of each named score, in per cent, by resampling the works."""
    bounds = {name: rate_interval([work[name] for work in works]) for name in names}
    return {name: {"low": low, "high": high} for name, (low, high) in bounds.items()}
