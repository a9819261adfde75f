"""Apply a function to a few steps of a sequence at a time, keeping none of its inner tensors."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor


def in_chunks(
    function: Callable[[Tensor, slice], Tensor], x: Tensor, length: int, others: Sequence[Tensor]
) -> Tensor:
    """Return ``function(x, slice(None))``, with gradient checkpointing for each chunk of steps.

    `torch.utils.checkpoint` would leave small objects behind for each chunk. On a CPU those
    fragment the heap, so that no chunk can reuse the memory of the one before.

    Args:
        function: Takes some steps of `x` and the slice that they are, and returns (batch, steps,
            outputs). It must treat each step alone, and draw no random numbers.
        x: The sequence, (batch, steps, features).
        length: The steps in a chunk.
        others: Every other tensor that `function` uses and that may need a gradient.
    """
    if length >= x.shape[1]:
        return function(x, slice(None))
    chunks = [slice(start, start + length) for start in range(0, x.shape[1], length)]
    trained = [tensor for tensor in others if tensor.requires_grad]
    result: Tensor = _Chunked.apply(function, chunks, x, *trained)  # type: ignore[no-untyped-call]
    return result


class _Chunked(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, function: Any, chunks: list[slice], x: Tensor, *others: Tensor) -> Tensor:
        ctx.function, ctx.chunks = function, chunks
        ctx.save_for_backward(x, *others)
        first: Tensor = function(x[:, chunks[0]], chunks[0])
        result = first.new_empty(*x.shape[:2], first.shape[2])
        result[:, chunks[0]] = first
        for chunk in chunks[1:]:
            result[:, chunk] = function(x[:, chunk], chunk)
        return result

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        x, *others = ctx.saved_tensors
        of_x, *of_others = map(torch.zeros_like, (x, *others))
        for chunk in ctx.chunks:
            steps = x[:, chunk].detach().requires_grad_()
            with torch.enable_grad():
                output = ctx.function(steps, chunk)
            found = torch.autograd.grad(output, [steps, *others], grads[0][:, chunk])
            for total, grad in zip([of_x[:, chunk], *of_others], found, strict=True):
                total += grad
        return None, None, of_x, *of_others
