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
"""An encoded target, (steps, columns). A column that does not apply to a step holds -1."""
LogProbs = NDArray[np.floating]
"""A network's output for one sample: (frames, classes)."""


class Tokeniser(Protocol):
    """Turns labels into the integers that a network is trained on.

    A tokeniser is a frozen dataclass whose fields are JSON values, since checkpoints and model
    cards store them.
    """

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        """Return a tokeniser whose vocabulary covers the training data.

        Args:
            targets: Every training sample's label and signatures. They can be iterated only once.
        """

    @property
    def voices(self) -> int:
        """The number of voices in each label."""

    @property
    def classes(self) -> int:
        """The width of the network's output."""

    def encode(self, target: Target) -> Tokens:
        """Return a sample's tokens, (steps, columns).

        Args:
            target: The sample's label, with its meters, tempos, key signature and row times.
        """

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        """Return the tokens at another pitch, or None if that leaves the vocabulary.

        Args:
            tokens: What `encode` returned. They are not changed.
            interval: The transposition, in semitones and in steps on the line of fifths.
        """

    def frames_needed(self, tokens: Tokens) -> int:
        """Return the fewest output frames in which CTC can emit some tokens, or 0 without CTC.

        Args:
            tokens: What `encode` returned.
        """


class ScoreTokeniser(Tokeniser, Protocol):
    """A tokeniser whose labels are ``**kern``. Those of timed notes derive from `NoteTokeniser`."""

    def greedy(self, log_probs: LogProbs) -> str:
        """Return the label spelt by the likeliest class of each frame.

        Args:
            log_probs: The network's output for one sample, (frames, classes).
        """


@runtime_checkable
class Timed(Protocol):
    """A tokeniser whose tokens can carry their times, so that a sample can be cut anywhere."""

    def times(self, tokens: Tokens) -> NDArray[np.float64]:
        """Return the second of each step, or nothing if these tokens have no times."""

    def cropped(self, tokens: Tokens, start: float, stop: float) -> Tokens:
        """Return the steps between two seconds, with their times counted from `start`."""
