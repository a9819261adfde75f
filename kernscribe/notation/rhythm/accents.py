"""Predict each chord's span: the duration of the longest metrical unit that starts with it.

That unit is a bar, a beat, or a part of a beat. A small network predicts it in seconds, not in note
values, since the same music may be written in 2/4 or 4/4. `python -m model.accents` trains it.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernscribe.io.onnx import load_graph
from kernscribe.notation.rhythm.accent_features import accent_features
from kernscribe.notation.rhythm.chords import Chords, Floats

NETWORK = Path(__file__).parents[2] / "packaged/accents/network.onnx"
SPANS = 24
"""The network chooses among this many classes of span, evenly spaced in log time."""
SHORTEST_SPAN = 0.04
"""The span of the first class, in seconds."""
SPANS_AN_OCTAVE = 3
"""The span doubles every this many classes."""


def span_to_place(seconds: ArrayLike) -> Floats:
    """Return where spans lie among the network's classes."""
    octaves = np.log2(np.divide(seconds, SHORTEST_SPAN))
    return np.asarray(np.clip(SPANS_AN_OCTAVE * octaves, 0, SPANS - 1))


def span_weights(seconds: ArrayLike) -> NDArray[np.float32]:
    """Return (..., `SPANS`) weights that interpolate between the classes about each span."""
    distances = np.abs(span_to_place(seconds)[..., None] - np.arange(SPANS))
    return np.asarray(np.maximum(0, 1 - distances), np.float32)


@cache
def _session() -> Any:
    return load_graph(NETWORK, threads=1)


def predict_accents(chords: Chords) -> NDArray[np.float32]:
    """Return (chords, `SPANS`): the log of how much likelier each span is here than in general."""
    ratios: NDArray[np.float32] = _session().run(None, {"cues": accent_features(chords)[None]})[0][
        0
    ]
    return ratios
