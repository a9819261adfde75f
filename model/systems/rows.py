"""``rows``: a CRNN with CTC, in which a frame emits the blank or a whole ``**kern`` row."""

import math
from typing import Annotated

import torch
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.metrics.ratios import Ratios
from kernscribe.project.params import Section
from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.scores.rows import BLANK, CONTEXT_HEADS, TIME_UNIT, Tokeniser
from model.layers import BiLSTM, matrices_within, on_pitch_grid, standardise, zero_padding
from model.layers.envelope import Envelope
from model.layers.tracks import Tracks
from model.losses.row_ctc import row_ctc_loss
from model.systems.bases import ScoreNetwork

HARMONICS = (0.5, 1, 2, 3, 4, 5)
"""Each pitch sees the spectrogram at these multiples of its frequency."""
LAG = 0.07
"""A guided network emits a row this many seconds after it starts, when its pitches are clear."""
_GUIDE_WIDTH = 0.05
"""Emitting a row away from its time costs about one nat for each this many seconds."""


class NetworkParams(Section):
    channels: PositiveInt
    units: PositiveInt
    layers: PositiveInt
    dropout: Annotated[float, Field(ge=0, lt=1)]
    context_weight: NonNegativeFloat
    guide_weight: NonNegativeFloat = 0
    blocks: NonNegativeInt = 0
    bottleneck: PositiveInt | None = None
    tracks: bool = False
    envelope_reach: NonNegativeInt = 0


class Network(ScoreNetwork):
    Params = NetworkParams
    tokeniser_type = Tokeniser
    head_weights: Tensor

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        self.heads = tokeniser.heads
        self.guide_weight, self.frame_seconds = params.guide_weight, 2 / features.frame_rate
        self.lag = LAG if params.guide_weight else 0
        self.pitches, self.fine = 12 * features.octaves, features.bins_per_octave // 12
        self.pitch_range = slice(
            tokeniser.lowest - features.lowest_pitch, tokeniser.highest + 1 - features.lowest_pitch
        )
        if self.pitch_range.start < 0 or self.pitch_range.stop > self.pitches:
            raise KernscribeError(
                f"the scores span MIDI pitches {tokeniser.lowest} to {tokeniser.highest}, beyond "
                "the spectrogram; widen systems.rows.features or narrow fragment.vocabulary"
            )
        # Each shift starts a little below its semitone, so that the semitone's bins surround it.
        self.shifts = [
            round(features.bins_per_octave * math.log2(h)) - (self.fine - 1) // 2 for h in HARMONICS
        ]
        channels, width = params.channels, 2 * params.units
        planes, reach = len(HARMONICS) * self.fine, params.envelope_reach
        self.conv1 = (
            Envelope(planes, channels, reach)
            if reach
            else nn.Conv2d(planes, channels, 3, stride=(2, 1), padding=1)
        )
        self.conv2 = nn.Conv2d(channels, channels, 3, padding=1)
        self.blocks = nn.ModuleList(
            nn.Conv2d(channels, channels, 3, padding=(2, 1), dilation=(2, 1))
            for _ in range(params.blocks)
        )
        narrow, voices = params.bottleneck, tokeniser.voices
        self.bottleneck = nn.Linear(channels, narrow) if narrow else nn.Identity()
        self.project = nn.Linear(self.pitches * (narrow or channels), width)
        self.tracks = Tracks(voices, self.pitches, channels, width) if params.tracks else None
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(params.layers + 1))
        self.lstms = nn.ModuleList(BiLSTM(width, params.units) for _ in range(params.layers))
        self.dropout = nn.Dropout(params.dropout)
        self.output = nn.Linear(width, tokeniser.classes)
        self.salience = nn.Linear(channels, voices, bias=False)
        weights = torch.ones(tokeniser.classes)
        for name in CONTEXT_HEADS:
            weights[self.heads[name].start : self.heads[name].stop] = params.context_weight
        self.register_buffer("head_weights", weights, persistent=False)
        with torch.no_grad():
            self.output.bias[BLANK] = 2  # Most frames are blank.

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        # (batch, harmonics * fine bins, time, pitches)
        x = self._harmonic_stack(standardise(on_pitch_grid(spectrogram, self.features), frames))
        frames = None if frames is None else self.output_frames(frames)
        x = zero_padding(self.conv1(x), frames, dim=2).relu_()  # Time is halved from here on.
        x = self.conv2(x).relu_()
        for block in self.blocks:
            x = x + block(zero_padding(x, frames, dim=2)).relu_()
        local = x.permute(0, 2, 3, 1)  # (batch, time, pitches, channels)
        # Straight from the convolutions, so that what is learnt at one pitch serves every pitch.
        salience = self.salience(local).transpose(2, 3)  # (batch, time, voices, pitches)
        x = self.project(self.bottleneck(local).flatten(2))  # (batch, time, width)
        if self.tracks:
            x = x + self.tracks(local, salience, frames)
        for norm, lstm in zip(self.norms, self.lstms, strict=False):
            x = x + self.dropout(lstm(norm(x), frames))
        logits = self.output(self.norms[-1](x)).float()
        return self._normalised(logits, salience[:, :, :, self.pitch_range].float())

    def _harmonic_stack(self, x: Tensor) -> Tensor:
        """Give each pitch, as channels, the bins around each of its harmonics."""
        below, bins = -min(self.shifts), self.pitches * self.fine
        x = functional.pad(x, (below, max(self.shifts)))
        device = "cuda" if x.is_cuda else "cpu"
        if torch.is_autocast_enabled(device):  # Cast now, before it is six times the size.
            x = x.to(torch.get_autocast_dtype(device))
        batch = x.shape[0]
        shifted = [
            x[:, :, below + shift : below + shift + bins].reshape(
                batch, -1, self.pitches, self.fine
            )
            for shift in self.shifts
        ]
        return torch.cat(shifted, dim=3).permute(0, 3, 1, 2)  # Channels last in memory.

    def _normalised(self, logits: Tensor, salience: Tensor) -> Tensor:
        batch, parts = logits.shape[0], []
        sizes = [head.copies * head.size for head in self.heads.values()]
        for (name, head), part in zip(self.heads.items(), logits.split(sizes, dim=2), strict=True):
            if name == "spelling":  # Normalised over the three spellings of each pitch class.
                x = part.reshape(batch, -1, head.copies, 3, 12).log_softmax(dim=3)
            else:
                x = part.reshape(batch, -1, head.copies, head.size)
                x = (x + salience if name == "pitch" else x).log_softmax(dim=3)
            parts.append(x.flatten(2))
        return torch.cat(parts, dim=2)

    def output_frames(self, frames: Tensor) -> Tensor:
        return (frames + 1) // 2

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        # One more column takes the heads that have nothing to say (-1).
        chosen = log_probs.new_zeros(*tokens.shape[:2], log_probs.shape[2] + 1)
        chosen = chosen.scatter_(2, tokens[:, :, :-1] + 1, 1)[:, :, 1:] * self.head_weights
        emit = chosen @ log_probs.transpose(1, 2)  # (batch, rows, time)
        if self.guide_weight:
            emit = emit - self.guide_weight * self._timing_cost(tokens[:, :, -1:], emit.shape[2])
        return row_ctc_loss(emit, log_probs[:, :, BLANK], frames, steps)

    def _timing_cost(self, times: Tensor, frames: int) -> Tensor:
        """Return what it costs to emit each row at each frame, where the row's time is known."""
        seconds = torch.arange(frames, device=times.device) * self.frame_seconds
        errors = (seconds - times * TIME_UNIT - LAG) / _GUIDE_WIDTH
        return ((1 + errors**2).sqrt() - 1) * (times >= 0)

    def diagnose(self, outputs: LogProbs) -> Ratios:
        """Diagnose the first head alone, which holds the blank. It has no tokens to count."""
        ratios = super().diagnose(outputs[:, : next(iter(self.heads.values())).stop])
        del ratios["distinct_tokens"]
        return ratios

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        tracks = [self.tracks] if self.tracks else []
        return matrices_within(
            self.conv1, self.conv2, self.blocks, self.project, *tracks, self.lstms
        )
