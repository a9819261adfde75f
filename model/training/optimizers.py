"""The optimisers."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from model.systems import BaseNetwork
from model.training.params import Recipe

NEWTON_SCHULZ_STEPS = 4
"""Muon orthogonalises each update in this many iterations."""
_ADAM_BETAS = (0.9, 0.98)
"""The decay rates of Adam's two moments, for the weights that Muon leaves to it."""


def build_optimizer(
    network: BaseNetwork, recipe: Recipe, dtype: torch.dtype
) -> torch.optim.Optimizer:
    """Return the recipe's optimiser. Muon orthogonalises in `dtype`."""
    rate, momentum, decay = recipe.learning_rate, recipe.momentum, recipe.weight_decay
    if recipe.optimizer == "sgd":
        return torch.optim.SGD(
            network.parameters(), rate, momentum, weight_decay=decay, nesterov=True
        )
    if recipe.optimizer == "adam":
        return torch.optim.Adam(network.parameters(), rate, (momentum, 0.999), weight_decay=decay)
    if recipe.optimizer == "adamw":
        return torch.optim.AdamW(network.parameters(), rate, (momentum, 0.98), weight_decay=decay)
    return muon(network, network.hidden_matrices(), rate, momentum, decay, dtype)


def muon(
    network: nn.Module,
    hidden: dict[nn.Parameter, int],
    rate: float,
    momentum: float,
    decay: float,
    dtype: torch.dtype,
) -> "Muon":
    """Return Muon for the `hidden` matrices, grouped by shape, with Adam for the other weights."""
    shapes: defaultdict[tuple[torch.Size, int], list[nn.Parameter]] = defaultdict(list)
    for weight, blocks in hidden.items():
        shapes[weight.shape, blocks].append(weight)
    groups: list[dict[str, Any]] = [{"params": w, "blocks": key[1]} for key, w in shapes.items()]
    groups.append({"params": [p for p in network.parameters() if p not in hidden], "blocks": 0})
    return Muon(groups, {"lr": rate, "momentum": momentum, "weight_decay": decay}, dtype)


def orthogonalised(matrices: Tensor) -> Tensor:
    """Push the singular values of each matrix of a batch towards 1, by Newton-Schulz steps."""
    tall = matrices.shape[1] > matrices.shape[2]
    x = matrices.mT if tall else matrices
    x = x / (x.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = x @ x.mT
        polynomial = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        x = torch.baddbmm(x, polynomial, x, beta=3.4445)
    return x.mT if tall else x


class Muon(torch.optim.Optimizer):
    """Muon (Jordan et al. 2024) for groups whose weights stack `blocks` matrices; else Adam.

    `torch.optim.Muon` always works in bfloat16, which many CPUs lack, and would orthogonalise an
    LSTM's four gates as one matrix. The weights of a group have one shape, and are batched.
    """

    def __init__(
        self, groups: list[dict[str, Any]], defaults: dict[str, Any], dtype: torch.dtype
    ) -> None:
        super().__init__(groups, defaults)
        self.dtype = dtype

    @torch.no_grad()
    def step(self, closure: Callable[[], float] | None = None) -> None:  # type: ignore[override]
        if closure:
            closure()
        for group in self.param_groups:
            (self._muon if group["blocks"] else self._adam)(group)

    def _muon(self, group: dict[str, Any]) -> None:
        weights, momentum = group["params"], group["momentum"]
        updates = weights[0].new_empty((len(weights), *weights[0].shape), dtype=self.dtype)
        for weight, update in zip(weights, updates, strict=True):
            state = self.state[weight]
            if not state:
                state["momentum"] = torch.zeros_like(weight)
            state["momentum"].lerp_(weight.grad, 1 - momentum)
            update.copy_(weight.grad.lerp(state["momentum"], momentum))  # Nesterov
        blocks = group["blocks"]
        matrices = updates.view(len(weights) * blocks, len(weights[0]) // blocks, -1)
        # This gives the update the size of Adam's, so that one learning rate serves both.
        scale = 0.2 * max(matrices.shape[1:]) ** 0.5
        for weight, update in zip(
            weights, orthogonalised(matrices).reshape_as(updates), strict=True
        ):
            weight.mul_(1 - group["lr"] * group["weight_decay"]).add_(
                update, alpha=-group["lr"] * scale
            )

    def _adam(self, group: dict[str, Any]) -> None:
        for weight in group["params"]:
            state = self.state[weight]
            if not state:
                zeros = torch.zeros_like(weight)
                state.update(step=torch.zeros(()), mean=zeros, square=zeros.clone())
            state["step"] += 1
            first, second = (1 - beta ** float(state["step"]) for beta in _ADAM_BETAS)
            state["mean"].lerp_(weight.grad, 1 - _ADAM_BETAS[0])
            state["square"].lerp_(weight.grad.square(), 1 - _ADAM_BETAS[1])
            deviation = (state["square"] / second).sqrt_().add_(1e-8)
            weight.addcdiv_(state["mean"], deviation, value=-group["lr"] / first)
