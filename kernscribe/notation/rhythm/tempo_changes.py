"""Find the barlines at which the tempo changes for long enough to be marked."""

from itertools import groupby

import numpy as np

from kernscribe._search import viterbi
from kernscribe.durations import Quarters
from kernscribe.notation.placed import PlacedBar
from kernscribe.notation.rhythm.chords import Floats

_STEP = 0.04
"""The tempos that are tried differ by this natural logarithm."""
_CHANGE = 1.6
"""A new mark must save this much: bars, times the log ratio of their tempo to the marked one."""
_OUTLIER = 0.35
"""One bar's log ratio counts for at most this, so that a ritardando or a pause is not marked."""
NOTICEABLE = 0.17
"""A new tempo is marked only if it differs from the last mark by this natural logarithm."""


def tempo_changes(bars: list[PlacedBar], quarters: Floats) -> list[tuple[Quarters, float]]:
    """Return the changes after the opening tempo, given the seconds of each bar's quarter."""
    tempos = np.log(60 / quarters)
    tried = np.arange(tempos.min(), tempos.max() + _STEP, _STEP)
    errors = np.minimum(np.abs(tempos[:, None] - tried), _OUTLIER)
    path = viterbi(-errors, _CHANGE * (np.eye(len(tried)) - 1))
    marks: list[tuple[Quarters, float]] = []
    for _, run in groupby(range(len(bars)), path.__getitem__):
        numbers = list(run)
        tempo = float(np.exp(np.median(tempos[numbers])))
        if not marks or abs(np.log(tempo / marks[-1][1])) > NOTICEABLE:
            marks.append((bars[numbers[0]].start, max(1, round(tempo))))
    return marks[1:]
