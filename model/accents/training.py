"""Train the accent network."""

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from kernscribe.io.progress import progress_bar
from kernscribe.notation.rhythm.accents import METERS, NOTATION_STRIDE, QUARTERS, SPANS
from model.accents.examples import Examples
from model.accents.network import Network
from model.layers import matrices_within
from model.training.optimizers import muon

CHORDS = 128
"""The length of a training window, in chords."""
BATCH = 32
"""The number of windows in a batch."""
RATE = 0.004
"""The peak learning rate."""
_DROPOUT = 0.06
"""The share of the features that is hidden throughout a window."""
_BLUR = 0.5
"""The standard deviation of a soft target, in classes."""
_DOWNBEAT_WEIGHT = 2.0
"""The weight of the downbeats' loss, against 1 for the spans'."""
_NOTATION_WEIGHT = 0.25
"""The weight of the loss on the meter and tempo."""


def _soft(classes: Tensor, count: int) -> Tensor:
    return (-0.5 * ((classes[..., None] - torch.arange(count)) / _BLUR) ** 2).softmax(dim=-1)


def _losses(outputs: tuple[Tensor, Tensor, Tensor], batch: Examples) -> Tensor:
    """Return the cross-entropies of the spans, the downbeats and the notations."""
    spans, downbeats, notations = outputs
    meters, quarters = (each[:, ::NOTATION_STRIDE] for each in (batch.meters, batch.quarters))
    by_meter = notations.unflatten(2, (len(METERS) + 1, QUARTERS))
    in_meter = by_meter.take_along_dim(meters.long()[..., None, None], dim=2)[:, :, 0]
    return torch.stack(
        [
            -(spans * _soft(batch.spans, SPANS)).sum(dim=2).mean(),
            binary_cross_entropy_with_logits(downbeats, batch.downbeats),
            -(in_meter * _soft(quarters, QUARTERS)).sum(dim=2).mean(),
        ]
    )


def train(examples: Examples, steps: int) -> Network:
    torch.manual_seed(0)
    count, features = examples.features.shape
    network = Network(features, _soft(examples.spans[::7], SPANS).mean(dim=0) + 1e-4)
    has_bfloat16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    dtype = torch.bfloat16 if has_bfloat16 else torch.float32
    hidden = matrices_within(network.input, network.lstms, network.hidden)
    optimizer = muon(network, hidden, RATE, 0.9, 0.05, dtype)
    weights, recent = torch.tensor([1, _DOWNBEAT_WEIGHT, _NOTATION_WEIGHT]), torch.zeros(3)
    for step in (bar := progress_bar(range(steps), "train")):
        rows = torch.randint(count - CHORDS, (BATCH, 1)) + torch.arange(CHORDS)
        batch = Examples(*(column[rows] for column in examples))
        kept = (torch.rand(BATCH, 1, features) > _DROPOUT) / (1 - _DROPOUT)
        with torch.autocast("cpu", enabled=has_bfloat16):
            outputs = network(batch.features.to(dtype) * kept.to(dtype))
        losses = _losses(outputs, batch)
        optimizer.zero_grad()
        (losses @ weights).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        for group in optimizer.param_groups:
            group["lr"] = RATE * min(1, (step + 1) / 20, 1.5 * (1 - step / steps))
        optimizer.step()
        recent.lerp_(losses.detach(), max(0.02, 1 / (step + 1)))
        bar.set_postfix_str(" ".join(f"{loss:.3f}" for loss in recent), refresh=False)
    return network.eval()
