"""The constant-Q transform, with librosa's Hann windows and Q.

librosa's own transform needs the whole signal and Numba, and transcription has neither. Here one
FFT is taken of a long block. Each bin's band of that spectrum is weighted by the bin's window and
aliased down, so that a short inverse FFT gives the bin's value at every hop.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import NDArray

_LOBES = 12
"""How much of a window's frequency response is kept, in lobes on each side. The rest is below -75
dB."""


@lru_cache(maxsize=2)
def _kernel(
    cycles: tuple[float, ...], bins_per_octave: int, hop: int
) -> tuple["scipy.sparse.csr_array[np.float32]", int, int]:
    """Return the sparse spectral kernel, the frames in a block, and the margin: the frames at each
    end of a block that wrap around and are discarded."""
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
    """Yield magnitudes, (frames, bins). Frame `t` is centred on sample ``t * hop``.

    Args:
        blocks: Consecutive blocks of mono audio, of any lengths.
        cycles: Each bin's frequency in cycles a sample, lowest first. A bin above 0.5 is always 0.
        bins_per_octave: The spacing of the bins, which sets their Q.
        hop: The samples between frames.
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
