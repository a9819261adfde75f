"""The tokens of a line of ABC music, and what its decorations mean."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from kernscribe.io.kern.tokens import ACCENT, STACCATISSIMO, STACCATO, TENUTO

_LENGTH = r"[0-9]*(?:/+[0-9]*)*"
_PASSES = r"[0-9]+(?:[,-][0-9]+)*"
_DYNAMIC = r"p{1,4}|f{1,4}|m[pf]|[sr]f{1,2}[zp]?|f[zp]"
_PATTERNS = {
    "note": rf"(?P<sign>[_^]{{2}}|[_^](?:[0-9]*/[0-9]*)?|=)?(?P<letter>[A-Ga-g])(?P<octave>[,']*)"
    rf"(?P<note_length>{_LENGTH})",
    "ignored": r"[\s`\\$#*;?@]+|y[0-9.]*|\.?\((?![0-9])[,']?|\)",
    "field": r"\[(?P<name>[A-Za-z]):(?![|:])(?P<value>[^\]]{0,1000})\]",
    "bar": rf"(?P<line>\.?\[?:*\|[|:\]]*(?:\[\|[|:\]]*)?|:+\]|::+)(?P<bar_passes>{_PASSES})?",
    "ending": rf'\[(?P<passes>{_PASSES}|"[0-9][^"]{{0,40}}")',
    "rest": rf"[zx](?P<rest_length>{_LENGTH})",
    "bar_rest": r"[ZX](?P<bars>[0-9]*)",
    "tuplet": r"\((?P<notes>[0-9]+)(?::(?P<time>[0-9]*)(?::(?P<count>[0-9]*))?)?",
    "tie": r"\.?-",
    "broken": r">+|<+",
    "text": r'"(?P<words>(?:\\"(?=[A-Za-z])|[^"])*)"',
    # In old files, a pair of plus signs holds a chord, and a lone exclamation mark ends a line.
    "old_chord": rf"\+(?!(?:{_DYNAMIC})\+)(?P<chord>(?:[_^=]*[A-Ga-g][,'0-9/ -]*){{2,20}})\+",
    "decoration": r"![^\s!|\[\]:]{1,40}!|\+[^\s+|\[\]:]{1,40}\+|[.~H-Wh-w]",
    "line_break": r"!",
    "chord_start": r"\[",
    "chord_end": rf"\](?P<chord_length>{_LENGTH})",
    "grace_start": r"\{/?",
    "grace_end": r"\}",
    "overlay": r"&",
    "unknown": r".",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))

DYNAMIC = re.compile(_DYNAMIC)
SYMBOLS = {
    ".": "staccato",
    "~": "roll",
    "H": "fermata",
    "L": "accent",
    "M": "lowermordent",
    "O": "coda",
    "P": "uppermordent",
    "S": "segno",
    "T": "trill",
    "u": "upbow",
    "v": "downbow",
}
"""The decoration for which each short symbol stands, until a ``U:`` field says otherwise."""
ARTICULATIONS = {
    "staccato": STACCATO,
    "wedge": STACCATISSIMO,
    "tenuto": TENUTO,
    "accent": ACCENT,
    "emphasis": ACCENT,
    "marcato": ACCENT,
    ">": ACCENT,
    "^": ACCENT,
}
ORNAMENTS = {
    "trill": "T",
    "trill(": "T",
    "uppermordent": "M",
    "pralltriller": "M",
    "lowermordent": "W",
    "mordent": "W",
    "turn": "S",
    "turnx": "S",
    "invertedturn": "$",
    "invertedturnx": "$",
    "roll": "O",
}
_PROSE_LETTERS = 3
"""A line is words, not music, if it has this many letters that mean nothing in music."""


def tokenise(text: str) -> Iterator[re.Match[str]]:
    """Yield every token of a line. The `lastgroup` of each is its kind."""
    return _TOKEN.finditer(text)


def _stray_letters(text: str) -> int:
    return sum(
        token[0].isalpha() and token[0] not in SYMBOLS
        for token in tokenise(text)
        if token.lastgroup in ("decoration", "unknown")
    )


def is_prose(text: str) -> bool:
    """Whether a line is plainly words: it has no barline, and letters that are no notes."""
    return "|" not in text and _stray_letters(text) >= _PROSE_LETTERS


def is_music(text: str, *, strictly: bool = False) -> bool:
    """Whether a line is music: it has a barline, and few stray letters, or `strictly` none."""
    return "|" in text and _stray_letters(text) < (1 if strictly else _PROSE_LETTERS)


@lru_cache(maxsize=1024)
def parse_length(text: str) -> Fraction | None:
    """Return the factor of a length such as ``3``, ``/``, ``//`` or ``3/2``; None if senseless."""
    if len(text) > 12:
        return None
    numerator, *divisors = text.split("/")
    factor = Fraction(int(numerator or 1))
    for divisor in divisors:
        if not int(divisor or 2):
            return None
        factor /= int(divisor or 2)
    return factor or None
