"""``roman2019``: the CRNN of Román, Pertusa and Calvo-Zaragoza (ISMIR 2019), with plain CTC."""

from typing import Annotated

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.params import Section
from kernscribe.tokenisers.scores.symbols import Tokeniser
from model.layers import BiLSTM, matrices_within, standardise, to_planes, zero_padding
from model.losses.symbol_ctc import symbol_ctc_loss
from model.systems.bases import ScoreNetwork


class NetworkParams(Section):
    filters: PositiveInt
    units: PositiveInt
    layers: PositiveInt
    dropout: Annotated[float, Field(ge=0, lt=1)]
    frame_doubling: bool


class Network(ScoreNetwork):
    Params = NetworkParams
    tokeniser_type = Tokeniser

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        self.parts = 2 if params.frame_doubling else 1
        self.convs = nn.ModuleList(
            nn.Sequential(
                nn.Conv2d(channels, params.filters, 3, stride=(1, 2), padding=1),
                nn.BatchNorm2d(params.filters),
                nn.ReLU(inplace=True),
                nn.Dropout(params.dropout),
            )
            for channels in (len(features.planes), params.filters)
        )
        self.convs.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.width, odd = divmod(params.filters * (features.planes[0].stop // 4), self.parts)
        if odd:
            raise KernscribeError("frame_doubling needs an even number of filters to split in two")
        inputs = [self.width] + [2 * params.units] * (params.layers - 1)
        self.lstms = nn.ModuleList(BiLSTM(size, params.units) for size in inputs)
        self.norms = nn.ModuleList(nn.BatchNorm1d(2 * params.units) for _ in inputs)
        self.dropout = nn.Dropout(params.dropout)
        self.output = nn.Linear(2 * params.units, tokeniser.classes)

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        x = to_planes(standardise(spectrogram, frames), self.features.planes)
        for conv in self.convs:
            x = zero_padding(conv(x), frames, dim=2)  # (batch, filters, time, bins / 2, then / 4)
        # CTC needs a frame for each symbol, so a frame's features may be split into two frames.
        x = x.transpose(1, 2).reshape(x.shape[0], -1, self.width)
        frames = None if frames is None else self.output_frames(frames)
        for lstm, norm in zip(self.lstms, self.norms, strict=True):
            x = lstm(x, frames)  # (batch, time, 2 * units)
            x = norm(x.flatten(0, 1)).view_as(x)
        logits: Tensor = self.output(self.dropout(x))
        return logits.float().log_softmax(dim=2)

    def output_frames(self, frames: Tensor) -> Tensor:
        return frames * self.parts

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        return symbol_ctc_loss(log_probs, frames, tokens, steps)

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        return matrices_within(self.lstms)
