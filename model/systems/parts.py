"""``parts``: a small network for the timed notes of each part of an ensemble.

As in ``notes``, each pitch reads its own harmonics, and all pitches share the convolutions. An
instrument's spectrum changes from pitch to pitch, so each pitch also has input weights of its own,
by which it tells the instruments apart.
"""

from typing import Annotated

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.params import Section
from kernscribe.tokenisers.notes.part_rolls import PLANES, Tokeniser
from kernscribe.tokenisers.notes.roll import SCALE
from model.layers import BiLSTM, frame_mask, matrices_within, zero_padding
from model.layers.harmonics import HarmonicStack, to_levels
from model.systems.bases import NoteNetwork

_RARE = -6.0
"""The logit from which the rolls start."""
_HELD_WEIGHT = 0.25
"""The weight of the loss on held notes, where that on onsets has 1."""


class NetworkParams(Section):
    """`dilations` has a pair for each residual convolution: its step in frames, and in pitches."""

    channels: PositiveInt
    units: PositiveInt
    dilations: Annotated[list[tuple[PositiveInt, PositiveInt]], Field(min_length=2)]


class Network(NoteNetwork):
    """Residual convolutions over time and pitch. Before the last, a BiLSTM sees all the pitches."""

    Params = NetworkParams
    tokeniser_type = Tokeniser
    tokeniser: Tokeniser

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        self.stack = HarmonicStack(features, tokeniser.symbols, "parts")
        pitches, width, context = len(tokeniser.symbols), params.channels, 2 * params.units
        self.input = nn.Conv2d(self.stack.width, width, (3, 1), padding=(1, 0))
        self.timbres = nn.Parameter(torch.zeros(pitches, self.stack.width, width))
        self.register = nn.Parameter(torch.zeros(pitches, width))
        self.convs = nn.ModuleList(
            nn.Conv2d(width, width, 3, padding=steps, dilation=steps) for steps in params.dilations
        )
        self.summary = nn.Linear(width, context)
        self.lstm = BiLSTM(context, params.units)
        self.feedback = nn.Linear(context, width)
        self.rolls = nn.Linear(width, len(PLANES) * tokeniser.parts)
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        nn.init.constant_(self.rolls.bias, _RARE)

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        if frames is not None and bool((frames == spectrogram.shape[1]).all()):
            frames = None  # Excerpts of one length need no masks.
        stacked = self.stack(to_levels(spectrogram, frames))  # (batch, time, pitches, inputs)
        own = torch.einsum("btpi,pic->btpc", stacked, self.timbres) + self.register
        x = self.input(stacked.permute(0, 3, 1, 2))  # (batch, channels, time, pitches)
        x = x + own.permute(0, 3, 1, 2).to(x.dtype)
        for conv in self.convs[:-1]:
            x = x + conv(zero_padding(x, frames, dim=2).relu())
        pooled = self.summary(x.permute(0, 2, 3, 1).max(dim=2).values)
        context = self.lstm(functional.layer_norm(pooled, [self.summary.out_features]), frames)
        x = x + self.feedback(context).transpose(1, 2)[..., None]
        x = x + self.convs[-1](zero_padding(x, frames, dim=2).relu())
        rolls: Tensor = self.rolls(x.permute(0, 2, 3, 1).relu()).transpose(2, 3).flatten(2)
        return rolls.float()

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        time = tokens.shape[1]
        losses = functional.binary_cross_entropy_with_logits(
            log_probs[:, :time], tokens.clamp(min=0) / SCALE, reduction="none"
        )
        onsets, held = losses.unflatten(2, (len(PLANES), -1)).sum(dim=3).unbind(2)
        by_frame: Tensor = (onsets + _HELD_WEIGHT * held) * frame_mask(frames, time)
        return by_frame.sum(dim=1) / frames

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        return matrices_within(self.input, self.convs, self.summary, self.lstm)
