"""Run the network over windows of rows, and join what it says of each row."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.timed.inputs import describe
from kernscribe.tokenisers.timed.onsets import Floats, Ints, Onsets
from kernscribe.tokenisers.timed.pulse import find_pulse
from kernscribe.tokenisers.timed.scales import scale_scores, scale_tempos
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
_REAL = 0.7
"""A doubtful note is kept if the network gives it this probability. It is above a half, because a
false note spoils more of a score than a missing one."""
_SURE = 0.1
"""A note with less doubt than this is always kept."""
_FLOOR = -9.0
"""A search gives no class less than this, so that one row cannot overrule all else."""
_NEARBY = np.array([0.5, 1, 1, 1, 0.5])
"""Neighbouring classes of tempo give the same note values, so they are added up in this way."""
_DOUBLING = 12
"""So many classes of tempo make a doubling."""
_HEAD_WEIGHT = 0.6
"""In choosing a scale, the ``tempo`` head has this weight, and `scale_scores` has 1."""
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

    def scores(self, name: str) -> LogProbs:
        """Return a head that has one copy, as (rows, classes), with none of them below `_FLOOR`."""
        return np.maximum(self.heads[name][:, 0], _FLOOR)


class _Windows:
    """Overlapping windows on some rows, each of which decides the rows in its middle."""

    def __init__(self, onsets: Onsets, network: Network) -> None:
        count = len(onsets.times)
        is_short = count <= _ONE_WINDOW and np.ptp(onsets.times) <= _ONE_WINDOW_SECONDS
        edges = np.linspace(0, count, 2 if is_short else 2 + count // _STRIDE).round().astype(int)
        self._network, self.sizes = network, np.diff(edges)
        self._skipped = np.minimum(edges[:-1], _CONTEXT)
        self.rows = [
            onsets.take(slice(max(0, a - _CONTEXT), b + _CONTEXT)) for a, b in pairwise(edges)
        ]
        self._ends = [(a <= _CONTEXT, b + _CONTEXT >= count) for a, b in pairwise(edges.tolist())]

    def outputs(self, tempos: Iterable[float | None]) -> Iterator[LogProbs]:
        """Yield the network's output for each window, which is told the next of the `tempos`."""
        for rows, (opens, closes), tempo in zip(self.rows, self._ends, tempos, strict=False):
            yield self._network(describe(rows, tempo, opens=opens, closes=closes))

    def joined(self, tempos: Iterable[float | None]) -> LogProbs:
        """Return the output for each row, from the window that decides it."""
        each = zip(self.outputs(tempos), self._skipped, self.sizes, strict=True)
        return np.concatenate([output[first : first + size] for output, first, size in each])


def gather_evidence(
    onsets: Onsets, tokeniser: Tokeniser, network: Network, tempo: float | None
) -> Evidence:
    """Return the network's output at a `tempo`, or by default at those that are likeliest.

    The notes that it takes to be false are left out, and so are the rows that have no others.
    """
    windows = _Windows(onsets, network)
    if tempo:
        tempos = np.full(len(windows.rows), tempo)
    else:
        heads = map(tokeniser.heads["tempo"].of, windows.outputs(repeat(None)))
        odds = [np.exp(head).mean(axis=(0, 1)) for head in heads]
        if weights := tokeniser.scale_weights:
            odds = [_rescaled(*each, weights) for each in zip(odds, windows.rows, strict=True)]
        tempos = _tempo_path(odds)
    outputs = windows.joined(tempos)
    is_real = np.exp(tokeniser.heads["real"].of(outputs)[:, :, 1]) > _REAL
    real = onsets.only(is_real | (onsets.doubts < _SURE))
    onsets = real if real.starts.any() else onsets
    rows = np.flatnonzero(onsets.starts.any(axis=1))
    return Evidence(
        tokeniser,
        onsets.take(rows),
        {name: head.of(outputs[rows]) for name, head in tokeniser.heads.items()},
        np.repeat(tempos, windows.sizes)[rows],
        np.repeat([window.signature for window in windows.rows], windows.sizes)[rows],
    )


def _rescaled(odds: Floats, onsets: Onsets, weights: tuple[float, ...]) -> Floats:
    """Share out the probability of each tempo among its halves and doubles, by the rhythm too."""
    places = np.arange(len(TEMPOS)) % _DOUBLING
    folded = np.bincount(places, odds)[places]
    rough = scale_tempos(TEMPOS[np.convolve(folded, _NEARBY, "same").argmax()])[2]
    tempos = scale_tempos(60 * find_pulse(onsets.times, onsets.weights, rough).rate)
    is_near = np.abs(np.log2(TEMPOS[:, None] / tempos)) < 0.5
    scores = scale_scores(onsets, tempos, weights) + _HEAD_WEIGHT * np.log(odds @ is_near + 1e-3)
    return np.asarray(folded * (is_near @ softmax(scores)))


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
