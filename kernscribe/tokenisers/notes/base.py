"""What the tokenisers of timed notes share.

A sample is kept as a table of its notes, which can be cut and transposed exactly. Only then does a
tokeniser turn it into a network's `targets`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import KernscribeError
from kernscribe.io.kern.labels import Target
from kernscribe.performance import (
    KEYS,
    LOWEST_KEY,
    PlayedNote,
    is_on_piano,
    is_speech,
    label_to_notes,
    segment,
)
from kernscribe.phones import PHONES
from kernscribe.pitch import Interval
from kernscribe.tokenisers import LogProbs, Tokens

ALPHABETS = {
    "keys": range(LOWEST_KEY, LOWEST_KEY + KEYS),
    "phones": range(min(PHONES), max(PHONES) + 1),
}
"""The values that `PlayedNote.midi` takes in each kind of label. Models store these names."""
TIME_UNIT = 0.002
"""A table's times count this many seconds, so that 16 bits hold a segment of a minute."""
_EARLIEST = -1.0
"""A note that began before its segment is stored as starting no earlier than this second."""

Run = Callable[..., list[NDArray[Any]]]
"""A function that runs a network's `decoder_graph` on named arrays, and returns its outputs."""


class Decoded(NamedTuple):
    """A system gives notes, or a sequence of tokens, or both.

    `attention` has a row for each token, with its weights over the frames. `illegal` counts the
    tokens that break their grammar. A system that tells the parts apart also gives `parts`, which
    are the same notes by part, lowest first.
    """

    notes: list[PlayedNote] | None = None
    tokens: list[int] | None = None
    attention: NDArray[np.float32] | None = None
    illegal: int = 0
    parts: list[list[PlayedNote]] | None = None


def notes_to_table(notes: Iterable[PlayedNote]) -> Tokens:
    """Return a row for each note: its onset and offset in `TIME_UNIT`, its pitch and its
    velocity."""
    rows = [(max(on, _EARLIEST) / TIME_UNIT, off / TIME_UNIT, *rest) for on, off, *rest in notes]
    return np.rint(rows).astype(np.int16).reshape(-1, 4)


def table_to_notes(table: Tokens) -> list[PlayedNote]:
    return [PlayedNote(on * TIME_UNIT, off * TIME_UNIT, *rest) for on, off, *rest in table.tolist()]


def struck(notes: Iterable[PlayedNote]) -> list[PlayedNote]:
    """Return the notes whose onsets lie within their segment, and not before it."""
    return [note for note in notes if note.onset >= 0]


@dataclass(frozen=True)
class NoteTokeniser(ABC):
    """The base of the tokenisers of timed notes.

    A subclass sets `Options`, `headline` and ``classes``, and implements `targets` and `decode`.
    The other methods are those of `Tokeniser`, whose tokens are here a table of notes.

    Attributes:
        alphabet: What the notes are: the piano's 88 ``keys``, or TIMIT's 61 ``phones``.
    """

    alphabet: str = field(default="keys", kw_only=True)

    Options: ClassVar[type]
    """The dataclass of the decoder's options, which is the system's ``decoding`` section."""
    headline: ClassVar[str]
    """The name of the metric by which those options are tuned, such as ``note_f1``."""
    alphabets: ClassVar[tuple[str, ...]] = ("keys",)
    """The alphabets that it can learn. A subclass that names more reads `symbols`, not `KEYS`."""
    hears_parts: ClassVar[bool] = False
    """Whether it tells the parts apart, which it learns from a corpus of scores."""
    voices: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if self.alphabet not in self.alphabets:
            raise KernscribeError(
                f"this system learns {' or '.join(self.alphabets)}, not {self.alphabet}; "
                "for speech, set system to onsets_frames or pitch_ctc"
            )

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        label = next((target.label for target in targets if target.label), "")
        return cls(alphabet="phones") if is_speech(label) else cls()

    @property
    def symbols(self) -> range:
        """The alphabet's MIDI pitches or phones, in the order of the network's outputs."""
        return ALPHABETS[self.alphabet]

    @property
    def is_speech(self) -> bool:
        return self.alphabet == "phones"

    def encode(self, target: Target) -> Tokens:
        return notes_to_table(label_to_notes(target.label))

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        if self.is_speech:  # A higher or lower voice says the same phones.
            return tokens
        moved = tokens + np.array([0, 0, interval.semitones, 0], np.int16)
        return moved if all(map(is_on_piano, moved[:, 2].tolist())) else None

    def excerpt(self, tokens: Tokens, start: float, stop: float) -> Tokens:
        """Return the notes that sound in a stretch of time, timed from its start.

        Args:
            tokens: A table of notes, as `encode` returns it.
            start: The stretch's start, in seconds.
            stop: Its end, in seconds.
        """
        return notes_to_table(segment(table_to_notes(tokens), start, stop))

    def frames_needed(self, tokens: Tokens) -> int:
        return 0

    @abstractmethod
    def targets(self, notes: Sequence[PlayedNote], frames: int, frame_rate: float) -> Tokens:
        """Return the target of the network's loss, (steps, columns).

        Args:
            notes: A sample's notes, in seconds. One that began earlier has a negative onset.
            frames: The sample's length, in output frames.
            frame_rate: Output frames a second.
        """

    @abstractmethod
    def decode(self, outputs: LogProbs, frame_rate: float, options: Any, run: Run) -> Decoded:
        """Return the notes or tokens in one sample's output.

        Args:
            outputs: The network's output, (frames, classes).
            frame_rate: Output frames a second.
            options: An instance of `Options`.
            run: Runs the network's `decoder_graph`, for a system that has one.
        """

    def other_scores(self, outputs: LogProbs, label: str) -> dict[str, tuple[float, float]]:
        """Return a numerator and a denominator for each score of what is heard beside the notes."""
        return {}

    def describe(self, token: int) -> tuple[str, int | None]:
        """Return a token's kind and its MIDI pitch, if it has one, for the confusion plots.

        Args:
            token: One of `Decoded.tokens`. A tokeniser that gives none need not implement this.
        """
        raise NotImplementedError
