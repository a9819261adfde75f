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
    """The type of the system's ``network`` section."""
    tokeniser_type: ClassVar[type[Tokeniser]]
    """The tokeniser that is fitted to the training split and passed to `__init__`."""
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
        """Build the layers. A subclass calls this first.

        Args:
            params: The system's ``network`` section, as an instance of `Params`.
            features: The settings of the spectrograms that the network will be given.
            tokeniser: An instance of `tokeniser_type`, whose ``classes`` is the output's width.
        """
        super().__init__()
        self.features, self.tokeniser = features, tokeniser

    @property
    def input_width(self) -> int:
        """The size of the last axis of `forward`'s input."""
        return self.features.bins

    @abstractmethod
    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        """Return what the decoder reads: float32 (batch, output time, classes).

        Args:
            spectrogram: Log magnitudes, (batch, time, bins). In training they are float16.
            frames: Each sample's length, (batch,), or None where there is no padding, as in the
                exported graph. Padding must change no output.
        """

    @abstractmethod
    def output_frames(self, frames: Tensor) -> Tensor:
        """Return each sample's length in output frames.

        Args:
            frames: Each sample's length in spectrogram frames.
        """

    @abstractmethod
    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        """Return each sample's loss, (batch,). It is computed in float32, outside autocast.

        Args:
            log_probs: What `forward` returned.
            frames: Each sample's length in output frames, (batch,).
            tokens: What `targets` returned for each sample, padded with -1: (batch, steps,
                columns).
            steps: Each sample's number of steps in `tokens`, (batch,).
        """

    @abstractmethod
    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        """Return the weights that suit Muon, with how many matrices each one stacks."""

    @abstractmethod
    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        """Return a sample's scores and diagnostics, each as a numerator and a denominator.

        Args:
            outputs: What `forward` returned for the sample, without padding: (frames, classes).
            label: The sample's reference.
        """

    def targets(self, tokens: Tokens, frames: int) -> Tokens:
        """Return what `loss` takes for one sample.

        Args:
            tokens: The tokeniser's encoding of the sample, after augmentation.
            frames: The sample's length in spectrogram frames, after augmentation.
        """
        return tokens

    def components(self) -> dict[str, nn.Module]:
        """Return the parts whose gradients are plotted."""
        return dict(self.named_children())

    def decoder_graph(self) -> Graph | None:
        """Return a second graph, for a decoder that must run one step at a time."""
        return None


def network_type(system: str) -> type[BaseNetwork]:
    """Return the ``Network`` of the module that is named after a system."""
    module = f"{__name__}.{system}"
    try:
        network: type[BaseNetwork] = importlib.import_module(module).Network
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise KernscribeError(f"the system {system!r} needs model/systems/{system}.py") from None
    return network
