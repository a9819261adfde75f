"""What a small network hears in a performance: metrical accents, and how it would be written.

A chord's span is the duration of the longest metrical unit that starts with it: a bar, a beat, or a
part of a beat. Spans are predicted in seconds, not in note values, since the same music may be
written in 2/4 or in 4/4. `python -m model.accents` trains the network.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernscribe.io.onnx import load_graph
from kernscribe.notation.rhythm.accent_features import accent_features
from kernscribe.notation.rhythm.chords import Chords, Floats
from kernscribe.score import Meter

NETWORK = Path(__file__).parents[2] / "packaged/accents/network.onnx"
SPANS = 24
"""The network chooses among this many classes of span, evenly spaced in log time."""
SHORTEST_SPAN = 0.04
"""The span of the first class, in seconds. An ornamental note is of this class."""
SPANS_AN_OCTAVE = 3
"""The span doubles every this many classes."""
METERS = [
    Meter(beats, unit)
    for unit, numerators in ((4, (4, 3, 2, 6)), (2, (2, 3)), (8, (6, 3, 9, 12)))
    for beats in numerators
]
"""The meters that the network knows, which are those that are found without a hint."""
QUARTERS = 20
"""The network chooses among this many classes of a quarter's duration."""
_SHORTEST_QUARTER = 0.14
"""The duration of the first class of quarter, in seconds."""
_QUARTERS_AN_OCTAVE = 4
"""A quarter's duration doubles every this many classes."""
NOTATION_STRIDE = 8
"""The meter and tempo are predicted at one chord in this many."""

Table = NDArray[np.float32]


class Accents(NamedTuple):
    """The network's outputs.

    Attributes:
        spans: (chords, `SPANS`): the log of how much likelier each span is here than in general.
        downbeats: (chords,): the log-odds that the chord starts a bar.
        notations: (chords / `NOTATION_STRIDE`, meters, `QUARTERS`): the log-probability that the
            music nearby is written in each of the `METERS`, or in another, at each tempo.
    """

    spans: Table
    downbeats: Table
    notations: Table


def span_to_class(seconds: ArrayLike) -> Floats:
    """Return the fractional class numbers of spans."""
    octaves = np.log2(np.divide(seconds, SHORTEST_SPAN))
    return np.asarray(np.clip(SPANS_AN_OCTAVE * octaves, 0, SPANS - 1))


def quarter_to_class(seconds: float) -> float:
    """Return the fractional class number of a quarter's duration."""
    octaves = np.log2(seconds / _SHORTEST_QUARTER)
    return float(np.clip(_QUARTERS_AN_OCTAVE * octaves, 0, QUARTERS - 1))


def span_weights(seconds: ArrayLike) -> Table:
    """Return (..., `SPANS`) weights that interpolate between the classes about each span."""
    distances = np.abs(span_to_class(seconds)[..., None] - np.arange(SPANS))
    return np.asarray(np.maximum(0, 1 - distances), np.float32)


@cache
def _session() -> Any:
    return load_graph(NETWORK, threads=1)


def predict_accents(chords: Chords) -> Accents:
    outputs = _session().run(None, {"features": accent_features(chords)[None]})
    spans, downbeats, notations = (output[0] for output in outputs)
    return Accents(spans, downbeats, notations.reshape(len(notations), -1, QUARTERS))
