"""The tokens of Martínez-Sevilla et al. (2023), with duration, pitch and accidental decoupled.

The clef, key signature, time signature and tempo are symbols too. They are learnt, but a label has
no place for them. No symbol separates two words: each starts at its duration, or at the tie before
that.
"""

import re
from collections.abc import Iterable
from typing import Self

import numpy as np

from kernscribe.engraving.clefs import KERN_CLEFS, pitches_to_clef
from kernscribe.io.kern.interpretations import signature_to_kern
from kernscribe.io.kern.labels import BAR_SEPARATOR, BARLINE, NULL, Target
from kernscribe.io.kern.tokens import kern_to_pitch, pitch_to_kern
from kernscribe.pitch import Interval, Key
from kernscribe.tokenisers import LogProbs, Tokens
from kernscribe.tokenisers.scores import symbols as plain

_SYMBOL = re.compile(r"[0-9]+(?:%[0-9]+)?\.*|([a-gA-G])\1*|#+|-+|\S")
_LETTERS = "abcdefgABCDEFG"
_TEMPO_STEP = 10
"""Tempos are rounded to multiples of this many quarters a minute."""


def label_to_decoupled(label: str) -> list[str]:
    """Return a label's symbols, without those of clef, signatures and tempo."""
    return [match[0] for word in label.split() for match in _SYMBOL.finditer(word)]


def _target_to_symbols(target: Target) -> list[str]:
    rows = [row.split("\t") for row in target.label.split("\n") if row != BARLINE]
    symbols = [
        KERN_CLEFS[pitches_to_clef([p.midi for p in map(kern_to_pitch, column) if p])]
        for column in zip(*rows, strict=True)
    ]
    symbols.append(signature_to_kern(Key(target.sharps)))
    before: list[str] = []
    bars = target.label.split(BAR_SEPARATOR)
    for bar, meter, tempo in zip(bars, target.meters, target.tempos, strict=True):
        records = [f"*M{meter}", f"*MM{_TEMPO_STEP * round(tempo / _TEMPO_STEP)}"]
        symbols += [BARLINE] * bool(before)
        symbols += [record for record in records if record not in (*before, "*M", "*MM0")]
        symbols += label_to_decoupled(bar)
        before = records
    return symbols


class Tokeniser(plain.Tokeniser):
    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        symbols, voices = set(), 0
        for target in targets:
            symbols.update(_target_to_symbols(target))
            voices = target.voices
        return cls(voices, tuple(sorted(symbols)))

    def encode(self, target: Target) -> Tokens:
        return np.array([self._indices[s] for s in _target_to_symbols(target)], np.int16)[:, None]

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        """Transpose the pitches and the key signature, and keep the clef."""
        symbols = [self.symbols[index - 1] for index in tokens[:, 0]]
        moved = []
        for symbol, following in zip(symbols, [*symbols[1:], BARLINE], strict=True):
            if symbol.startswith("*k["):
                sharps = symbol.count("#") - symbol.count("-") + interval.fifths
                moved.append(signature_to_kern(Key(sharps)))
            elif symbol[0] in _LETTERS:
                pitch = kern_to_pitch(symbol + following * (following[0] in "#-"))
                assert pitch
                moved += label_to_decoupled(pitch_to_kern(pitch.transposed(interval)))
            elif symbol[0] not in "#-":
                moved.append(symbol)
        indices = [self._indices.get(symbol) for symbol in moved]
        return None if None in indices else np.array(indices, np.int16)[:, None]

    def greedy(self, log_probs: LogProbs) -> str:
        rows: list[list[str]] = []
        for symbol in (self.symbols[index - 1] for index in plain.collapse(log_probs)):
            last = rows[-1][-1] if rows else BARLINE
            if symbol[0] == "*":
                continue
            starts = symbol in ("[", NULL) or (symbol[0].isdigit() and last != "[")
            if BARLINE in (symbol, last):
                rows.append([symbol])
            elif not starts and last != NULL:
                rows[-1][-1] += symbol
            elif len(rows[-1]) < self.voices:
                rows[-1].append(symbol)
            else:
                rows.append([symbol])
        return "\n".join(map("\t".join, rows))
