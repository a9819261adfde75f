"""The tokens of Román et al. (2019): one symbol a frame, tabs and newlines included."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from kernscribe.io.kern.labels import Target, label_to_symbols
from kernscribe.io.kern.tokens import kern_to_pitch, pitch_to_kern
from kernscribe.pitch import Interval
from kernscribe.tokenisers import LogProbs, Tokens

BLANK = 0
"""CTC's blank is class 0 in every system."""


@dataclass(frozen=True)
class Tokeniser:
    """Class 0 is CTC's blank, and class ``i + 1`` is ``symbols[i]``."""

    voices: int
    symbols: tuple[str, ...]

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        words, voices = set(), 0
        for target in targets:
            words.update(target.label.split())
            voices = target.voices
        symbols = {symbol for word in words for symbol in label_to_symbols(word)}
        return cls(voices, tuple(sorted(symbols | {"\t", "\n"})))

    @property
    def classes(self) -> int:
        return len(self.symbols) + 1

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {symbol: index + 1 for index, symbol in enumerate(self.symbols)}

    def encode(self, target: Target) -> Tokens:
        indices = [self._indices[symbol] for symbol in label_to_symbols(target.label)]
        return np.array(indices, np.int16)[:, None]

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        table = np.arange(self.classes, dtype=np.int16)
        for symbol, index in self._indices.items():
            if symbol[0] in "abcdefgABCDEFG" and (pitch := kern_to_pitch(symbol)):
                table[index] = self._indices.get(pitch_to_kern(pitch.transposed(interval)), -1)
        moved = table[tokens]
        return None if (moved < 0).any() else moved

    def frames_needed(self, tokens: Tokens) -> int:
        """Count the symbols, and the blank that CTC needs between two equal ones."""
        return len(tokens) + int((tokens[1:] == tokens[:-1]).sum())

    def greedy(self, log_probs: LogProbs) -> str:
        return "".join(self.symbols[index - 1] for index in collapse(log_probs))


def collapse(log_probs: LogProbs) -> list[int]:
    """Return each frame's likeliest class, without repetitions and blanks."""
    best = log_probs.argmax(axis=1)
    return list(map(int, best[(best != BLANK) & (np.diff(best, prepend=BLANK) != 0)]))
