"""What the tokenisers of timed notes share.

A sample is kept as a table of its notes, which can be cut and transposed exactly. Only then does a
tokeniser turn it into a network's `targets`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.kern.labels import Target
from kernscribe.performance import PlayedNote, is_on_piano, label_to_notes, segment
from kernscribe.pitch import Interval
from kernscribe.tokenisers import LogProbs, Tokens

TIME_UNIT = 0.002
"""In seconds. 16 bits of these hold a segment of a minute."""
_EARLIEST = -1.0

Run = Callable[..., list[NDArray[Any]]]
"""Runs a network's second graph on named arrays."""


class Decoded(NamedTuple):
    """A system gives notes, or a sequence of tokens, or both.

    `attention` has a row for each token, with its weights over the frames. `illegal` counts the
    tokens that break their grammar.
    """

    notes: list[PlayedNote] | None = None
    tokens: list[int] | None = None
    attention: NDArray[np.float32] | None = None
    illegal: int = 0


def notes_to_table(notes: Iterable[PlayedNote]) -> Tokens:
    rows = [(max(on, _EARLIEST) / TIME_UNIT, off / TIME_UNIT, *rest) for on, off, *rest in notes]
    return np.rint(rows).astype(np.int16).reshape(-1, 4)


def table_to_notes(table: Tokens) -> list[PlayedNote]:
    return [PlayedNote(on * TIME_UNIT, off * TIME_UNIT, *rest) for on, off, *rest in table.tolist()]


def struck(notes: Iterable[PlayedNote]) -> list[PlayedNote]:
    """Return the notes that start within a segment."""
    return [note for note in notes if note.onset >= 0]


@dataclass(frozen=True)
class NoteTokeniser(ABC):
    """Its vocabulary is the piano's 88 keys, whatever the corpus."""

    Options: ClassVar[type]
    """A dataclass: the system's ``decoding`` section."""
    headline: ClassVar[str]
    """The score by which those options are chosen."""
    voices: ClassVar[int] = 1

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        return cls()

    def encode(self, target: Target) -> Tokens:
        return notes_to_table(label_to_notes(target.label))

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        moved = tokens + np.array([0, 0, interval.semitones, 0], np.int16)
        return moved if all(map(is_on_piano, moved[:, 2].tolist())) else None

    def excerpt(self, tokens: Tokens, start: float, stop: float) -> Tokens:
        return notes_to_table(segment(table_to_notes(tokens), start, stop))

    def frames_needed(self, tokens: Tokens) -> int:
        return 0

    @abstractmethod
    def targets(self, notes: Sequence[PlayedNote], frames: int, frame_rate: float) -> Tokens:
        """Return what a network should give for these notes, in so many frames."""

    @abstractmethod
    def decode(self, outputs: LogProbs, frame_rate: float, options: Any, run: Run) -> Decoded:
        """Decode one sample's output."""

    def describe(self, token: int) -> tuple[str, int | None]:
        """Return a token's kind and its MIDI pitch, for a tokeniser that gives tokens."""
        raise NotImplementedError
