"""Error rates: jiwer's edit distance between two labels, over the reference's length.

``wer`` and ``cer`` follow the code of Román et al. (2019), from which their figures come:

- ``wer``: over words, parted by tabs and newlines. The null token and a barline are words.
- ``cer``: over characters, without tabs and newlines.
- ``wer_notes``: as ``wer``, without null tokens, which is how the paper's text defines it.
- ``ser``: over the paper's symbols (durations, pitches, signs), tabs and newlines included.

A corpus's rate is its total errors over its total length, not a mean of its samples' rates.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import jiwer

from kernscribe.io.kern.labels import NULL, label_to_symbols

UNITS: dict[str, Callable[[str], list[str]]] = {
    "wer": str.split,
    "cer": lambda label: list("".join(label.split())),
    "ser": lambda label: [repr(symbol) for symbol in label_to_symbols(label)],
    "wer_notes": lambda label: [word for word in label.split() if word != NULL],
}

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
    result = align(units, UNITS[metric](estimate))
    return Errors(result.substitutions + result.deletions + result.insertions, len(units))
