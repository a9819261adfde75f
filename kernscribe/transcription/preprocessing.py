"""Make a recording's spectrogram look like a training sample's, and find the music in it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import AudioError
from kernscribe.features.spectrogram import FLOOR, SpectrogramSettings, stream_magnitudes
from kernscribe.io.audio import audio_blocks
from kernscribe.io.progress import Progress
from kernscribe.transcription.tuning import phasor_to_cents, tuning_phasor

Magnitudes = NDArray[np.float32]

SILENT = 1e-5
"""No partial of a silent file is above this magnitude, -100 dB, even with 16-bit dither."""
_LEVEL = 0.04
"""A recording's loudest partials are scaled to this magnitude, as in training."""
_QUIETEST = 10 ** (-50 / 20)
"""Sound below this share of the loudest partials, -50 dB, is not music."""
_PITCHED = 4.5
"""A partial is at least this many times the geometric mean of its octave. Noise stays below 4."""
_SHORTEST_NOTE = 0.09
"""A partial must last this many seconds to count as music."""
_LONGEST_REST = 3.0
"""In a silence of more than this many seconds, the network's output is ignored."""


class Preprocessed(NamedTuple):
    """A recording, ready for the network.

    Attributes:
        spectrogram: Its log magnitudes from the first note to the last, (frames, bins).
        start: The second of the file at which those begin.
        silent: Which of the frames lie in long silences.
        cents: How far the recording's tuning was from A440.
    """

    spectrogram: NDArray[np.float16]
    start: float
    silent: NDArray[np.bool_]
    cents: float


def preprocess(path: Path, settings: SpectrogramSettings, progress: Progress) -> Preprocessed:
    """Read a file in blocks, so that memory holds its spectrogram but never its audio.

    The tuning is taken to lie within a quarter-tone of A440.
    """
    blocks: list[NDArray[np.float16]] = []
    partials, phases = [], []
    audio = audio_blocks(path, settings.sample_rate)
    for magnitudes in progress(stream_magnitudes(audio, settings), "reading"):
        partials.append(_strongest_partials(magnitudes, settings))
        phases.append(tuning_phasor(magnitudes, settings))
        blocks.append(np.log10(np.maximum(magnitudes, 1e-12)).astype(np.float16))
    strongest = np.concatenate(partials)
    run = max(1, round(_SHORTEST_NOTE * settings.frame_rate))
    held = _sliding(np.pad(strongest, (0, run - 1)), run).min(axis=1)
    level = float(held.max())
    if level < SILENT:
        is_silent = max(np.median(block.max(axis=1)) for block in blocks) < np.log10(SILENT)
        raise AudioError(str(path), "is silent" if is_silent else "holds no pitched sound")
    music = np.flatnonzero(held > level * _QUIETEST)
    first, stop = int(music[0]), min(len(strongest), int(music[-1]) + run)
    cents = phasor_to_cents(sum(phases))
    bins = np.arange(settings.bins) + round(cents * settings.bins_per_octave / 1200)
    gain = np.float32(_LEVEL / np.quantile(held[music], 0.9))
    for index, block in enumerate(blocks):
        magnitudes = np.exp(block.take(bins, axis=1, mode="clip").astype(np.float32) * np.log(10))
        blocks[index] = np.log10(magnitudes * gain + np.float32(FLOOR)).astype(np.float16)
    silent = _in_long_silences(music, len(strongest), _LONGEST_REST * settings.frame_rate)
    spectrogram = np.concatenate(blocks)[first:stop]
    return Preprocessed(spectrogram, first / settings.frame_rate, silent[first:stop], cents)


def _sliding(values: Magnitudes, width: int) -> Magnitudes:
    return np.lib.stride_tricks.sliding_window_view(values, width)


def _strongest_partials(magnitudes: Magnitudes, settings: SpectrogramSettings) -> Magnitudes:
    """Return each frame's largest magnitude that stands out from its octave, or 0."""
    width = min(settings.bins, settings.bins_per_octave)  # Mel bins are grouped as if in octaves.
    octaves = magnitudes[:, : settings.bins // width * width].reshape(len(magnitudes), -1, width)
    peaks = octaves.max(axis=2)
    floors = np.exp(np.log(octaves + np.float32(1e-12)).mean(axis=2))
    is_pitched = (peaks > _PITCHED * floors).any(axis=1)
    strongest: Magnitudes = np.where(is_pitched, peaks.max(axis=1), np.float32(0))
    return strongest


def _in_long_silences(music: NDArray[np.intp], frames: int, longest: float) -> NDArray[np.bool_]:
    silent = np.zeros(frames, bool)
    margin = int(longest / 3)
    for gap in np.flatnonzero(np.diff(music) > longest):
        silent[music[gap] + 2 * margin : music[gap + 1] - margin // 4] = True
    return silent
