"""The encoder that ``pitch_ctc`` and ``event_seq2seq`` share (Olshausen and Kastrati 2026)."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field, PositiveInt
from torch import Tensor, nn

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.params import Section
from model.layers import BiLSTM, ConvBlock, standardise, to_planes


class EncoderParams(Section):
    channels: Annotated[list[PositiveInt], Field(min_length=1, max_length=5)]
    units: PositiveInt
    layers: PositiveInt
    dropout: Annotated[float, Field(ge=0, lt=1)]


class Encoder(nn.Module):
    """Blocks of convolutions that pool in frequency only, and then BiLSTM layers."""

    def __init__(self, params: EncoderParams, features: SpectrogramSettings) -> None:
        super().__init__()
        self.planes, self.width = features.planes, 2 * params.units
        sizes = [len(self.planes), *params.channels]
        self.convs = nn.ModuleList(ConvBlock(a, b, pool=True) for a, b in pairwise(sizes))
        first = sizes[-1] * (self.planes[0].stop >> len(params.channels))
        inputs = [first] + [self.width] * (params.layers - 1)
        self.lstms = nn.ModuleList(BiLSTM(size, params.units) for size in inputs)
        self.dropout = nn.Dropout(params.dropout)

    def forward(self, spectrogram: Tensor, frames: Tensor | None) -> Tensor:
        x = to_planes(standardise(spectrogram, frames), self.planes)
        for conv in self.convs:
            x = conv(x, frames)  # (batch, channels, time, bins / 2, then / 4, then / 8)
        x = x.permute(0, 2, 3, 1).flatten(2)
        for lstm in self.lstms:
            x = self.dropout(lstm(x, frames))
        return x  # (batch, time, width)
