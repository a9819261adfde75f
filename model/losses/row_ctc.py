"""CTC in which each row of the target takes exactly one frame, and all other frames are blank."""

from typing import Any

import torch
from torch import Tensor

from model.layers import frame_mask

_NEVER = -1e30
"""This stands for log 0. It is finite, so that no sum or difference is NaN."""


def row_ctc_loss(emit: Tensor, blank: Tensor, frames: Tensor, rows: Tensor) -> Tensor:
    """Return minus the log of the summed probability of all alignments, for each sample.

    Args:
        emit: (batch, rows, time), the log-probability of each row of the target at each frame.
        blank: (batch, time), the log-probability of the blank.
        frames: Each sample's frames.
        rows: Each sample's rows, at least 1. With more rows than frames, the loss is infinite.
    """
    valid = frame_mask(frames, blank.shape[1])
    # An alignment is the all-blank one, times the odds of each row against the blank it replaces.
    odds = (emit - blank[:, None]).masked_fill(~valid[:, None], _NEVER)
    total: Tensor = _OrderedSum.apply(odds, rows)  # type: ignore[no-untyped-call]
    loss = -total - blank.masked_fill(~valid, 0).sum(dim=1)
    return loss.masked_fill(rows > frames, torch.inf)


class _OrderedSum(torch.autograd.Function):
    """The log of the sum, over times t1 < t2 < ..., of exp(odds[0, t1] + odds[1, t2] + ...).

    Its gradient is the posterior of each row's time, which the forward-backward algorithm gives
    with no autograd graph. Both passes share one loop, the backward one as a mirrored batch.
    """

    @staticmethod
    def forward(ctx: Any, odds: Tensor, rows: Tensor) -> Tensor:
        batch, most, time = odds.shape
        row = torch.arange(most, device=odds.device)
        mirror = (rows[:, None] - 1 - row).clamp(min=0)[:, :, None].expand(-1, -1, time)
        # Doubles, because scores of thousands of nats must cancel to give a posterior.
        odds = odds.double()
        paths = torch.cat([odds, odds.gather(1, mirror).flip(2)]).transpose(0, 1).contiguous()
        paths[1:, :, 0] = _NEVER
        for before, after in zip(paths[:-1, :, :-1], paths[1:, :, 1:], strict=True):
            after += before.logcumsumexp(dim=1)
        alpha, beta = paths.transpose(0, 1).split(batch)
        total = beta[torch.arange(batch, device=odds.device), rows - 1].logsumexp(dim=1)
        joint = alpha + beta.gather(1, mirror).flip(2) - odds - total[:, None, None]
        absent = (row >= rows[:, None])[:, :, None] | (odds < _NEVER / 2)
        ctx.save_for_backward(joint.masked_fill(absent, _NEVER).float().exp())
        result: Tensor = total.float()
        return result

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor, None]:
        return ctx.saved_tensors[0] * grads[0][:, None, None], None
