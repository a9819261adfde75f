"""The parameters of training."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from kernscribe.project.params import Section


class RealParams(Section):
    """How a corpus's recordings and their synthesised scores are combined in training."""

    share: Annotated[float, Field(ge=0, le=1)] = 1
    policy: Literal["mixed", "fine_tune"] = "mixed"
    fine_tune_share: Annotated[float, Field(gt=0, lt=1)] = 0.4


class TrainParams(Section):
    """The ``train`` section: how and where any system is trained."""

    seed: int
    device: Literal["auto", "cpu", "cuda"]
    precision: Literal["auto", "32-true", "bf16-mixed", "16-mixed"]
    deterministic: bool
    ranks: PositiveInt
    threads: NonNegativeInt
    loader_workers: NonNegativeInt
    checkpoint_every: PositiveInt
    real: RealParams = RealParams()


class Recipe(Section):
    """A system's ``training`` section."""

    steps: PositiveInt | None = None
    epochs: PositiveInt | None = None
    validate_every: PositiveInt | None = None
    validation_samples: PositiveInt | None = None
    select_by: Literal[
        "wer", "ser", "ter", "per", "token_f1", "note_f1", "mean_f1", "part_f1", "place_error"
    ] = "wer"
    patience: PositiveInt | None = None
    batch_size: PositiveInt
    accumulation: PositiveInt = 1
    sort_first_epoch: bool = False
    optimizer: Literal["muon", "adamw", "adam", "sgd"]
    learning_rate: PositiveFloat
    momentum: Annotated[float, Field(gt=0, lt=1)]
    weight_decay: NonNegativeFloat = 0
    clip_norm: PositiveFloat
    schedule: Literal["linear", "cycles", "constant", "stairs"]
    warmup_steps: NonNegativeInt = 0
    decay_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    cycle_epochs: PositiveInt = 50
    epoch_divisor: Annotated[float, Field(ge=1)] = 1.1
    stair_steps: PositiveInt = 10000
    stair_factor: Annotated[float, Field(gt=0, le=1)] = 0.98

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if not self.steps and not self.epochs:
            raise ValueError("give steps or epochs; where both are set, training ends at the first")
        return self

    @property
    def step_size(self) -> int:
        """How many samples make one step."""
        return self.batch_size * self.accumulation

    def total_steps(self, epoch_steps: int) -> int:
        return min(filter(None, (self.steps, (self.epochs or 0) * epoch_steps)))

    def rate(self, step: int, steps: int, epoch_steps: int) -> float:
        """Return the learning rate of one of so many `steps`, counted from 0."""
        rate = self.learning_rate * min(1, (step + 1) / (self.warmup_steps + 1))
        if self.schedule == "cycles":
            return rate / self.epoch_divisor ** (step // epoch_steps % self.cycle_epochs)
        if self.schedule == "stairs":
            return rate * self.stair_factor ** (step // self.stair_steps)
        if self.schedule == "linear":
            return rate * min(1, (1 - step / steps) / self.decay_share)
        return rate
