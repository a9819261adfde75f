"""One step of training, and one pass of validation, on one rank or several."""

from typing import cast

import torch
from lightning_fabric import Fabric
from torch import Tensor

from kernscribe.errors import KernscribeError
from kernscribe.metrics import ratios
from model.systems import BaseNetwork
from model.training.data import Batch, Draw, Samples
from model.training.optimizers import build_optimizer
from model.training.params import Recipe


class Trainer:
    """A network and its optimiser, on Fabric's device and in its precision."""

    def __init__(self, fabric: Fabric, network: BaseNetwork, recipe: Recipe) -> None:
        self.fabric, self.network, self.recipe = fabric, network, recipe
        precision = fabric.strategy.precision.precision
        self._scales_loss = precision == "16-mixed"
        dtype = torch.bfloat16 if precision == "bf16-mixed" else torch.float32
        self._module = fabric.setup_module(network)
        self.optimizer = build_optimizer(network, recipe, dtype)
        self._stepper = cast(torch.optim.Optimizer, fabric.setup_optimizers(self.optimizer))
        self._norm: Tensor | None = None

    def step(self, batch: Batch, rate: float, weight: float) -> float:
        """Learn from a batch, each sample counting `weight`, and return this rank's weighted loss.

        Raises:
            KernscribeError: A loss or the gradient is not finite. The weights are untouched.
        """
        self._stepper.zero_grad()
        parts, loss = batch.parts(self.recipe.accumulation), 0.0
        for part in parts:
            with self.fabric.no_backward_sync(self._module, enabled=part is not parts[-1]):
                loss += self._backward(part, weight)
        norm = self.fabric.clip_gradients(
            self._module, self._stepper, max_norm=self.recipe.clip_norm, error_if_nonfinite=False
        )
        self._norm = norm
        # In float16 an overflow is routine: the scaler skips the step and lowers the scale.
        if norm is not None and not self._scales_loss and not norm.isfinite():
            raise _diverged("gradient", batch.ids)
        for group in self.optimizer.param_groups:
            group["lr"] = rate
        self._stepper.step()
        return loss

    def _backward(self, batch: Batch, weight: float) -> float:
        spectrograms, frames, tokens, steps = (self._moved(tensor) for tensor in batch[:4])
        log_probs = self._module(spectrograms, frames)  # Autocast ends here: the loss is float32.
        losses = self.network.loss(log_probs, self.network.output_frames(frames), tokens, steps)
        if not losses.isfinite().all():
            finite = zip(batch.ids, losses.isfinite().tolist(), strict=True)
            raise _diverged("loss", [name for name, ok in finite if not ok])
        loss = losses.sum() * weight
        self.fabric.backward(loss * self.fabric.world_size)  # DDP takes the ranks' mean.
        return loss.item()

    def gradient_norms(self) -> dict[str, float]:
        """Return the norm of each component's gradient in the last step, before it was clipped."""
        if self._norm is None or not self._norm.isfinite():
            return {}
        clipped_by = max(1, float(self._norm) / self.recipe.clip_norm)
        gradients = {
            name: [weight.grad for weight in part.parameters() if weight.grad is not None]
            for name, part in self.network.components().items()
        }
        return {
            name: clipped_by * float(torch.nn.utils.get_total_norm(tensors))
            for name, tensors in gradients.items()
            if tensors
        }

    @torch.no_grad()
    def validate(self, samples: Samples) -> dict[str, float]:
        """Return the network's own scores. Each sample is counted on exactly one rank."""
        fabric, scores = self.fabric, []
        for buffer in self.network.buffers():  # Batch statistics differ between the ranks.
            buffer.copy_(fabric.broadcast(buffer.cpu()))
        self.network.eval()
        # The longest go first, so that each batch fits in the memory that the last one freed.
        batches = samples.by_length(self.recipe.batch_size)[::-1]
        mine = batches[fabric.global_rank :: fabric.world_size]
        for batch in samples.load(map(Draw, mine), workers=0, pin=False):
            # Not through DDP, which would wait for ranks that have one batch fewer.
            with fabric.autocast():
                outputs = self.network(self._moved(batch.spectrograms), self._moved(batch.frames))
            lengths = self.network.output_frames(batch.frames)
            for output, length, label in zip(
                outputs.cpu().numpy(), lengths, batch.labels, strict=True
            ):
                scores.append(self.network.validation_scores(output[:length], label))
        self.network.train()
        own = ratios.summed(scores)
        return ratios.values(
            ratios.summed(fabric.broadcast(own, r) for r in range(fabric.world_size))
        )

    def total(self, values: list[float] | list[int]) -> list[float]:
        """Return the sums of these values over the ranks."""
        tensor = torch.tensor(values, dtype=torch.float64, device=self.fabric.device)
        summed = self.fabric.all_reduce(tensor, reduce_op="sum")
        assert isinstance(summed, Tensor)
        return summed.tolist()

    def _moved(self, tensor: Tensor) -> Tensor:
        return tensor.to(self.fabric.device, non_blocking=True)


def _diverged(what: str, ids: list[str]) -> KernscribeError:
    return KernscribeError(
        f"the {what} is not finite for {', '.join(ids)}. Open each with `kernscribe inspect ID`, "
        "or lower the system's training.learning_rate"
    )
