"""Spectrograms: the log-frequency STFT of Román et al. (2019), log-mel, CQT and harmonic CQT.

In each, a full-scale sine has a magnitude of about 1.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import Literal

import numpy as np
import scipy.fft
import scipy.sparse
from numpy.typing import NDArray

from kernscribe.features.constant_q import stream_constant_q

FLOOR = 1e-5
"""This is added to each magnitude before its logarithm. It is -100 dB, the noise of 16-bit
audio."""
HARMONICS = (0.5, 1, 2, 3, 4)
"""The multiples of each bin's frequency that make the channels of ``hcqt``."""

_BLOCK = 128
"""So many frames are transformed at once, which is few enough to stay in the processor's cache."""


def pitch_to_hz(midi: NDArray[np.floating] | float) -> NDArray[np.float64]:
    return np.asarray(440.0 * np.exp2((np.asarray(midi, np.float64) - 69) / 12))


@dataclass(frozen=True, kw_only=True)
class SpectrogramSettings:
    """Sizes in samples, with A4 at 440 Hz.

    ``stft`` and ``cqt`` have bins on a grid of pitches, from the MIDI pitch `lowest_pitch`.
    ``hcqt`` is a CQT at each of `HARMONICS` times those frequencies. Each is a shift of the others,
    so one wider CQT is stored, and `planes` says where each lies in it. ``mel`` has `mel_bins` from
    `lowest_hz` to `highest_hz`. ``dual_stft`` is two STFTs on the grid, side by side: one with
    `window`, which resolves pitch, and one with a quarter of it, which resolves time.
    """

    kind: Literal["stft", "dual_stft", "mel", "cqt", "hcqt"] = "stft"
    sample_rate: int = 22050
    window: int = 2048
    hop: int = 512
    lowest_pitch: int = 36
    octaves: int = 6
    bins_per_octave: int = 48
    mel_bins: int = 229
    lowest_hz: float = 20
    highest_hz: float = 8000

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name != "kind" and value <= 0:
                raise ValueError(f"{name} must be positive, not {value}")
        if self.bins_per_octave % 12:
            raise ValueError(
                f"bins_per_octave must be a multiple of 12, not {self.bins_per_octave}"
            )
        if self.kind == "mel":
            if not self.lowest_hz < self.highest_hz <= self.sample_rate / 2:
                raise ValueError("highest_hz must be above lowest_hz, and at most half the rate")
        elif (top := self.grid[-1]) >= self.sample_rate / 2:
            raise ValueError(f"the top bin, {top:.0f} Hz, must be below half the sample rate")

    @property
    def frame_rate(self) -> float:
        return self.sample_rate / self.hop

    @property
    def grid(self) -> NDArray[np.float64]:
        """The frequencies of the grid of pitches, in Hz."""
        return self._on_grid(np.arange(self.octaves * self.bins_per_octave))

    def _on_grid(self, steps: NDArray[np.integer]) -> NDArray[np.float64]:
        return pitch_to_hz(self.lowest_pitch + 12 * steps / self.bins_per_octave)

    @property
    def planes(self) -> list[slice]:
        """The bins of each channel that a network sees."""
        height = self.mel_bins if self.kind == "mel" else self.octaves * self.bins_per_octave
        if self.kind == "dual_stft":
            return [slice(0, height), slice(height, 2 * height)]
        harmonics = HARMONICS if self.kind == "hcqt" else (1,)
        starts = (round(self.bins_per_octave * math.log2(h / harmonics[0])) for h in harmonics)
        return [slice(start, start + height) for start in starts]

    @cached_property
    def bins(self) -> int:
        return int(self.planes[-1].stop)

    @property
    def mel_edges(self) -> NDArray[np.float64]:
        """The corners of the mel filters, evenly spaced on HTK's scale."""
        return np.geomspace(700 + self.lowest_hz, 700 + self.highest_hz, self.mel_bins + 2) - 700

    @cached_property
    def frequencies(self) -> NDArray[np.float64]:
        """The centre of each bin, in Hz. For ``dual_stft``, of each bin of one STFT."""
        if self.kind == "mel":
            return self.mel_edges[1:-1]
        if self.kind == "dual_stft":
            return self.grid
        return self._on_grid(np.arange(self.bins)) * (HARMONICS[0] if self.kind == "hcqt" else 1)

    def places(self, hertz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the fractional bin of each frequency, clipped to the first and last bins."""
        return np.interp(np.log(hertz), np.log(self.frequencies), range(len(self.frequencies)))

    def rolled(self, spectrogram: NDArray[np.float16], bins: int) -> NDArray[np.float16]:
        """Return a spectrogram on the grid of pitches, moved up by so many `bins`."""
        height = len(self.frequencies)
        sources = np.clip(np.arange(height) - bins, 0, height - 1)
        return spectrogram.take(
            (np.arange(0, self.bins, height)[:, None] + sources).ravel(), axis=1
        )

    def shifted(self, spectrogram: NDArray[np.float16], semitones: int) -> NDArray[np.float16]:
        """Return a pitch-shifted spectrogram. The bins left empty repeat the nearest edge."""
        if self.kind != "mel":
            return self.rolled(spectrogram, semitones * self.bins_per_octave // 12)
        share, below = np.modf(self.places(self.frequencies * 2 ** (-semitones / 12)))
        x = spectrogram.astype(np.float32)
        lower, upper = (x.take(below.astype(int) + up, axis=1, mode="clip") for up in (0, 1))
        return np.asarray(lower + (upper - lower) * share.astype(np.float32), np.float16)


@lru_cache(maxsize=4)
def filterbank(settings: SpectrogramSettings) -> "scipy.sparse.csr_array[np.float32]":
    """Return triangular filters, (bins, STFT bins up to the highest one used), each summing to 1.

    Where the bins are closer together than the STFT's, the filters interpolate.
    """
    spacing = settings.sample_rate / settings.window
    centres = settings.frequencies[:, None]
    below = above = centres * (2 ** (1 / settings.bins_per_octave) - 1)
    if settings.kind == "mel":
        steps = np.diff(settings.mel_edges)[:, None]
        below, above = steps[:-1], steps[1:]
    distances = np.arange(settings.window // 2 + 1) * spacing - centres
    widths = np.maximum(np.where(distances < 0, below, above), spacing)
    weights = np.maximum(0, 1 - np.abs(distances) / widths)
    weights = weights[:, : np.flatnonzero(weights.any(axis=0))[-1] + 1]
    return scipy.sparse.csr_array((weights / weights.sum(1, keepdims=True)).astype(np.float32))


def audio_to_spectrogram(
    audio: NDArray[np.float32], settings: SpectrogramSettings
) -> NDArray[np.float32]:
    """Return log10 magnitudes, (frames, bins). Frame `t` is centred on sample ``t * hop``."""
    spectrogram = np.concatenate(list(stream_magnitudes([audio], settings)))
    spectrogram += FLOOR
    np.log10(spectrogram, out=spectrogram)
    return spectrogram


def stream_magnitudes(
    blocks: Iterable[NDArray[np.float32]], settings: SpectrogramSettings
) -> Iterator[NDArray[np.float32]]:
    """Yield the linear magnitudes of the frames that each block of audio completes."""
    if settings.kind in ("cqt", "hcqt"):
        cycles = tuple(settings.frequencies / settings.sample_rate)
        return stream_constant_q(blocks, cycles, settings.bins_per_octave, settings.hop)
    return _stream_stft(blocks, settings)


def _stream_stft(
    blocks: Iterable[NDArray[np.float32]], settings: SpectrogramSettings
) -> Iterator[NDArray[np.float32]]:
    size, hop = settings.window, settings.hop
    sizes = (size, size // 4) if settings.kind == "dual_stft" else (size,)
    windows = [(np.hamming if settings.kind == "stft" else np.hanning)(n + 1)[:-1] for n in sizes]
    tapers = [(window * 2 / window.sum()).astype(np.float32) for window in windows]
    banks = [filterbank(replace(settings, window=n)) for n in sizes]
    pending, skip = np.zeros(size // 2, np.float32), 0
    for block in chain(blocks, [np.zeros(size - size // 2, np.float32)]):
        pending = np.concatenate([pending, block])
        if len(pending) < skip + size:
            continue
        frames = np.lib.stride_tricks.sliding_window_view(pending[skip:], size)[::hop]
        magnitudes = np.empty((len(frames), settings.bins), np.float32)
        for start in range(0, len(frames), _BLOCK):
            rows = slice(start, start + _BLOCK)
            for taper, bank, plane in zip(tapers, banks, settings.planes, strict=True):
                centres = frames[rows, (size - len(taper)) // 2 :][:, : len(taper)]
                spectrum = scipy.fft.rfft(centres * taper)[:, : bank.shape[1]]
                magnitudes[rows, plane] = (bank @ np.abs(spectrum).T).T
        yield magnitudes
        used = skip + len(frames) * hop
        pending, skip = pending[used:], max(0, used - len(pending))
