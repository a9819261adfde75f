"""The second of a recording at which each place in its score was heard."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernscribe.io.playback import DEFAULT_TEMPO, bar_clocks
from kernscribe.score import Score


def places_to_seconds(score: Score, quarters: ArrayLike) -> NDArray[np.float64]:
    """Interpolate between the score's times, and go on at its tempo beyond them."""
    if score.times:
        places, seconds = np.array(score.times, float).T
    else:
        places = np.cumsum([0, *(float(bar.length) for bar in score.bars)])
        seconds = np.array([0, *(clock.end for clock in bar_clocks(score))])
    wanted = np.asarray(quarters, float)
    beyond = (
        (wanted - wanted.clip(places[0], places[-1])) * 60 / (score.tempos[-1] or DEFAULT_TEMPO)
    )
    return np.asarray(np.maximum(0, np.interp(wanted, places, seconds) + beyond))
