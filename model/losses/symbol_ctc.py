"""Plain CTC, for targets of one symbol a step."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from kernscribe.tokenisers.scores.symbols import BLANK
from model.layers import frame_mask

_NEVER = -1e30
"""This stands for log 0. It is finite, so that no sum or difference is NaN."""
_MANY_SYMBOLS = 400
"""From this many symbols in a batch, `vectorised_ctc_loss` is quicker on a CPU than torch's."""


def symbol_ctc_loss(log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
    """Return each sample's loss. The arguments are those of `BaseNetwork.loss`."""
    # CUDA has no deterministic backward pass for CTC; the CPU has.
    device = "cpu" if torch.are_deterministic_algorithms_enabled() else log_probs.device
    inputs = (log_probs, tokens[:, :, 0].clamp(min=0), frames, steps)
    x, targets, frames, steps = (tensor.to(device) for tensor in inputs)
    if x.is_cpu and targets.numel() >= _MANY_SYMBOLS:
        losses = vectorised_ctc_loss(x, targets, frames, steps)
    else:
        losses = functional.ctc_loss(x.transpose(0, 1), targets, frames, steps, BLANK, "none")
    return losses.to(log_probs.device)


def vectorised_ctc_loss(
    log_probs: Tensor, targets: Tensor, frames: Tensor, steps: Tensor
) -> Tensor:
    """Return the same losses as torch's CTC, whose CPU kernel takes one symbol at a time.

    Args:
        log_probs: (batch, time, classes).
        targets: Each sample's classes, (batch, symbols), padded with any class.
        frames: Each sample's frames.
        steps: Each sample's symbols. Where its frames cannot hold them, the loss is infinite.
    """
    # A frame of padding is certainly blank, so every alignment can run to the batch's last frame.
    padding = torch.full_like(log_probs[0, 0], _NEVER)
    padding[BLANK] = 0
    x = log_probs.where(frame_mask(frames, log_probs.shape[1])[:, :, None], padding)
    total: Tensor = _AlignmentSum.apply(x.transpose(0, 1), targets, steps)  # type: ignore[no-untyped-call]
    return (-total).masked_fill(total < _NEVER / 2, torch.inf)


class _AlignmentSum(torch.autograd.Function):
    """The log of the summed probability of all alignments, from (time, batch, classes).

    Its gradient is each frame's posterior over the classes, from the forward-backward algorithm.
    Both passes share one loop, the backward one as a mirrored batch.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, targets: Tensor, steps: Tensor) -> Tensor:
        (time, batch, _), places = x.shape, torch.arange(targets.shape[1])
        mirror = (steps[:, None] - 1 - places).clamp(min=0)
        both = torch.cat([targets, targets.gather(1, mirror)])
        paths, ends = _forward_pass(torch.cat([x, x.flip(0)], dim=1), both)
        total = ends[torch.arange(batch), steps]
        alpha, beta = paths.split(batch, dim=1)
        classes = targets.expand(time, -1, -1)
        joint = beta.gather(2, mirror.expand(time, -1, -1)).flip(0).sub_(x.gather(2, classes))
        joint += alpha
        joint -= torch.where(places < steps[:, None], total[:, None], torch.inf)
        posterior = torch.zeros_like(x).scatter_add_(2, classes, joint.exp_())
        posterior[:, :, BLANK] = 1 - posterior.sum(dim=2)
        ctx.save_for_backward(posterior)
        return total

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, None, None]:
        return ctx.saved_tensors[0] * grads[0][:, None], None, None


def _forward_pass(x: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
    """Return CTC's forward variables, as logarithms.

    The first, (time, batch, symbols), sums the paths that are at each symbol in each frame. The
    second, (batch, symbols + 1), sums those that have emitted 0, 1, 2... symbols by the end.
    """
    targets = functional.pad(targets, (1, 0), value=BLANK)  # Column 0 is before the first symbol.
    must_part = (targets[:, 1:] == targets[:, :-1]).to(x.dtype)  # Equal symbols need a blank.
    paths = x.gather(2, targets.expand(len(x), -1, -1))
    paths[:, :, 0] = _NEVER
    at_blank, at_either = torch.full_like(paths[0], _NEVER), torch.full_like(paths[0], _NEVER)
    at_blank[:, 0] = at_either[:, 0] = 0
    blank_before, either_before = at_blank[:, :-1], at_either[:, :-1]
    previous = torch.full_like(must_part, _NEVER)
    for frame, symbols, blank in zip(paths, paths[:, :, 1:], x[:, :, BLANK, None], strict=True):
        symbols += previous.logaddexp(either_before.lerp(blank_before, must_part))
        torch.add(at_either, blank, out=at_blank)
        torch.logaddexp(at_blank, frame, out=at_either)
        previous = symbols
    return paths[:, :, 1:], at_either
