"""The constant-Q transform, with librosa's Hann windows and Q.

librosa's own needs the whole signal and Numba, and transcription has neither. Here a long block is
transformed once. Each bin's band of that spectrum is weighted by the bin's window and folded, so
that a short inverse transform gives the bin at every hop.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import NDArray

_LOBES = 12
"""How far a window's response is kept, in bins of its own length. Beyond, it is below -75 dB."""


@lru_cache(maxsize=2)
def _kernel(
    cycles: tuple[float, ...], bins_per_octave: int, hop: int
) -> tuple["scipy.sparse.csr_array[np.float32]", int, int]:
    """Return the matrix that weights and folds; a block's frames; and those spoilt at each end."""
    ratio = 2 ** (2 / bins_per_octave)
    quality = (ratio + 1) / (ratio - 1)
    margin = math.ceil(quality / cycles[0] / 2 / hop)
    frames = 2 ** math.ceil(math.log2(max(256, 6 * margin)))
    size = frames * hop
    rows, columns, weights = [], [], []
    for number, centre in enumerate(size * np.array(cycles)):
        lobe = centre / quality
        low, high = math.ceil(centre - _LOBES * lobe), math.ceil(centre + _LOBES * lobe)
        band = np.arange(max(0, low), min(size // 2, high))
        x = (band - centre) / lobe
        rows.append(number * frames + band % frames)
        columns.append(band)
        weights.append((2 * np.sinc(x) + np.sinc(x - 1) + np.sinc(x + 1)) / hop)
    entries = np.concatenate(weights).astype(np.float32), (np.hstack(rows), np.hstack(columns))
    return scipy.sparse.csr_array(entries, (len(cycles) * frames, size // 2 + 1)), frames, margin


def stream_constant_q(
    blocks: Iterable[NDArray[np.float32]], cycles: tuple[float, ...], bins_per_octave: int, hop: int
) -> Iterator[NDArray[np.float32]]:
    """Yield magnitudes, (frames, bins), for bins of so many `cycles` a sample, lowest first.

    Frame `t` is centred on sample ``t * hop``. A bin above half the sample rate is 0.
    """
    kernel, frames, margin = _kernel(cycles, bins_per_octave, hop)
    size, good = frames * hop, frames - 2 * margin

    def transform(audio: NDArray[np.float32], count: int) -> NDArray[np.float32]:
        spectrum = scipy.fft.rfft(audio[:size], size).view(np.float32).reshape(-1, 2)
        folded = (kernel @ spectrum).view(np.complex64).reshape(-1, frames)
        return np.ascontiguousarray(np.abs(scipy.fft.ifft(folded)[:, margin : margin + count]).T)

    pending = np.zeros(margin * hop, np.float32)
    for block in blocks:
        pending = np.concatenate([pending, block])
        while len(pending) >= size:
            yield transform(pending, good)
            pending = pending[good * hop :]
    for done in range(0, left := len(pending) // hop - margin + 1, good):
        yield transform(pending[done * hop :], min(good, left - done))
