"""``notes``: a small network for the notes of any instrument, and for the kind of source.

Each of the 88 keys reads the bins about its own harmonics, as in a harmonic CQT (Bittner et al.
2017), and all keys share the same convolutions. So what is learnt at one pitch serves every pitch.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.performance import KEYS, SOURCES
from kernscribe.tokenisers import Tokens
from kernscribe.tokenisers.notes.fine_roll import Tokeniser
from kernscribe.tokenisers.notes.peak_picking import (
    CENTS,
    FRAME,
    KEY,
    ONSET,
    PLANES,
    VELOCITY,
)
from kernscribe.tokenisers.notes.roll import SCALE
from model.layers import BiLSTM, frame_mask, matrices_within, zero_padding
from model.layers.harmonics import HarmonicStack, NetworkParams, to_levels
from model.systems.bases import NoteNetwork

_BANDS = 24
"""The short window is also summed into this many bands, for the timbre and the consonants."""
_RARE = -5.0
"""The logit from which the rolls start."""
_UNPITCHED = [SOURCES.index("speech"), SOURCES.index("drums")]
"""The sources whose samples teach only their kind, since they have no right notes."""
_WEIGHTS = {ONSET: 1.0, FRAME: 0.25, KEY: 0.1, VELOCITY: 2.0, CENTS: 4.0}
"""The weight of each roll's loss."""
_SOURCE_WEIGHT = 0.2
"""The weight of the loss on the kind of source."""


class Network(NoteNetwork):
    """Residual convolutions over time and keys, with a BiLSTM over all keys before the last two."""

    Params = NetworkParams
    tokeniser_type = Tokeniser
    tokeniser: Tokeniser

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        self.stack = HarmonicStack(features, tokeniser.symbols, "notes")
        width, context = params.channels, 2 * params.units
        self.input = nn.Conv2d(self.stack.width, width, (3, 1), padding=(1, 0))
        self.register = nn.Parameter(torch.zeros(KEYS, width))
        self.convs = nn.ModuleList(
            nn.Conv2d(width, width, 3, padding=steps, dilation=steps) for steps in params.dilations
        )
        self.summary = nn.Linear(2 * width + _BANDS, context)
        self.lstm = BiLSTM(context, params.units)
        self.feedback = nn.Linear(context, width)
        self.rolls = nn.Linear(width, len(PLANES))
        self.source = nn.Linear(context, len(SOURCES))
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        with torch.no_grad():
            self.rolls.bias[: KEY + 1] = _RARE

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        batch, time, _ = spectrogram.shape
        if frames is not None and bool((frames == time).all()):
            frames = None  # Excerpts of one length need no masks.
        levels = to_levels(spectrogram, frames)
        short = levels[:, :, self.features.planes[1]]
        bands = short[:, :, : short.shape[2] // _BANDS * _BANDS].reshape(batch, time, _BANDS, -1)
        x = self.input(self.stack(levels).permute(0, 3, 1, 2))
        x = x + self.register.T[:, None].to(x.dtype)  # (batch, channels, time, keys)
        for conv in self.convs[:-2]:
            x = x + conv(zero_padding(x, frames, dim=2).relu())
        local = x.permute(0, 2, 3, 1).relu()
        pooled = torch.cat([local.max(dim=2).values, local.mean(dim=2), bands.mean(dim=3)], dim=2)
        context = self.lstm(
            functional.layer_norm(self.summary(pooled), [self.summary.out_features]), frames
        )
        x = x + self.feedback(context).transpose(1, 2)[..., None]
        for conv in self.convs[-2:]:
            x = x + conv(zero_padding(x, frames, dim=2).relu())
        rolls = self.rolls(x.permute(0, 2, 3, 1).relu()).transpose(2, 3).flatten(2)
        return torch.cat([rolls.float(), self.source(context).float()], dim=2)

    def targets(self, tokens: Tokens, frames: int) -> Tokens:
        return self.tokeniser.table_targets(tokens, frames, self.features.frame_rate)

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        time = tokens.shape[1]
        real = frame_mask(frames, time)[:, :, None]
        *guessed, source = log_probs[:, :time].split(KEYS, 2)
        *true, true_source = (tokens.clamp(min=-SCALE) * real / SCALE).split(KEYS, 2)
        losses = {
            plane: functional.binary_cross_entropy_with_logits(
                guessed[plane], true[plane], reduction="none"
            )
            for plane in (ONSET, FRAME, KEY)
        }
        for plane, where in ((VELOCITY, ONSET), (CENTS, FRAME)):
            errors = functional.smooth_l1_loss(
                guessed[plane], true[plane], reduction="none", beta=0.2
            )
            losses[plane] = errors * true[where] / true[where].sum(dim=2, keepdim=True).clamp(min=1)
        rolls = sum(_WEIGHTS[plane] * loss.sum(dim=2) for plane, loss in losses.items())
        has_notes = 1 - true_source[:, :, _UNPITCHED].sum(dim=2)
        kinds = -(source.log_softmax(dim=2) * true_source).sum(dim=2)
        by_frame: Tensor = (rolls * has_notes + _SOURCE_WEIGHT * kinds) * real[:, :, 0]
        return by_frame.sum(dim=1) / frames

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        return matrices_within(self.input, self.convs, self.summary, self.lstm)
