"""How well the scale of each key signature holds the notes that were heard."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_SIMPLEST_FIRST = sorted(range(-5, 7), key=abs)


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
    scales = np.fromiter(signatures, int)[:, None] + np.arange(-1, 6)
    return np.asarray(counts[scales % 12].sum(axis=1), np.float64)


def best_signature(pitches: NDArray[np.integer]) -> int:
    """Return the simplest of the signatures whose scale holds the most of some MIDI pitches."""
    return _SIMPLEST_FIRST[int(notes_in_scales(pitches, _SIMPLEST_FIRST).argmax())]
