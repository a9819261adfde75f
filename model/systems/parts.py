"""``parts``: a small network for the timed notes of each part of an ensemble.

As in ``notes``, each pitch reads its own harmonics, and all pitches share the convolutions. An
instrument's spectrum changes from pitch to pitch, so each pitch also has input weights of its own,
by which it tells the instruments apart.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.tokenisers.notes.part_rolls import PLANES, Tokeniser
from kernscribe.tokenisers.notes.roll import SCALE
from model.layers import BiLSTM, frame_mask, matrices_within, zero_padding
from model.layers.harmonics import HarmonicStack, NetworkParams, to_levels
from model.systems.bases import NoteNetwork

_RARE = -6.0
"""The logit from which the rolls start."""
_CHANGE_GAIN = 3.0
"""Changes of level are multiplied by this, since a repeated note shows only as a small dip."""
_TIMBRE_GAIN = 0.25
"""A pitch's own weights are multiplied by this, so that they learn more slowly than the shared."""
_HELD_WEIGHT = 0.25
"""The weight of the loss on held notes, where that on onsets has 1."""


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
        self.input = nn.Linear(3 * self.stack.width, width, bias=False)
        self.timbres = nn.Parameter(torch.zeros(pitches, *self.input.weight.shape))
        self.register = nn.Parameter(torch.zeros(pitches, width, 1))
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
        x = self._read(to_levels(spectrogram, frames))  # (batch, channels, time, pitches)
        for conv in self.convs[:-1]:
            x = conv(zero_padding(x, frames, dim=2).relu()).add_(x)
        pooled = self.summary(x.permute(0, 2, 3, 1).max(dim=2).values)
        context = self.lstm(functional.layer_norm(pooled, [self.summary.out_features]), frames)
        x = x + self.feedback(context).transpose(1, 2)[..., None]
        x = self.convs[-1](zero_padding(x, frames, dim=2).relu()).add_(x)
        rolls: Tensor = self.rolls(x.relu_().permute(0, 2, 3, 1)).transpose(2, 3).flatten(2)
        return rolls.float()

    def _read(self, levels: Tensor) -> Tensor:
        """Weigh each pitch's levels, and their changes since the last frame and until the next."""
        batch, time, _ = levels.shape
        padded = functional.pad(levels, (0, 0, 1, 1))
        changes = _CHANGE_GAIN * (padded[:, 1:] - padded[:, :-1])
        planes = torch.stack([levels, changes[:, :-1], changes[:, 1:]]).flatten(1, 2)
        weights = self.input.weight + _TIMBRE_GAIN * self.timbres
        x = weights @ self.stack.by_pitch(planes) + self.register  # (pitches, channels, frames)
        x = x.permute(2, 0, 1).contiguous().view(batch, time, self.stack.pitches, -1)
        return x.permute(0, 3, 1, 2)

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
