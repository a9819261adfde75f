"""Plain CTC, for targets of one symbol a step."""

import torch
from torch import Tensor
from torch.nn import functional

from kernscribe.tokenisers.scores.symbols import BLANK


def symbol_ctc_loss(log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
    """Return each sample's loss. The arguments are those of `BaseNetwork.loss`."""
    # CUDA has no deterministic backward pass for CTC; the CPU has.
    device = "cpu" if torch.are_deterministic_algorithms_enabled() else log_probs.device
    inputs = (log_probs.transpose(0, 1), tokens[:, :, 0].clamp(min=0), frames, steps)
    x, targets, frames, steps = (tensor.to(device) for tensor in inputs)
    return functional.ctc_loss(x, targets, frames, steps, BLANK, "none").to(log_probs.device)
