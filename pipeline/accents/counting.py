"""Count how often each mode has each pitch spelling."""

import numpy as np

from kernscribe.notation.statistics import REACH
from pipeline.accents.sections import FIFTHS, ONSET, PITCH, Section

_BARS = 12
"""This many bars at each end of a section are taken to be in its key."""


def count_spellings(sections: list[Section]) -> dict[str, list[float]]:
    """Return each mode's share of notes at each number of fifths from the tonic.

    A section counts if its last bass note is the major or minor tonic of its key signature.
    """
    counts = np.ones((2, 2 * REACH + 1)) / 4
    for notes, meter, _, sharps in sections:
        bars = notes[:, ONSET] // float(meter.length)
        ending = notes[bars == bars[-1]]
        tonic = ending[ending[:, PITCH].argmin(), FIFTHS]
        if tonic - sharps in (0, 3):
            steps = (notes[(bars < _BARS) | (bars > bars[-1] - _BARS), FIFTHS] - tonic).astype(int)
            np.add.at(counts[int(tonic != sharps)], steps[abs(steps) <= REACH] + REACH, 1)
    shares = counts / counts.sum(axis=1, keepdims=True)
    return {
        mode: [float(f"{share:.3g}") for share in row]
        for mode, row in zip(("major", "minor"), shares, strict=True)
    }
