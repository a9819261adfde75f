"""Run LSTMs so that they train well on a busy CPU, and safely in bfloat16 on a GPU.

oneDNN splits each time step of an LSTM among its threads, which then wait for each other some
20,000 times in one training step. If another program has one of the cores, every such wait is for a
thread that is not running. So here the two directions run side by side instead, each with half of
the threads, and meet only at the end of the layer.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

T = TypeVar("T")

_DIRECTIONS = 2
"""At most this many LSTMs run at once."""


def run_lstms(lstms: Sequence[nn.LSTM], inputs: Sequence[Tensor]) -> Sequence[Tensor]:
    """Return the output sequence of each of one or two LSTMs, starting from a zero state."""
    pairs, device = list(zip(lstms, inputs, strict=True)), inputs[0].device.type
    if device == "cuda" and _autocast_dtype(device) == torch.bfloat16:
        # torch autocasts cuDNN's LSTM to float16 even here, where no loss scaling keeps its
        # gradients from underflowing.
        with torch.autocast(device, enabled=False):
            return [lstm(x.float())[0] for lstm, x in pairs]
    has_onednn = torch.backends.mkldnn.is_available() and torch.backends.mkldnn.enabled
    is_exporting = torch.jit.is_tracing()  # type: ignore[attr-defined, no-untyped-call]
    if device != "cpu" or not has_onednn or torch.get_num_threads() == 1 or is_exporting:
        return [lstm(x)[0] for lstm, x in pairs]
    weights = [weight for lstm in lstms for weight in lstm.parameters()]
    needs_gradient = torch.is_grad_enabled()
    outputs: Sequence[Tensor] = _SideBySide.apply(lstms, needs_gradient, *inputs, *weights)  # type: ignore[no-untyped-call]
    return outputs


def _autocast_dtype(device: str) -> torch.dtype | None:
    return torch.get_autocast_dtype(device) if torch.is_autocast_enabled(device) else None


class _SideBySide(torch.autograd.Function):
    """Runs each LSTM in a thread of its own, both forwards and backwards.

    Autograd would run the backward passes one after the other, so each LSTM has a private graph.
    The weights are inputs as well, so that their gradients arrive in the usual way, as DDP needs.
    """

    @staticmethod
    def forward(
        ctx: Any, lstms: Sequence[nn.LSTM], needs_gradient: bool, *tensors: Tensor
    ) -> tuple[Tensor, ...]:
        dtype = _autocast_dtype("cpu")  # A thread inherits neither autocast nor the gradient mode.

        def run(lstm: nn.LSTM, x: Tensor) -> Tensor:
            with (
                torch.set_grad_enabled(needs_gradient),
                torch.autocast("cpu", dtype, enabled=dtype is not None),
            ):
                output: Tensor = lstm(x)[0]
                return output

        inputs = [x.detach().requires_grad_(needs_gradient) for x in tensors[: len(lstms)]]
        outputs = _in_threads([partial(run, *pair) for pair in zip(lstms, inputs, strict=True)])
        ctx.graphs = list(zip(lstms, inputs, outputs, strict=True))
        return tuple(output.detach() for output in outputs)

    @staticmethod
    def backward(ctx: Any, *grads: Tensor) -> tuple[Tensor | None, ...]:
        def run(graph: tuple[nn.LSTM, Tensor, Tensor], grad: Tensor) -> list[Tensor | None]:
            lstm, x, output = graph
            sources = [x, *lstm.parameters()]
            found = iter(torch.autograd.grad(output, [s for s in sources if s.requires_grad], grad))
            return [next(found) if source.requires_grad else None for source in sources]

        pairs = zip(ctx.graphs, grads, strict=True)
        results = _in_threads([partial(run, graph, grad) for graph, grad in pairs])
        of_weights = (grad for result in results for grad in result[1:])
        return None, None, *(result[0] for result in results), *of_weights


def _in_threads(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Run each job in its own thread, always the same one, whose oneDNN caches it then finds."""
    workers = _workers(torch.get_num_threads())
    futures = [worker.submit(job) for worker, job in zip(workers[: len(jobs)], jobs, strict=True)]
    return [future.result() for future in futures]


@cache
def _workers(threads: int) -> list[ThreadPoolExecutor]:
    """Return a worker for each direction, with its share of the caller's OpenMP `threads`."""
    workers = [ThreadPoolExecutor(1, "lstm") for _ in range(_DIRECTIONS)]
    for worker in workers:
        worker.submit(torch.get_num_threads).result()  # A thread's first call sets its default.
        worker.submit(torch.set_num_threads, threads // _DIRECTIONS).result()
    torch.set_num_threads(threads)  # The calls above also changed the default of later threads.
    return workers
