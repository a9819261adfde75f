"""Tokenisers turn a label into a network's target, and its output back into a label.

`scores` holds those for ``**kern``, and `notes` those for timed notes. `registry` gives each the
name under which checkpoints and model cards store it.
"""

from collections.abc import Iterable
from typing import Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.kern.labels import Target
from kernscribe.pitch import Interval

Tokens = NDArray[np.int16]
"""A target: one row of integers for each step, -1 where a column has nothing to say."""
LogProbs = NDArray[np.floating]
"""A network's output for one sample: (frames, classes)."""


class Tokeniser(Protocol):
    """A frozen dataclass of JSON values."""

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        """Return a tokeniser with the vocabulary of these targets."""

    @property
    def voices(self) -> int: ...

    @property
    def classes(self) -> int:
        """The width of the network's output."""

    def encode(self, target: Target) -> Tokens: ...

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        """Return the tokens at another pitch, or None if that leaves the vocabulary."""

    def frames_needed(self, tokens: Tokens) -> int:
        """Return the fewest output frames in which CTC can emit `tokens`."""


class ScoreTokeniser(Tokeniser, Protocol):
    """One whose labels are ``**kern``. Those of timed notes derive from `NoteTokeniser`."""

    def greedy(self, log_probs: LogProbs) -> str:
        """Return the label spelt by the likeliest class of each frame."""


@runtime_checkable
class Timed(Protocol):
    """A tokeniser whose tokens can carry their times, so that a sample can be cut anywhere."""

    def times(self, tokens: Tokens) -> NDArray[np.float64]:
        """Return the second of each step, or nothing if these tokens have no times."""

    def cropped(self, tokens: Tokens, start: float, stop: float) -> Tokens:
        """Return the steps between two seconds, with their times counted from `start`."""
