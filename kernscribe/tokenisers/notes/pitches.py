"""The target of ``pitch_ctc``: the pitches of a segment's onsets, with no times.

They are in order of time and then pitch, and an immediate repeat is left out. Class 0 is the blank.
In speech, the target is every phone that sounds in the segment, repeats included.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from kernscribe.performance import PlayedNote
from kernscribe.tokenisers import LogProbs, Tokens
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser, Run, struck, table_to_notes
from kernscribe.tokenisers.scores.symbols import BLANK, collapse


@dataclass(frozen=True, kw_only=True)
class PitchOptions:
    """`blank_penalty` is subtracted from the blank's log-probability in every frame."""

    blank_penalty: float = 0


@dataclass(frozen=True)
class Tokeniser(NoteTokeniser):
    """Onsets within `chord_seconds` of a chord's first onset count as simultaneous."""

    chord_seconds: float = 0.03

    Options = PitchOptions
    headline = "token_f1"
    alphabets = ("keys", "phones")

    @property
    def classes(self) -> int:
        return len(self.symbols) + 1

    def _sequence(self, notes: Sequence[PlayedNote]) -> list[int]:
        if self.is_speech:
            return [note.midi - self.symbols[0] + 1 for note in notes]
        order, chord = [], -np.inf
        for note in sorted(struck(notes)):
            chord = chord if note.onset - chord <= self.chord_seconds else note.onset
            order.append((chord, note.midi - self.symbols[0] + 1))
        return [token for token, _ in groupby(token for _, token in sorted(order))]

    def frames_needed(self, tokens: Tokens) -> int:
        sequence = self._sequence(table_to_notes(tokens))
        return len(sequence) + sum(a == b for a, b in pairwise(sequence))  # A blank parts repeats.

    def targets(self, notes: Sequence[PlayedNote], frames: int, frame_rate: float) -> Tokens:
        return np.array(self._sequence(notes), np.int16)[:, None]

    def decode(
        self, outputs: LogProbs, frame_rate: float, options: PitchOptions, run: Run | None = None
    ) -> Decoded:
        penalised = outputs.copy()
        penalised[:, BLANK] -= options.blank_penalty
        tokens = collapse(penalised)
        return Decoded(tokens=tokens if self.is_speech else [token for token, _ in groupby(tokens)])

    def describe(self, token: int) -> tuple[str, int | None]:
        return "phone" if self.is_speech else "pitch", self.symbols[token - 1]
