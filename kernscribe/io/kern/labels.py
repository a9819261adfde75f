"""Labels: the plain ``**kern`` that systems are trained to write and are scored on.

As in Román et al. (2019), a label has one column a voice, lowest first, and holds only durations,
pitches, rests, ties, fermatas, null tokens, and one ``=`` for each barline between two bars.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from kernscribe.io.kern.rows import Row, layers_to_rows
from kernscribe.io.kern.tokens import TokenError, duration_to_kern, event_to_kern, kern_to_duration
from kernscribe.score import Bar, Score

BARLINE = "="
NULL = "."
BAR_SEPARATOR = f"\n{BARLINE}\n"

_DURATION = re.compile(r"[0-9]+(?:%[0-9]+)?\.*")
_SYMBOL = re.compile(r"[0-9]+(?:%[0-9]+)?\.*|([a-gA-G])\1*(?:#+|-+)?|.", re.DOTALL)


class Target(NamedTuple):
    """A label, each bar's meter (``""`` if none) and played tempo, and the first key signature.

    `times` gives the second at which each row sounds, and `notes` is the label of each part's
    timed notes, where those are known.
    """

    label: str
    meters: Sequence[str]
    tempos: Sequence[float]
    sharps: int
    times: Sequence[float] = ()
    notes: str | None = None

    @property
    def voices(self) -> int:
        return label_voices(self.label)


def label_voices(label: str) -> int:
    """Return the number of voices in a label, which may open with a barline."""
    return label.removeprefix(f"{BARLINE}\n").partition("\n")[0].count("\t") + 1


def bar_to_rows(bar: Bar) -> list[Row]:
    """Return a bar's rows, without grace notes. Each layer of a split voice is a column."""
    return layers_to_rows(
        [tuple(e for e in layer if e.duration) for voice in bar.voices for layer in voice]
    )


def bar_to_label(bar: Bar) -> str:
    return "\n".join(
        "\t".join(event_to_kern(event, signs=False) if event else NULL for event in row.events)
        for row in bar_to_rows(bar)
    )


def score_to_label(score: Score) -> str:
    return BAR_SEPARATOR.join(map(bar_to_label, score.bars))


def label_to_kern(label: str, voices: int) -> str:
    """Return a label as a ``**kern`` file, which is valid only if the label is."""
    rows = ["\t".join([row] * voices) if row == BARLINE else row for row in label.split("\n")]
    return "\n".join(["\t".join(["**kern"] * voices), *rows, "\t".join(["*-"] * voices), ""])


def label_to_symbols(label: str) -> list[str]:
    """Split a label into the paper's symbols: durations, pitches, and single characters."""
    return [match[0] for match in _SYMBOL.finditer(label)]


def scale_label(label: str, factor: Fraction) -> str:
    """Return a label with every duration multiplied. One that cannot be read is left as it is."""
    scaled = {text: _scaled(text, factor) for text in set(_DURATION.findall(label))}
    return _DURATION.sub(lambda match: scaled[match[0]], label)


@lru_cache(maxsize=1024)
def _scaled(text: str, factor: Fraction) -> str:
    try:
        return duration_to_kern((kern_to_duration(text) or 0) * factor)
    except TokenError:
        return text
