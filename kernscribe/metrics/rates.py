"""Error rates: the edit distance between two labels, over the reference's length.

``wer`` and ``cer`` follow the code of Román et al. (2019), from which their figures come:

- ``wer``: over words, parted by tabs and newlines. The null token and a barline are words.
- ``cer``: over characters, without tabs and newlines.
- ``wer_notes``: as ``wer``, without null tokens, which is how the paper's text defines it.
- ``ser``: over the paper's symbols (durations, pitches, signs), tabs and newlines included.
- ``ler``: over whole lines, as in the audio-to-score task of MIREX 2026.

A corpus's rate is its total errors over its total length, not a mean of its samples' rates.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

import jiwer
from rapidfuzz.distance import Levenshtein

from kernscribe.io.kern.labels import NULL, label_to_symbols, scale_label

UNITS: dict[str, Callable[[str], list[str]]] = {
    "wer": str.split,
    "cer": lambda label: list("".join(label.split())),
    "ser": label_to_symbols,
    "wer_notes": lambda label: [word for word in label.split() if word != NULL],
    "ler": str.splitlines,
}

_SCALES = (Fraction(1), Fraction(1, 2), Fraction(2))
_AS_GIVEN = jiwer.ReduceToListOfListOfWords("\0")


class Errors(NamedTuple):
    """The edits that turn an estimate into its reference, and the length of that reference."""

    edits: int
    length: int

    @classmethod
    def total(cls, parts: Iterable["Errors"]) -> "Errors":
        """Return the errors of several samples together. ``+`` would join the tuples instead."""
        edits = length = 0
        for part in parts:
            edits += part.edits
            length += part.length
        return cls(edits, length)

    @property
    def percent(self) -> float:
        """The error rate, in per cent."""
        return 100 * self.edits / max(1, self.length)


def align(reference: list[str], estimate: list[str]) -> jiwer.WordOutput:
    """Return jiwer's alignment of two lists of units."""
    return jiwer.process_words("\0".join(reference), "\0".join(estimate), _AS_GIVEN, _AS_GIVEN)


def count_errors(reference: str, estimate: str, metric: str) -> Errors:
    """Return the edits between two labels in one of the `UNITS`, and the reference's length."""
    units = UNITS[metric](reference)
    return Errors(Levenshtein.distance(units, UNITS[metric](estimate)), len(units))


def count_errors_at_best_scale(reference: str, estimate: str) -> Errors:
    """Return the fewest word errors of an estimate as written, or with every value halved or
    doubled. All three sound the same at a suitable tempo."""
    return min(count_errors(reference, scale_label(estimate, by), "wer") for by in _SCALES)
