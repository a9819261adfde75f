"""``event_seq2seq``: note events, from a decoder with attention (Olshausen and Kastrati 2026)."""

from typing import Annotated

import torch
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.tokenisers.notes.events import CLASSES, EOS, OFF, ON, PAD, SHIFT, SOS, Tokeniser
from model.layers import matrices_within
from model.layers.chunking import in_chunks
from model.layers.encoder import Encoder, EncoderParams
from model.layers.lstms import run_lstms
from model.systems import Graph
from model.systems.bases import NoteNetwork

_BARRED = -1e4
"""This energy gives a frame no attention, and fits in float16."""
_CHUNK_VALUES = 2**25
"""Training attends for so few tokens at a time that each tensor has at most this many values."""


class NetworkParams(EncoderParams):
    decoder_units: PositiveInt
    attention_units: PositiveInt
    attention_reach: PositiveInt | None
    shift_weight: PositiveFloat
    on_weight: PositiveFloat
    off_weight: PositiveFloat
    eos_weight: PositiveFloat
    sampling_step: NonNegativeFloat
    sampling_most: Annotated[float, Field(ge=0, le=1)]


class Decoder(nn.Module):
    """Two LSTM layers. The first reads the tokens and queries the attention; the second reads both.

    Nothing flows back to the first, so a whole target is trained in one pass. With a `reach`, the
    attention is local: it sees only so many frames on each side of the current one.
    """

    def __init__(self, params: NetworkParams, width: int) -> None:
        super().__init__()
        units, inner = params.decoder_units, params.attention_units
        self.width, self.units, self.reach = width, units, params.attention_reach
        self.embedding = nn.Embedding(CLASSES, units, PAD)
        self.first = nn.LSTM(units, units, batch_first=True)
        self.second = nn.LSTM(units + width, units, batch_first=True)
        self.query, self.energy = nn.Linear(units, inner), nn.Linear(inner, 1, bias=False)
        self.distances = (
            nn.Parameter(torch.randn(2 * self.reach + 1, inner)) if self.reach else None
        )
        self.dropout = nn.Dropout(params.dropout)
        self.output = nn.Linear(units + width, CLASSES)

    def forward(
        self,
        memory: Tensor,
        token: Tensor,
        clock: Tensor,
        state: Tensor,
        frames: Tensor | None = None,
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Return the logits after each token, the state, the attention's weights and their frames.

        Args:
            memory: Each frame's encoding and then its key, (batch, time, width + attention units).
            token: The tokens to read, (batch, steps).
            clock: The frame that each token is in, (batch, steps).
            state: The LSTMs' states, (4, batch, units), flattened. A single 0 stands for the start.
            frames: Each sample's length, or None where there is no padding.
        """
        batch = token.shape[0]
        before = state.expand(4 * batch * self.units).reshape(4, batch, self.units).contiguous()
        x, lower = self.first(self.embedding(token), (before[0:1], before[1:2]))
        context, weights, places = self._attend(self.query(x), memory, clock, frames)
        y, upper = self.second(torch.cat([self.dropout(x), context], 2), (before[2:3], before[3:]))
        logits = self.output(torch.cat([self.dropout(y), context], dim=2))
        return logits, torch.cat([*lower, *upper]).flatten(), weights, places

    def teacher_forced(
        self, memory: Tensor, token: Tensor, clock: Tensor, frames: Tensor
    ) -> Tensor:
        """Return the logits that `forward` gives for whole targets, in bounded memory.

        Additive attention makes a tensor of (batch, tokens, frames, units), which at the paper's
        size on MAESTRO is over 10 GB. So it is made for a few tokens at a time, and made again in
        the backward pass rather than kept.
        """
        (x,) = run_lstms([self.first], [self.embedding(token)])
        batch, time, size = memory.shape
        a_token = (2 * self.reach + 1) * size if self.reach else time * (size - self.width)
        length = max(1, _CHUNK_VALUES // (batch * a_token))

        def attend(query: Tensor, steps: slice) -> Tensor:
            return self._attend(query, memory, clock[:, steps], frames)[0]

        used = [t for t in (memory, self.energy.weight, self.distances) if t is not None]
        context = in_chunks(attend, self.query(x), length, used)
        (y,) = run_lstms([self.second], [torch.cat([self.dropout(x), context], dim=2)])
        logits: Tensor = self.output(torch.cat([self.dropout(y), context], dim=2))
        return logits

    def _attend(
        self, query: Tensor, memory: Tensor, clock: Tensor, frames: Tensor | None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Return the context, the weights and their frames, by additive attention (Bahdanau et al.
        2015)."""
        batch, time, size = memory.shape
        if self.reach and self.distances is not None:
            wanted = clock[:, :, None] + torch.arange(
                -self.reach, self.reach + 1, device=clock.device
            )
            places = wanted.clamp(min=0).clamp(max=time - 1)  # (batch, steps, frames seen)
            rows = places + time * torch.arange(batch, device=clock.device)[:, None, None]
            values, keys = (
                functional.embedding(rows, part.reshape(batch * time, -1))
                for part in memory.split([self.width, size - self.width], dim=2)
            )
            keys = keys + self.distances
        else:
            wanted = places = torch.arange(time, device=clock.device) + 0 * clock[:, :, None]
            values, keys = memory[:, :, : self.width], memory[:, None, :, self.width :]
        outside = wanted != places
        if frames is not None:
            outside = outside | (places >= frames[:, None, None])
        energies = self.energy(torch.tanh(keys + query[:, :, None]))[..., 0]
        weights = energies.masked_fill(outside, _BARRED).softmax(dim=2)
        context = (weights[..., None] * values).sum(dim=2) if self.reach else weights @ values
        return context, weights, places


class Network(NoteNetwork):
    Params = NetworkParams
    tokeniser_type = Tokeniser
    class_weights: Tensor

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        self.params = params
        self.encoder = Encoder(params, features)
        self.keys = nn.Linear(self.encoder.width, params.attention_units, bias=False)
        self.decoder = Decoder(params, self.encoder.width)
        weights = torch.zeros(CLASSES)
        weights[SHIFT], weights[EOS] = params.shift_weight, params.eos_weight
        weights[ON:OFF], weights[OFF:] = params.on_weight, params.off_weight
        self.register_buffer("class_weights", weights, persistent=False)

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        """Return the decoder's memory. The decoder itself runs in `loss` and `decoder_graph`."""
        encoded = self.encoder(spectrogram, frames)
        return torch.cat([encoded.float(), self.keys(encoded).float()], dim=2)

    @property
    def sampling(self) -> float:
        """How often the decoder is fed its own token, in place of the true one."""
        return min(self.params.sampling_most, self.params.sampling_step * self.epoch)

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        targets = tokens[:, :, 0].clamp(min=PAD)
        inputs = functional.pad(targets[:, :-1], (1, 0), value=SOS)
        clock = (inputs == SHIFT).cumsum(dim=1)
        if self.training and self.sampling:
            # Scheduled sampling in two passes (Duckworth et al. 2019), to keep the LSTM fused.
            with torch.no_grad():
                own = self.decoder.teacher_forced(log_probs, inputs, clock, frames).argmax(dim=2)
            own = functional.pad(own[:, :-1], (1, 0), value=SOS)
            inputs = torch.where(torch.rand_like(own.float()) < self.sampling, own, inputs)
        logits = self.decoder.teacher_forced(log_probs, inputs, clock, frames)
        weights = self.class_weights[targets]
        losses = -logits.log_softmax(dim=2).gather(2, targets[:, :, None])[:, :, 0]
        weighted: Tensor = (losses * weights).sum(dim=1) / weights.sum(dim=1)
        return weighted

    def decoder_graph(self) -> Graph:
        size, step = self.encoder.width + self.keys.out_features, torch.tensor([[SOS]])
        example = torch.zeros(1, 64, size), step, step + 1, torch.zeros(4 * self.decoder.units)
        return Graph(
            self.decoder,
            dict(zip(("memory", "token", "clock", "state"), example, strict=True)),
            ["logits", "next_state", "weights", "places"],
            {
                "memory": {1: "frames"},
                "state": {0: "size"},
                "weights": {2: "seen"},
                "places": {2: "seen"},
            },
        )

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        return matrices_within(self.encoder, self.decoder.first, self.decoder.second)
