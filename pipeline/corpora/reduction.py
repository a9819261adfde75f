"""Reduce a ``**kern`` file to the plain lines on which Román et al. (2019) train and test.

Cleaning keeps a chord's lowest note and the first layer that sounds. The paper's labels keep
whichever note and layer come first in the file, so its rule must be applied to the file's text.
"""

import re

from kernscribe.errors import ScoreError
from kernscribe.io.kern.labels import NULL
from kernscribe.io.kern.spines import MANIPULATORS, SpineError, Spines

NAMED_TEMPOS = {
    "grave": 32,
    "largoassai": 40,
    "largo": 50,
    "pocolargo": 60,
    "adagio": 71,
    "pocoadagio": 76,
    "andante": 92,
    "andantino": 100,
    "menuetto": 112,
    "moderato": 114,
    "pocoallegretto": 116,
    "allegretto": 118,
    "allegromoderato": 120,
    "pocoallegro": 124,
    "allegro": 130,
    "moltoallegro": 134,
    "allegroassai": 138,
    "vivace": 140,
    "vivaceassai": 150,
    "allegrovivace": 160,
    "allegrovivaceassai": 170,
    "pocopresto": 180,
    "presto": 186,
    "prestoassai": 200,
}
"""The quarters a minute that the authors' records, such as ``*CTallegro``, stand for. These are the
figures of their program, which differ a little from the table in their paper."""

_GRACE_NOTE = re.compile(r"[qQP]")


def reduce_kern(text: str, source: str) -> str:
    """Return a score with one note at a time in each spine, and no fermatas or grace notes.

    Spines other than ``**kern`` are left out, and each named tempo becomes a metronome marking.

    Raises:
        ScoreError: The spines cannot be followed. The message names the text `source`.
    """
    spines, lines = Spines(), []
    for number, line in enumerate(text.split("\n"), 1):
        tokens = [token for field in line.split("\t") if (token := field.strip())]
        if not tokens or line.startswith("!"):
            lines += [line] * line.startswith("!!")
            continue
        try:
            kept = _first_layers(tokens, spines)
        except SpineError as error:
            raise ScoreError(source, number, str(error)) from None
        if set(kept) - {NULL, "*"}:
            lines.append("\t".join(kept))
    return "\n".join([*lines, ""])


def _first_layers(tokens: list[str], spines: Spines) -> list[str]:
    """Return a line's reduced token for each voice, and move the spines on past that line.

    A line with too many or too few fields moves no spine. Cleaning reports a bar that it spoils.
    """
    if not spines.columns:
        spines.start(tokens)
    first: dict[int, str] = {}
    for spine, token in zip(spines.columns, tokens, strict=False):
        if spine.kind == "kern":
            first.setdefault(spine.voice, _reduced(token))
    if MANIPULATORS.intersection(tokens) and len(tokens) == len(spines.columns):
        spines.apply(tokens)
    return list(first.values())


def _reduced(token: str) -> str:
    if token in MANIPULATORS - {"*-"}:
        return "*"
    if token.startswith("*CT") and token[3:] in NAMED_TEMPOS:
        return f"*MM{NAMED_TEMPOS[token[3:]]}"
    if token[0] in "*=":
        return token
    note = token.split()[0]
    return NULL if _GRACE_NOTE.search(note) else note.replace(";", "")
