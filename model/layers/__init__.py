"""Layers for padded batches, in which padding changes no sample's output.

`frames` holds each sample's length, or is None where there is no padding, as in an exported graph.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from kernscribe.features.spectrogram import SpectrogramSettings
from model.layers.lstms import run_lstms


def frame_mask(frames: Tensor, time: int) -> Tensor:
    """Return (batch, time), true where a frame is not padding."""
    return torch.arange(time, device=frames.device) < frames[:, None]


def zero_padding(x: Tensor, frames: Tensor | None, *, dim: int = 1) -> Tensor:
    """Zero the padding along `dim`, so that a convolution sees there what it sees past any end."""
    if frames is None:
        return x
    shape = [len(frames)] + [1] * (x.dim() - 1)
    shape[dim] = x.shape[dim]
    return x * frame_mask(frames, x.shape[dim]).to(x.dtype).view(shape)


def standardise(spectrogram: Tensor, frames: Tensor | None) -> Tensor:
    """Give each sample of (batch, time, bins) mean 0 and variance 1."""
    x = spectrogram.float()

    def mean(values: Tensor) -> Tensor:
        if frames is None:
            return values.mean(dim=(1, 2), keepdim=True)
        return (zero_padding(values.mean(dim=2), frames).sum(dim=1) / frames)[:, None, None]

    x = x - mean(x)
    return zero_padding(x * torch.rsqrt(mean(x * x) + 1e-4), frames)


def to_planes(x: Tensor, planes: list[slice]) -> Tensor:
    """Turn (batch, time, bins) into (batch, planes, time, height), channels last in memory."""
    if len(planes) == 1:
        return x[:, None]
    return torch.stack([x[:, :, plane] for plane in planes], dim=3).permute(0, 3, 1, 2)


def on_pitch_grid(x: Tensor, features: SpectrogramSettings) -> Tensor:
    """Return the bins of (batch, time, bins) that are nearest to the features' grid of pitches."""
    if features.kind in ("stft", "cqt"):
        return x
    nearest = features.places(features.grid).round().astype(np.int64)
    return x.index_select(2, torch.from_numpy(nearest).to(x.device))


def matrices_within(*modules: nn.Module) -> dict[nn.Parameter, int]:
    """Return these modules' matrices, with how many each stacks: an LSTM's has four gates."""
    return {
        weight: 4 if isinstance(layer, nn.LSTM) else 1
        for module in modules
        for layer in module.modules()
        for weight in layer.parameters(recurse=False)
        if weight.dim() > 1
    }


class ConvBlock(nn.Module):
    """A 3 by 3 convolution, batch norm and ReLU; with `pool`, the height is halved."""

    def __init__(self, inputs: int, outputs: int, *, pool: bool = False, dilation: int = 1) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, 3, padding=dilation, dilation=dilation, bias=False)
        self.conv.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.norm, self.pool = nn.BatchNorm2d(outputs), pool

    def forward(self, x: Tensor, frames: Tensor | None) -> Tensor:
        x = self.norm(self.conv(x))
        x = functional.max_pool2d(x, (1, 2)) if self.pool else x
        return zero_padding(x, frames, dim=2).relu()


class BiLSTM(nn.Module):
    """A bidirectional LSTM layer over (batch, time, features).

    oneDNN's fused kernel takes no packed sequence. So each direction is a plain LSTM, and
    the backward one reads each sample reversed within its own length, with the padding last.
    """

    def __init__(self, inputs: int, units: int) -> None:
        super().__init__()
        self.forwards = nn.LSTM(inputs, units, batch_first=True)
        self.backwards = nn.LSTM(inputs, units, batch_first=True)

    def forward(self, x: Tensor, frames: Tensor | None) -> Tensor:
        backwards, forwards = run_lstms((self.backwards, self.forwards), (_reversed(x, frames), x))
        return torch.cat([forwards, _reversed(backwards, frames)], dim=2)


def _reversed(x: Tensor, frames: Tensor | None) -> Tensor:
    if frames is None:
        return x.flip(1)
    batch, time, _ = x.shape
    steps = torch.arange(time, device=x.device)
    order = torch.where(steps < frames[:, None], frames[:, None] - 1 - steps, steps)
    order = order + time * torch.arange(batch, device=x.device)[:, None]
    reordered: Tensor = _SelfInverse.apply(x.reshape(batch * time, -1), order.flatten())  # type: ignore[no-untyped-call]
    return reordered.view_as(x)


class _SelfInverse(torch.autograd.Function):
    """Reorder rows by a permutation that is its own inverse, so the gradient needs no scatter."""

    @staticmethod
    def forward(ctx: torch.autograd.function.FunctionCtx, x: Tensor, order: Tensor) -> Tensor:
        ctx.save_for_backward(order)
        return x.index_select(0, order)

    @staticmethod
    def backward(
        ctx: torch.autograd.function.BackwardCFunction, *grads: Tensor
    ) -> tuple[Tensor, None]:
        return grads[0].index_select(0, ctx.saved_tensors[0]), None
