"""A system is a module here with a class ``Network``, and a section of ``params.yaml``."""

import importlib
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from torch import Tensor, nn

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.metrics.ratios import Ratios
from kernscribe.project.params import Section
from kernscribe.tokenisers import LogProbs, Tokeniser, Tokens


class Graph(NamedTuple):
    """A module to export, an example of each input, the outputs' names, and the axes that vary."""

    module: nn.Module
    inputs: dict[str, Tensor]
    outputs: list[str]
    axes: dict[str, dict[int, str]]


class BaseNetwork(nn.Module, ABC):
    """All that the trainer, the exporter and the evaluator know of a system."""

    Params: ClassVar[type[Section]]
    """The system's ``network`` section."""
    tokeniser_type: ClassVar[type[Tokeniser]]
    lag: float = 0
    """How many seconds after a sound the network is trained to emit it."""
    epoch: int = 0
    """How many epochs of training have ended."""

    def __init_subclass__(cls) -> None:
        """Let a system that overrides `judge`, the first release's name, keep working."""
        super().__init_subclass__()
        own = vars(cls)
        if "judge" in own and "validation_scores" not in own:
            cls.validation_scores = own["judge"]  # type: ignore[method-assign]
        elif "validation_scores" in own:
            cls.judge = own["validation_scores"]  # type: ignore[attr-defined]

    @abstractmethod
    def __init__(self, params: Any, features: SpectrogramSettings, tokeniser: Any) -> None:
        super().__init__()
        self.features, self.tokeniser = features, tokeniser

    @abstractmethod
    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        """Map (batch, time, bins) to float32 (batch, output time, classes), for the decoder.

        `frames` gives each sample's length in a padded batch. Padding changes no output.
        """

    @abstractmethod
    def output_frames(self, frames: Tensor) -> Tensor:
        """Return how many output frames these lengths give."""

    @abstractmethod
    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        """Return each sample's loss, for `frames` output frames and `steps` rows of `tokens`."""

    @abstractmethod
    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        """Return the weights that suit Muon, with how many matrices each one stacks."""

    @abstractmethod
    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        """Return a validation sample's scores and diagnostics."""

    def targets(self, tokens: Tokens, frames: int) -> Tokens:
        """Return what `loss` takes for a sample, once it has been varied."""
        return tokens

    def components(self) -> dict[str, nn.Module]:
        """Return the parts whose gradients are plotted."""
        return dict(self.named_children())

    def decoder_graph(self) -> Graph | None:
        """Return a second graph, for a decoder that must run one step at a time."""
        return None


def network_type(system: str) -> type[BaseNetwork]:
    module = f"{__name__}.{system}"
    try:
        network: type[BaseNetwork] = importlib.import_module(module).Network
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise KernscribeError(f"the system {system!r} needs model/systems/{system}.py") from None
    return network
