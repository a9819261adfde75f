"""How well the scale of each key signature holds the notes that were heard."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray


def notes_in_scales(
    pitches: NDArray[np.integer],
    signatures: Iterable[int],
    weights: NDArray[np.floating] | None = None,
) -> NDArray[np.float64]:
    """Return how many of the MIDI `pitches` are in the scale of each of the `signatures`.

    A signature is its number of sharps, which is negative for flats. With `weights`, each pitch
    counts as much as its weight.
    """
    counts = np.bincount(7 * pitches % 12, weights, 12)  # By fifths from C.
    return np.array([np.roll(counts, 1 - sharps)[:7].sum() for sharps in signatures], np.float64)
