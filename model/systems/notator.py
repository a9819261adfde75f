"""``notator``: a BiLSTM over the onsets of timed notes, which says how they are written.

It hears no audio. Most of its samples tell it the tempo, so that one network can first find the
pulse, and then write everything to the scale of note values that is chosen for it.
"""

from typing import Annotated

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.metrics.ratios import Ratios
from kernscribe.project.params import Section
from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.timed.inputs import input_width
from kernscribe.tokenisers.timed.tokeniser import Tokeniser
from model.layers import BiLSTM, matrices_within
from model.systems import BaseNetwork

_WEIGHTS = {"tempo": 0.5, "meter": 0.5, "key": 0.1, "real": 2.0}
"""The weight of each of these heads in the loss. Every other has 1."""


class NetworkParams(Section):
    units: PositiveInt
    layers: PositiveInt
    dropout: Annotated[float, Field(ge=0, lt=1)]


class Network(BaseNetwork):
    Params = NetworkParams
    tokeniser_type = Tokeniser
    tokeniser: Tokeniser
    firsts: Tensor
    weights: Tensor

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        width = 2 * params.units
        self.input = nn.Linear(self.input_width, width)
        self.mix = nn.Linear(width, width)
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(params.layers + 1))
        self.lstms = nn.ModuleList(BiLSTM(width, params.units) for _ in range(params.layers))
        self.dropout = nn.Dropout(params.dropout)
        self.hidden = nn.Linear(width, width)
        self.output = nn.Linear(width, tokeniser.classes)
        # Whether a note is real depends most on its own certainty, which this reads directly.
        self.shortcut = nn.Linear(self.input_width, 2 * tokeniser.voices, bias=False)
        copies = [
            (first, _WEIGHTS.get(name, 1.0))
            for name, head in tokeniser.heads.items()
            for first in range(head.start, head.stop, head.size)
        ]
        for name, values in zip(("firsts", "weights"), zip(*copies, strict=True), strict=True):
            self.register_buffer(name, torch.tensor(values), persistent=False)

    @property
    def input_width(self) -> int:
        return input_width(self.tokeniser.voices)

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        """Here the `spectrogram` describes rows of notes, and `frames` counts those rows."""
        x = self.input(spectrogram.float())
        x = x + self.mix(functional.relu(x))
        for norm, lstm in zip(self.norms, self.lstms, strict=False):
            x = x + self.dropout(lstm(norm(x), frames))
        x = self.norms[-1](x)
        direct = functional.pad(
            self.shortcut(spectrogram.float()), (self.tokeniser.heads["real"].start, 0)
        )
        logits = (self.output(x + self.hidden(x).relu()) + direct).float()
        heads, batch = self.tokeniser.heads.values(), logits.shape[0]
        parts = logits.split([head.copies * head.size for head in heads], dim=2)
        normalised = (
            part.reshape(batch, -1, head.copies, head.size).log_softmax(dim=3).flatten(2)
            for head, part in zip(heads, parts, strict=True)
        )
        return torch.cat(list(normalised), dim=2)

    def output_frames(self, frames: Tensor) -> Tensor:
        return frames

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        chosen = log_probs[:, : tokens.shape[1]].gather(2, self.firsts + tokens.clamp(min=0))
        # The root is between counting each sample alike and counting each row alike.
        return -(chosen * self.weights * (tokens >= 0)).sum(dim=(1, 2)) / frames.sqrt()

    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        """Return each head's share of errors, and that of the rows' places in their bars.

        Here the `label` holds the sample's targets. A tempo is right within three classes, or 19%.
        """
        targets = np.array(label.split(), int).reshape(len(outputs), -1)
        wrong, scores, column = {}, {}, 0
        for name, head in self.tokeniser.heads.items():
            true, column = targets[:, column : column + head.copies], column + head.copies
            distances = np.abs(head.of(outputs).argmax(axis=2) - true)
            wrong[name] = (distances > 3 * (name == "tempo")) & (true >= 0)
            scores[f"{name}_error"] = float(wrong[name].sum()), float((true >= 0).sum())
        misplaced = (wrong["beat"] | wrong["subdivision"]).sum()
        del scores["real_error"]  # No note of a validation sample is in doubt.
        return {"place_error": (float(misplaced), len(outputs)), **scores}

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        return matrices_within(self.input, self.mix, self.lstms, self.hidden)
