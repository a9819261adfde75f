"""The training loop, which a checkpoint resumes exactly."""

import shlex
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import tee
from pathlib import Path

import torch
from torch import Tensor

from kernscribe.errors import KernscribeError
from kernscribe.io.progress import progress_bar
from kernscribe.project.fingerprints import seed_for
from model.training.checkpoints import (
    Checkpoint,
    load_checkpoint,
    optimizer_to_tensors,
    restore_optimizer,
    save_checkpoint,
)
from model.training.data import Draw, Samples
from model.training.params import TrainParams
from model.training.plan import Plan
from model.training.trainer import Trainer

Point = dict[str, float]
"""One validation's step, epoch, loss, learning rate, scores and gradient norms."""


@dataclass
class Progress:
    """What a run has done so far."""

    step: int = 0
    loss_sum: float = 0
    history: list[Point] = field(default_factory=list)


@dataclass
class Run:
    """A training run. It keeps its state in `checkpoint`, and starts from that if it exists."""

    trainer: Trainer
    train: Samples
    validation: Samples
    params: TrainParams
    checkpoint: Path
    progress: Progress = field(default_factory=Progress)
    best_weights: dict[str, Tensor] = field(default_factory=dict)
    seconds_waiting: float = 0
    seconds_stepping: float = 0

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.train, self.trainer.recipe, self.params.real, self.params.seed)

    @property
    def best(self) -> Point:
        """The last of the validations with the lowest error, or the highest F1."""
        return min(reversed(self.progress.history), key=self._error)

    def _error(self, point: Point) -> float:
        metric = self.trainer.recipe.select_by
        if f"validation_{metric}" not in point:
            raise KernscribeError(f"params.yaml: training.select_by: this system has no {metric}")
        return point[f"validation_{metric}"] * (-1 if metric.endswith("_f1") else 1)

    def _is_out_of_patience(self) -> bool:
        errors, patience = (
            list(map(self._error, self.progress.history)),
            self.trainer.recipe.patience,
        )
        return bool(patience and errors and len(errors) - errors.index(min(errors)) > patience)

    def fit(self, log: Callable[[Point], None]) -> None:
        """Train to the end, passing `log` every validation, those before a resumption included."""
        fabric, total = self.trainer.fabric, self.plan.total_steps
        if fabric.broadcast(self.checkpoint.exists()):
            self._restore()
        for point in self.progress.history:
            log(point)
        recipe, first = self.trainer.recipe, self.progress.step
        interval, metric = recipe.validate_every or self.plan.epoch_steps, recipe.select_by
        shown = fabric.is_global_zero
        with progress_bar(self.steps(), "train", total, initial=first, shown=shown) as bar:
            for done in bar:
                if done == total or not done % interval:
                    log(point := self._validate())
                    figures = {"loss": point["loss"], metric: point[f"validation_{metric}"]}
                    bar.set_postfix(figures, refresh=False)
                    if self._is_out_of_patience():
                        break
                if not done % self.params.checkpoint_every:
                    self._save()
        score, step = self.best[f"validation_{metric}"], self.best["step"]
        fabric.print(f"train: the best validation {metric} was {score:g}, at step {step}")

    def steps(self) -> Iterator[int]:
        """Take the remaining steps, yielding after each how many are done."""
        trainer, fabric, seed = self.trainer, self.trainer.fabric, self.params.seed
        steps = range(self.progress.step, self.plan.total_steps)
        whole, shared = tee(map(self.plan.batch, steps))
        rank, ranks = fabric.global_rank, fabric.world_size
        # A rank with no share of a last, small batch repeats a sample, and gives it no weight.
        mine = (indices[rank::ranks] if rank < len(indices) else indices[:1] for indices in shared)
        draws = map(Draw, mine, (seed_for(seed, "augmentation", step) for step in steps))
        loader = self.train.load(
            draws, workers=self.params.loader_workers, pin=fabric.device.type == "cuda"
        )
        for step in steps:
            started = time.perf_counter()
            indices, batch = next(whole), next(loader)
            loaded = time.perf_counter()
            torch.manual_seed(seed_for(seed, "dropout", step, rank))
            rate, trainer.network.epoch = self.plan.rate(step), step // self.plan.epoch_steps
            self.progress.loss_sum += trainer.step(
                batch, rate, (rank < len(indices)) / len(indices)
            )
            self.progress.step = step + 1
            self.seconds_waiting += loaded - started
            self.seconds_stepping += time.perf_counter() - loaded
            yield step + 1

    def _validate(self) -> Point:
        progress = self.progress
        self._gather_loss()
        since = progress.step - (progress.history[-1]["step"] if progress.history else 0)
        scores, norms = self.trainer.validate(self.validation), self.trainer.gradient_norms()
        point = {
            "step": progress.step,
            "epoch": round(progress.step / self.plan.epoch_steps, 3),
            "loss": round(progress.loss_sum / since, 3),
            "learning_rate": self.plan.rate(progress.step - 1),
            **{f"validation_{name}": round(value, 4) for name, value in scores.items()},
            **{f"gradient_{name}": float(f"{norm:.4g}") for name, norm in norms.items()},
        }
        progress.loss_sum = 0
        progress.history.append(point)
        if self.best is point:
            weights = self.trainer.network.state_dict()
            self.best_weights = {
                name: tensor.to("cpu", copy=True) for name, tensor in weights.items()
            }
        return point

    def _gather_loss(self) -> None:
        """Move every rank's share of the loss to the first, which logs and saves."""
        total = self.trainer.total([self.progress.loss_sum])[0]
        self.progress.loss_sum = total if self.trainer.fabric.is_global_zero else 0

    def _save(self) -> None:
        self._gather_loss()
        fabric = self.trainer.fabric
        if fabric.is_global_zero:
            groups = {
                "network": self.trainer.network.state_dict(),
                "optimizer": optimizer_to_tensors(self.trainer.optimizer),
                "best": self.best_weights,
            }
            metadata = {
                "progress": asdict(self.progress),
                "scaler": fabric.strategy.precision.state_dict(),
            }
            save_checkpoint(self.checkpoint, Checkpoint(groups, metadata))

    def _restore(self) -> None:
        fabric = self.trainer.fabric
        remedy = f"rm {shlex.quote(str(self.checkpoint))} && dvc repro"
        groups, metadata = load_checkpoint(self.checkpoint, remedy=remedy)
        self.trainer.network.load_state_dict(groups["network"])
        restore_optimizer(self.trainer.optimizer, groups["optimizer"])
        if metadata["scaler"]:
            fabric.strategy.precision.load_state_dict(metadata["scaler"])
        self.best_weights = groups.get("best", {})
        self.progress = Progress(**metadata["progress"])
        self.progress.loss_sum *= fabric.is_global_zero
        fabric.print(f"train: resuming at step {self.progress.step}")
