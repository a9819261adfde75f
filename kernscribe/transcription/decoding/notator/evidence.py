"""Run the network over windows of rows, and join what it says of each row."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.timed.onsets import Floats, Ints, Onsets, describe
from kernscribe.tokenisers.timed.tokeniser import TEMPOS, Tokeniser

Network = Callable[[NDArray[np.float32]], LogProbs]
"""A function from the description of some rows to the heads' log-probabilities for them."""

_ONE_WINDOW = 192
"""Up to this many rows are read at once, if they last no longer than `_ONE_WINDOW_SECONDS`."""
_ONE_WINDOW_SECONDS = 30
_STRIDE = 24
"""More rows are read in windows, each of which decides this many."""
_CONTEXT = 16
"""Such a window also sees this many rows on either side."""
_NEARBY = np.array([0.5, 1, 1, 1, 0.5])
"""Neighbouring classes of tempo give the same note values, so they are added up in this way."""
_TEMPO_JUMP = 12.0
"""A sudden change of tempo from one window to the next costs this many nats."""
_TEMPO_STEP = 0.5
"""A gradual one costs this many, times the square of the number of classes that it moves."""


class Evidence(NamedTuple):
    """What the network says of each row.

    Attributes:
        tokeniser: The vocabularies of the heads.
        onsets: The rows.
        heads: Each head's log-probabilities, (rows, copies, classes).
        tempos: The tempo that the network was told at each row, in quarters a minute.
        signatures: The signature from which each row's key and spellings are counted.
    """

    tokeniser: Tokeniser
    onsets: Onsets
    heads: dict[str, LogProbs]
    tempos: Floats
    signatures: Ints


def gather_evidence(
    onsets: Onsets, tokeniser: Tokeniser, network: Network, tempo: float | None
) -> Evidence:
    """Return the network's output at a `tempo`, or by default at those that it finds likeliest."""
    count = len(onsets.times)
    is_short = count <= _ONE_WINDOW and np.ptp(onsets.times) <= _ONE_WINDOW_SECONDS
    edges = np.linspace(0, count, 2 if is_short else 2 + count // _STRIDE).round().astype(int)
    spans = [(max(0, a - _CONTEXT), min(count, b + _CONTEXT)) for a, b in pairwise(edges)]

    def run(span: tuple[int, int], told: float | None) -> LogProbs:
        edge = {"opens": not span[0], "closes": span[1] == count}
        return network(describe(onsets.window(*span), told, **edge))

    if tempo:
        tempos = np.full(len(spans), tempo)
    else:
        head = tokeniser.heads["tempo"]
        tempos = _tempo_path([np.exp(head.of(run(span, None))).mean(axis=(0, 1)) for span in spans])
    outputs = np.concatenate(
        [
            run(span, told)[first - span[0] : stop - span[0]]
            for span, told, (first, stop) in zip(spans, tempos, pairwise(edges), strict=True)
        ]
    )
    return Evidence(
        tokeniser,
        onsets,
        {name: head.of(outputs) for name, head in tokeniser.heads.items()},
        np.repeat(tempos, np.diff(edges)),
        np.repeat([onsets.window(*span).signature for span in spans], np.diff(edges)),
    )


def _tempo_path(windows: list[Floats]) -> Floats:
    """Return a tempo for each window's probabilities, by a Viterbi search that keeps one scale."""
    classes, log_tempos = np.arange(len(TEMPOS)), np.log(TEMPOS)
    costs = np.minimum(_TEMPO_STEP * (classes - classes[:, None]) ** 2, _TEMPO_JUMP)
    masses = [np.convolve(window + 1e-4, _NEARBY, "same") for window in windows]
    scores, parents = np.zeros(len(classes)), []
    for mass in masses:
        parents.append((scores - costs).argmax(axis=1))
        scores = (scores - costs).max(axis=1) + np.log(mass)
    chosen, means = int(scores.argmax()), []
    for window, mass, parent in zip(windows[::-1], masses[::-1], parents[::-1], strict=True):
        means.append(
            np.convolve((window + 1e-4) * log_tempos, _NEARBY, "same")[chosen] / mass[chosen]
        )
        chosen = parent[chosen]
    return np.exp(means[::-1])
