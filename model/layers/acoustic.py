"""The convolution stacks of ``onsets_frames``, and its self-attention."""

from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from kernscribe.features.spectrogram import SpectrogramSettings, pitch_to_hz
from kernscribe.performance import KEYS, LOWEST_KEY
from kernscribe.project.params import Section
from model.layers import ConvBlock, frame_mask, to_planes

DILATIONS = (1, 4, 8)
"""The dilations of the parallel convolutions, in frames and in bins."""
_HARMONICS = np.array([0.5, 1, 2, 3, 4, 5, 6, 7])
"""The harmonic front end reads the spectrogram at these multiples of each key's frequency."""
_AROUND = np.array([-0.4, 0, 0.4])
"""It reads each harmonic at these offsets, in semitones."""


class StackParams(Section):
    front_end: Literal["plain", "harmonic"]
    highway: bool
    dilation: bool
    channels: PositiveInt
    width: PositiveInt
    dropout: Annotated[float, Field(ge=0, lt=0.5)]


class FrontEnd(nn.Module):
    """From (batch, time, bins) to (batch, `channels`, time, `height`).

    The harmonic one gives each key, as channels, the bins about each of its harmonics.
    """

    sources: Tensor

    def __init__(self, params: StackParams, features: SpectrogramSettings) -> None:
        super().__init__()
        self.planes, self.is_harmonic = features.planes, params.front_end == "harmonic"
        self.channels, self.height = len(self.planes), self.planes[0].stop
        if self.is_harmonic:
            keys = LOWEST_KEY + np.arange(KEYS)[:, None, None] + _AROUND
            hertz = pitch_to_hz(keys) * _HARMONICS[:, None]
            sources = torch.from_numpy(features.places(hertz.ravel()).round().astype(np.int64))
            self.register_buffer("sources", sources, persistent=False)
            self.channels, self.height = hertz[0].size, KEYS

    def forward(self, x: Tensor) -> Tensor:
        if not self.is_harmonic:
            return to_planes(x, self.planes)
        stacked = x.index_select(2, self.sources).reshape(x.shape[0], -1, KEYS, self.channels)
        return stacked.permute(0, 3, 1, 2)


class Stack(nn.Module):
    """Three convolutions and a linear layer, as in Hawthorne et al. (2018).

    After the harmonic front end nothing is pooled, so that each key keeps features of its own.
    """

    def __init__(self, params: StackParams, front_end: FrontEnd) -> None:
        super().__init__()
        narrow, pool = params.channels, not front_end.is_harmonic
        self.channels = wide = 2 * narrow if pool else narrow
        self.convs = nn.ModuleList(
            [
                ConvBlock(front_end.channels, narrow),
                ConvBlock(narrow, narrow, pool=pool),
                ConvBlock(narrow, wide, pool=pool),
            ]
        )
        self.pooling = 4 if pool else 1
        self.dilated = nn.ModuleList(
            ConvBlock(wide, wide, dilation=rate) for rate in DILATIONS if params.dilation
        )
        # One convolution straight from the input; half of its channels gate the other half.
        stride = (1, self.pooling)
        self.highway = (
            nn.Conv2d(front_end.channels, 2 * wide, (3, self.pooling + 2), stride, padding=1)
            if params.highway
            else None
        )
        self.linear = nn.Linear(wide * (front_end.height // self.pooling), params.width)
        self.conv_dropout, self.dropout = nn.Dropout(params.dropout), nn.Dropout(2 * params.dropout)

    def forward(self, planes: Tensor, frames: Tensor | None) -> tuple[Tensor, Tensor]:
        """Return (batch, time, width), and the convolutions' (batch, time, height, channels)."""
        x = planes
        for number, conv in enumerate(self.convs):
            x = conv(x, frames)
            x = self.conv_dropout(x) if number else x
        if self.dilated:
            x = sum((conv(x, frames) for conv in self.dilated[1:]), self.dilated[0](x, frames))
            x = x / len(DILATIONS)
        if self.highway:
            carried, gate = self.highway(planes).chunk(2, dim=1)
            x = x + gate.sigmoid() * (carried - x)
        local = x.permute(0, 2, 3, 1)
        return self.dropout(self.linear(local.flatten(2))), local


class SelfAttention(nn.Module):
    """Scaled dot-product attention over time, concatenated with its input."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.project, self.scale = nn.Linear(width, 3 * width), width**-0.5

    def forward(self, x: Tensor, frames: Tensor | None) -> Tensor:
        query, key, value = self.project(x).chunk(3, dim=2)
        energies = query @ key.transpose(1, 2) * self.scale
        if frames is not None:
            energies = energies.masked_fill(~frame_mask(frames, x.shape[1])[:, None], -1e4)
        return torch.cat([x, energies.softmax(dim=2).to(x.dtype) @ value], dim=2)
