"""``onsets_frames``: Hawthorne et al. (2018), with the variants of Yuan, Kong and Guo.

On speech, as in their experiment, phones take the place of keys, and there is no velocity stack.
"""

from typing import Literal

import torch
from pydantic import PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.tokenisers.notes.roll import (
    FRAME,
    OFFSET,
    ONSET,
    PLANES,
    SCALE,
    SINCE,
    UNTIL,
    VELOCITY,
    Tokeniser,
)
from model.layers import BiLSTM, frame_mask, matrices_within, zero_padding
from model.layers.acoustic import FrontEnd, SelfAttention, Stack, StackParams
from model.systems.bases import NoteNetwork

_TYPICAL = -4.0
"""This typical log10 magnitude is subtracted. Samples keep their level, which carries the
velocity."""
_RARE = -5.0
"""Each head's bias starts at this logit, since few keys sound at once."""
_UNLEARNT = {OFFSET: -20.0, VELOCITY: 0.5, SINCE: 0.0, UNTIL: 1.0}
"""The constant output for each plane that a variant does not learn."""
_EVENTS = {"baseline": (), "onsets": (ONSET,), "full": (ONSET, OFFSET)}
"""The planes of events that each choice of ``stacks`` learns."""
_TIMES = {ONSET: SINCE, OFFSET: UNTIL}
"""The plane that holds each event's precise time."""
_TIME_WEIGHT = 0.5
"""The weight of those planes' squared errors in the loss."""


class NetworkParams(StackParams):
    stacks: Literal["baseline", "onsets", "full"]
    attention: bool
    regression: Literal["none", "masked", "unmasked"]
    units: PositiveInt


class Head(nn.Module):
    """A convolution stack, and from it some planes of the roll: (batch, time, planes, keys).

    If it is `recurrent`, a BiLSTM lies between. Planes that it is `given` go into that BiLSTM,
    beside the stack's own first guess.
    """

    def __init__(
        self,
        params: NetworkParams,
        front_end: FrontEnd,
        keys: int,
        planes: int = 1,
        *,
        recurrent: bool = True,
        given: int = 0,
    ) -> None:
        super().__init__()
        self.keys, self.planes, self.stack = keys, planes, Stack(params, front_end)
        self.guess = nn.Linear(params.width, keys) if given else None
        inputs = keys * (1 + given) if given else params.width
        self.lstm = BiLSTM(inputs, params.units) if recurrent else None
        width = 2 * params.units if recurrent else params.width
        self.attention = SelfAttention(width) if recurrent and params.attention else None
        self.output = nn.Linear(2 * width if self.attention else width, planes * keys)
        # Straight from the convolutions, so that what is learnt at one key serves every key.
        self.salience = nn.Linear(self.stack.channels, planes) if front_end.is_harmonic else None
        with torch.no_grad():
            self.output.bias[:keys] = _RARE if recurrent else _UNLEARNT[VELOCITY]

    def forward(self, planes: Tensor, frames: Tensor | None, *given: Tensor) -> Tensor:
        x, local = self.stack(planes, frames)
        if self.guess:
            x = torch.cat([self.guess(x), *(plane.to(x.dtype) for plane in given)], dim=2).sigmoid()
        if self.lstm:
            x = self.lstm(x, frames)
        if self.attention:
            x = self.attention(x, frames)
        y: Tensor = self.output(x).float().reshape(x.shape[0], -1, self.planes, self.keys)
        return y + self.salience(local).transpose(2, 3) if self.salience else y


class Network(NoteNetwork):
    Params = NetworkParams
    tokeniser_type = Tokeniser

    def __init__(
        self, params: NetworkParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        if tokeniser.is_speech and params.front_end == "harmonic":
            raise KernscribeError(
                "params.yaml: systems.onsets_frames.network.front_end: phones have no harmonics; "
                "use plain"
            )
        self.keys = keys = len(tokeniser.symbols)
        self.regression, self.events = params.regression, _EVENTS[params.stacks]
        self.times = [_TIMES[event] for event in self.events if params.regression != "none"]
        self.front_end = front_end = FrontEnd(params, features)
        self.event_heads = nn.ModuleList(
            Head(params, front_end, keys, 2 if self.times else 1) for _ in self.events
        )
        self.frame_head = Head(params, front_end, keys, given=len(self.events))
        has_velocity = params.stacks == "full" and not tokeniser.is_speech
        self.velocity_head = (
            Head(params, front_end, keys, recurrent=False) if has_velocity else None
        )

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        x = self.front_end(zero_padding(spectrogram.float() - _TYPICAL, frames))
        roll: dict[int, Tensor] = {}  # Each plane is (batch, time, keys).
        for event, head in zip(self.events, self.event_heads, strict=True):
            roll |= dict(zip((event, _TIMES[event]), head(x, frames).unbind(2), strict=False))
        given = (roll[event].detach() for event in self.events)
        roll[FRAME] = frame = self.frame_head(x, frames, *given)[:, :, 0]
        if self.velocity_head:
            roll[VELOCITY] = self.velocity_head(x, frames)[:, :, 0]
        if ONSET not in roll:  # A note starts where a frame sounds, and the one before does not.
            roll[ONSET] = torch.minimum(
                frame, -functional.pad(frame, (0, 0, 1, 0), value=20)[:, :-1]
            )
        planes = (roll[p] if p in roll else torch.full_like(frame, _UNLEARNT[p]) for p in PLANES)
        return torch.cat(list(planes), dim=2)

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        time, keys = tokens.shape[1], self.keys
        real = frame_mask(frames, time)[:, :, None].expand(-1, -1, keys)
        predicted, true = log_probs[:, :time].split(keys, 2), (tokens / SCALE).split(keys, 2)

        def mean(losses: Tensor, where: Tensor) -> Tensor:
            return (losses * where).sum(dim=(1, 2)) / where.sum(dim=(1, 2)).clamp(min=1)

        def entropy(plane: int) -> Tensor:
            losses = functional.binary_cross_entropy_with_logits(
                predicted[plane], true[plane], reduction="none"
            )
            return keys * mean(losses, real)

        def squares(plane: int, where: Tensor) -> Tensor:
            return mean((predicted[plane] - true[plane]).square(), where)

        losses = [entropy(plane) for plane in (FRAME, *self.events)]
        if self.velocity_head:
            losses.append(squares(VELOCITY, true[ONSET] > 0))
        # Unmasked, as published, the silent frames far outnumber those whose times matter.
        timed = true[FRAME] > 0 if self.regression == "masked" else real
        losses += [_TIME_WEIGHT * squares(plane, timed) for plane in self.times]
        return torch.stack(losses).sum(dim=0)

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        heads = [module for module in self.modules() if isinstance(module, Head)]
        return matrices_within(
            *(part for head in heads for part in (head.stack, head.lstm) if part)
        )
