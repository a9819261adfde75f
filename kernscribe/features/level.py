"""How loud a recording is."""

import numpy as np
from numpy.typing import NDArray

_AUDIBLE = 0.01
"""Frames below this share of the loudest do not count towards a recording's level."""


def level(peaks: NDArray[np.float32]) -> float:
    """Return a recording's level, given each frame's largest magnitude: their 90th percentile."""
    return float(np.quantile(peaks[peaks > _AUDIBLE * peaks.max()], 0.9))
