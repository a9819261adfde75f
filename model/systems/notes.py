"""``notes``: a small network for the notes of any instrument, and for the kind of source.

Each of the 88 keys reads the bins about its own harmonics, as in a harmonic CQT (Bittner et al.
2017), and all keys share the same convolutions. So what is learnt at one pitch serves every pitch.
"""

from typing import Annotated

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings, pitch_to_hz
from kernscribe.performance import KEYS, LOWEST_KEY, SOURCES
from kernscribe.project.params import Section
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
from model.systems.bases import NoteNetwork

_FINE_HARMONICS = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8)
"""The harmonics that a key reads in the long window, with a third of a semitone either side."""
_QUICK_HARMONICS = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12)
"""Those that it reads in the short window."""
_BANDS = 24
"""The short window is also summed into this many bands, for the timbre and the consonants."""
_QUIETEST = -4.8
"""The log10 magnitude below which all is silence."""
_TYPICAL = -3.5
"""A typical log10 magnitude. Samples are not standardised, since velocity lies in their level."""
_RARE = -5.0
"""The logit from which the rolls start."""
_UNPITCHED = [SOURCES.index("speech"), SOURCES.index("drums")]
"""The sources whose samples teach only their kind, since they have no right notes."""
_WEIGHTS = {ONSET: 1.0, FRAME: 0.25, KEY: 0.1, VELOCITY: 2.0, CENTS: 4.0}
"""The weight of each roll's loss."""
_SOURCE_WEIGHT = 0.2
"""The weight of the loss on the kind of source."""


class NetworkParams(Section):
    """`dilations` has a pair for each residual convolution: its step in frames, and in keys."""

    channels: PositiveInt
    units: PositiveInt
    dilations: Annotated[list[tuple[PositiveInt, PositiveInt]], Field(min_length=2)]


class Network(NoteNetwork):
    """Residual convolutions over time and keys, with a BiLSTM over all keys before the last two."""

    Params = NetworkParams
    tokeniser_type = Tokeniser
    tokeniser: Tokeniser
    sources: Tensor

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        if features.kind != "dual_stft":
            raise KernscribeError("params.yaml: systems.notes.features.kind must be dual_stft")
        sources = _harmonic_bins(features)
        self.register_buffer("sources", torch.from_numpy(sources.ravel()), persistent=False)
        width, context = params.channels, 2 * params.units
        self.inputs = sources.shape[1]
        self.input = nn.Conv2d(self.inputs, width, (3, 1), padding=(1, 0))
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
        levels = zero_padding(spectrogram.float().clamp(min=_QUIETEST) - _TYPICAL, frames)
        short = levels[:, :, self.features.planes[1]]
        bands = short[:, :, : short.shape[2] // _BANDS * _BANDS].reshape(batch, time, _BANDS, -1)
        if torch.is_autocast_enabled(levels.device.type):  # Cast before it is six times the size.
            levels = levels.to(torch.get_autocast_dtype(levels.device.type))
        # One more bin stands for the harmonics that lie outside the spectrogram.
        stacked = functional.pad(levels, (0, 1)).index_select(2, self.sources)
        x = self.input(stacked.reshape(batch, time, KEYS, self.inputs).permute(0, 3, 1, 2))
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


def _harmonic_bins(features: SpectrogramSettings) -> NDArray[np.int64]:
    """Return (keys, inputs): the bins that each key reads. One past the last means none."""
    keys = LOWEST_KEY + np.arange(KEYS, dtype=np.float64)[:, None]
    fine = (
        pitch_to_hz(keys[:, :, None] + np.array([-1, 0, 1]) / 3)
        * np.array(_FINE_HARMONICS)[:, None]
    )
    columns = []
    for plane, hertz in zip(
        features.planes, (fine.reshape(KEYS, -1), pitch_to_hz(keys) * _QUICK_HARMONICS), strict=True
    ):
        octaves = np.log2(hertz / features.grid[0])
        bins = np.rint(features.bins_per_octave * octaves).astype(np.int64)
        inside = (bins >= 0) & (bins < len(features.grid))
        columns.append(np.where(inside, plane.start + bins, features.bins))
    return np.hstack(columns)
