"""Give each pitch the bins of a ``dual_stft`` that lie about its own harmonics."""

from typing import Annotated

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings, pitch_to_hz
from kernscribe.project.params import Section
from model.layers import zero_padding

_FINE_HARMONICS = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8)
"""The harmonics that a pitch reads in the long window, with a third of a semitone either side."""
_QUICK_HARMONICS = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12)
"""Those that it reads in the short window."""
_QUIETEST = -4.8
"""The log10 magnitude below which all is silence."""
_TYPICAL = -3.5
"""A typical log10 magnitude. Samples are not standardised, since velocity lies in their level."""


class NetworkParams(Section):
    """The sizes of a network that convolves these inputs.

    `dilations` has a pair for each residual convolution: its step in frames, and in pitches.
    """

    channels: PositiveInt
    units: PositiveInt
    dilations: Annotated[list[tuple[PositiveInt, PositiveInt]], Field(min_length=2)]


def to_levels(spectrogram: Tensor, frames: Tensor | None) -> Tensor:
    """Return log magnitudes about a typical one, with a floor, and with the padding at zero."""
    return zero_padding(spectrogram.float().clamp(min=_QUIETEST) - _TYPICAL, frames)


class HarmonicStack(nn.Module):
    """Turns (batch, time, bins) into (batch, time, pitches, `width`). It has no weights."""

    sources: Tensor

    def __init__(self, features: SpectrogramSettings, pitches: range, system: str) -> None:
        super().__init__()
        if features.kind != "dual_stft":
            raise KernscribeError(f"params.yaml: systems.{system}.features.kind must be dual_stft")
        keys = np.array(pitches, np.float64)[:, None]
        fine = pitch_to_hz(keys[:, :, None] + np.array([-1, 0, 1]) / 3)
        fine = (fine * np.array(_FINE_HARMONICS)[:, None]).reshape(len(keys), -1)
        quick, columns = pitch_to_hz(keys) * _QUICK_HARMONICS, []
        for plane, hertz in zip(features.planes, (fine, quick), strict=True):
            octaves = np.log2(hertz / features.grid[0])
            bins = np.rint(features.bins_per_octave * octaves).astype(np.int64)
            inside = (bins >= 0) & (bins < len(features.grid))
            columns.append(np.where(inside, plane.start + bins, features.bins))
        sources = np.hstack(columns)
        self.pitches, self.width = sources.shape
        self.register_buffer("sources", torch.from_numpy(sources.ravel()), persistent=False)

    def forward(self, levels: Tensor) -> Tensor:
        if torch.is_autocast_enabled(levels.device.type):  # Cast before it is six times the size.
            levels = levels.to(torch.get_autocast_dtype(levels.device.type))
        # One more bin stands for the harmonics that lie outside the spectrogram.
        stacked = functional.pad(levels, (0, 1)).index_select(2, self.sources)
        return stacked.reshape(levels.shape[0], levels.shape[1], self.pitches, self.width)

    def by_pitch(self, planes: Tensor) -> Tensor:
        """Turn (planes, frames, bins) into (pitches, `width` * planes, frames).

        This copies whole rows, which is many times quicker than picking single values.
        """
        rows = functional.pad(planes, (0, 1)).permute(2, 0, 1).contiguous()
        return rows.index_select(0, self.sources).view(self.pitches, -1, planes.shape[1])
