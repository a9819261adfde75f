"""Summarise experiments that differ only in their fold or seed: ``python -m model.sweep``.

Experiments whose names differ only in a final ``-<number>``, as a queued sweep's do, are one group.
"""

import argparse
import re
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import dvc.api
import scipy.stats
from dvc.exceptions import DvcException

from kernscribe.errors import KernscribeError
from kernscribe.io.process import run


class Summary(NamedTuple):
    """The sample standard deviation, and half the width of Student's 95% interval of the mean."""

    runs: int
    mean: float
    deviation: float
    margin: float


def summarise(values: Sequence[float]) -> Summary:
    """With one run, the spread is unknown: NaN."""
    runs = len(values)
    deviation = statistics.stdev(values) if runs > 1 else float("nan")
    margin = float(scipy.stats.t.ppf(0.975, runs - 1)) * deviation / runs**0.5
    return Summary(runs, statistics.fmean(values), deviation, margin)


def read_groups(metric: str) -> dict[str, Summary]:
    """Return a metric's summary for each group of the current commit's finished experiments."""
    try:
        rows = dvc.api.exp_show()
    except DvcException as error:
        raise KernscribeError(f"DVC cannot list the experiments: {error}") from None
    groups = defaultdict(list)
    for row in rows:
        # A queued or failed experiment shows the metrics of the commit that it starts from.
        is_finished = row.get("Experiment") and row.get("State") in (None, "Success")
        if is_finished and isinstance(row.get(metric), int | float):
            groups[re.sub(r"-[0-9]+$", "", row["Experiment"])].append(row[metric])
    if not groups:
        raise KernscribeError(f"no finished experiment of this commit has the metric {metric}")
    return {name: summarise(values) for name, values in sorted(groups.items())}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m model.sweep", description=__doc__)
    parser.add_argument("metrics", nargs="*", default=["test.wer"], metavar="METRIC")
    metrics = {metric: read_groups(metric) for metric in parser.parse_args().metrics}
    print("| Experiment | Metric | Runs | Mean | Standard deviation | 95% interval |")
    print("|---" * 6 + "|")
    for metric, groups in metrics.items():
        for name, (runs, mean, deviation, margin) in groups.items():
            form = ".4f" if abs(mean) <= 1 else ".2f"  # An F1, or an error rate in per cent.
            spread = f"{deviation:{form}} | {mean - margin:{form}} to {mean + margin:{form}}"
            print(f"| {name} | {metric} | {runs} | {mean:{form}} | {spread if runs > 1 else '|'} |")


if __name__ == "__main__":
    run(main)
