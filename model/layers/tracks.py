"""Follow each voice through the pitches, and describe it in terms that hold at any pitch."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from model.layers import zero_padding

_REACH = 2
"""A voice is compared with itself this many frames before and after."""
_CIRCLES = (1, 7)
"""A pitch class is given by its place on the circles of semitones and of fifths."""


class Tracks(nn.Module):
    """Attention over the pitches, in which each voice attends to the pitch that it is playing.

    Whether a voice starts a note then shows in the same few features, whatever the note. Without
    this, a projection must learn that at each pitch apart.
    """

    places: Tensor

    def __init__(self, voices: int, pitches: int, channels: int, width: int) -> None:
        super().__init__()
        angles = [torch.arange(pitches) * step * math.pi / 6 for step in _CIRCLES]
        places = [torch.linspace(-2, 2, pitches), *map(torch.sin, angles), *map(torch.cos, angles)]
        self.register_buffer("places", torch.stack(places, dim=1), persistent=False)
        self.project = nn.Linear(voices * (3 * (channels + 1) + len(places)), width)

    def forward(self, local: Tensor, salience: Tensor, frames: Tensor | None) -> Tensor:
        """Return (batch, time, width).

        Args:
            local: The features at each pitch, (batch, time, pitches, channels).
            salience: Each voice's logits, (batch, time, voices, pitches).
            frames: Each sample's length.
        """
        now = zero_padding(salience.float().softmax(dim=3), frames).to(local.dtype)
        padded = functional.pad(now, (0, 0, 0, 0, _REACH, _REACH))
        moments = (now, padded[:, : -2 * _REACH], padded[:, 2 * _REACH :])
        features = (
            torch.cat(moments, dim=2) @ local,  # What sounds now at the pitch of each moment.
            torch.stack([(now * each).sum(dim=3) for each in moments], dim=3),  # Is it the same?
            now @ self.places,
        )
        joined = torch.cat([each.flatten(2).to(local.dtype) for each in features], dim=2)
        projected: Tensor = self.project(joined)
        return projected
