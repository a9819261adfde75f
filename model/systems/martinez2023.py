"""``martinez2023``: the CRNN of Martínez-Sevilla et al. (2023), with decoupled tokens and CTC."""

from typing import Annotated

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.params import Section
from kernscribe.tokenisers.scores.decoupled import Tokeniser
from kernscribe.tokenisers.scores.symbols import BLANK
from model.layers import BiLSTM, matrices_within, standardise, to_planes, zero_padding
from model.losses.symbol_ctc import symbol_ctc_loss
from model.systems.bases import ScoreNetwork

_SLOPE = 0.2
"""The negative slope of the leaky ReLU."""


class NetworkParams(Section):
    filters: PositiveInt
    units: PositiveInt
    layers: PositiveInt
    dropout: Annotated[float, Field(ge=0, lt=1)]
    blank_bias: float = 0


class Network(ScoreNetwork):
    Params = NetworkParams
    tokeniser_type = Tokeniser

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        # Kernels are (time, frequency). Where one is even, padding adds an output, which is cut.
        self.conv1 = nn.Conv2d(len(features.planes), params.filters, (2, 10), padding=(1, 5))
        self.conv2 = nn.Conv2d(params.filters, params.filters, (5, 8), padding=(2, 4))
        for conv in (self.conv1, self.conv2):  # Three times as fast on a CPU.
            conv.weight.data = conv.weight.data.to(memory_format=torch.channels_last)
        inputs = [params.filters * (features.planes[0].stop // 4)] + [2 * params.units] * (
            params.layers - 1
        )
        self.lstms = nn.ModuleList(BiLSTM(size, params.units) for size in inputs)
        self.dropout = nn.Dropout(params.dropout)
        self.output = nn.Linear(2 * params.units, tokeniser.classes)
        # Most frames are blank. A network that starts by knowing so leaves CTC's plateau sooner.
        with torch.no_grad():
            self.output.bias[BLANK] += params.blank_bias

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        x = to_planes(standardise(spectrogram, frames), self.features.planes)
        # Of an odd number of frames, the last is pooled with the output just past the end.
        x = functional.leaky_relu(functional.max_pool2d(self.conv1(x), (2, 2)), _SLOPE)
        frames = None if frames is None else self.output_frames(frames)
        x = self.conv2(zero_padding(x, frames, dim=2))  # (batch, filters, time / 2, bins / 2 + 1)
        x = functional.leaky_relu(functional.max_pool2d(x, (1, 2)), _SLOPE)
        x = x.transpose(1, 2).flatten(2)  # (batch, time / 2, filters * bins / 4)
        for lstm in self.lstms:
            x = self.dropout(lstm(x, frames))
        logits: Tensor = self.output(x)
        return logits.float().log_softmax(dim=2)

    def output_frames(self, frames: Tensor) -> Tensor:
        return (frames + 1) // 2

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        return symbol_ctc_loss(log_probs, frames, tokens, steps)

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        return matrices_within(self.lstms)
