"""One of several ways to notate a piece."""

from dataclasses import dataclass, field
from typing import Any

from kernscribe.durations import Quarters
from kernscribe.errors import KernscribeError
from kernscribe.notation.transcription import Transcription
from kernscribe.score import Meter, Score

MAX_ALTERNATIVES = 20
"""At most this many alternatives can be asked for."""


@dataclass(frozen=True)
class Alternative:
    """One way to notate a piece.

    Attributes:
        score: The score.
        meter: Its first time signature.
        tempo: Its first tempo, in quarters a minute.
        pickup: The quarters from its first note to the next barline, or 0 if that note is on one.
        options: The keyword arguments with which `Analysis.notate` gives this score again.
        transcription: The same, to be saved or corrected.
    """

    score: Score
    meter: Meter
    tempo: float
    pickup: Quarters
    options: dict[str, Any]
    transcription: Transcription | None = field(default=None, compare=False, repr=False)


def to_alternative(transcription: Transcription, options: dict[str, Any]) -> Alternative:
    score = transcription.score
    tempo = score.tempos[0] or 0
    return Alternative(score, score.opening_meter, tempo, score.pickup, options, transcription)


def check_count(count: int) -> None:
    """Refuse a number of alternatives that cannot be given."""
    if not 1 <= count <= MAX_ALTERNATIVES:
        raise KernscribeError(f"alternatives must be from 1 to {MAX_ALTERNATIVES}, not {count}")


def have_same_notes(one: Score, other: Score) -> bool:
    """Return whether two scores differ in their tempos at most."""
    return [(b.meter, b.voices) for b in one.bars] == [(b.meter, b.voices) for b in other.bars]
