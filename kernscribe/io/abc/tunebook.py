"""Divide an ABC file into tunes, and each tune into fields and lines of music."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.abc.tokens import is_music, is_prose
from kernscribe.io.text import bytes_to_text, plain_words

MAX_TUNE_LENGTH = 1_000_000
"""The most characters in one tune, without its comments."""

MUSIC = ""
"""The `Line.field` of a line of music."""
PROSE = "?"
"""The `Line.field` of words that stand among the music with no field to hold them."""
RESUMED = "/"
"""The `Line.field` that marks where music goes on after a blank line, against the standard."""

_CHARSET = re.compile(rb"^(?:%%|I: *)abc-charset +([\w.:-]{1,40})", re.M)
_FIELD = re.compile(r"(?![A-Ga-gxz]:[|:\]])([A-Za-z+]):(.*)")
"""A note before a repeat sign, as in ``A:|``, is no field."""
_COMMENT = re.compile(r"(?<!\\)%.*")
_TEXT_BLOCK = re.compile(r"%%(begin|end)(?:text|ps|svg|ml)")
_FILE_FIELD = re.compile(r"[CLMUm]:|I:propagate-accidentals")
"""The fields of a file's header that matter to its tunes."""
_BODY_FIELDS = "IKLMPQUV"
"""The fields that matter among the music."""
_ACCENTS = {
    "`": "\u0300",
    "'": "\u0301",
    "^": "\u0302",
    "~": "\u0303",
    "u": "\u0306",
    '"': "\u0308",
    "H": "\u030b",
    "v": "\u030c",
    "c": "\u0327",
}
_LETTERS = {"ss": "ß", "AE": "Æ", "ae": "æ", "OE": "Œ", "oe": "œ", "AA": "Å", "aa": "å"}
_LETTERS |= {"/O": "Ø", "/o": "ø"}
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|ss|AE|ae|OE|oe|AA|aa|/[Oo]|[`'^~u\"Hvc][A-Za-z]|[\\%&])")


class Line(NamedTuple):
    """A line without its comment. `field` is its letter; a ``%%`` directive counts as ``I``."""

    number: int
    field: str
    text: str


def abc_words(text: str) -> str:
    """Return a title or a name with its escapes, such as ``\\'e``, resolved."""

    def resolved(match: re.Match[str]) -> str:
        code = match[1]
        if len(code) == 5:
            return chr(int(code[1:], 16))
        if len(code) == 1 or code in _LETTERS:
            return _LETTERS.get(code, code)
        return unicodedata.normalize("NFC", code[1] + _ACCENTS[code[0]])

    return plain_words(_ESCAPE.sub(resolved, text))


def split_tunes(data: bytes, source: str) -> tuple[list[Line], list[list[Line]]]:
    """Return the lines of the file's header, which apply to every tune, and each tune's lines."""
    declared = match[1].decode() if (match := _CHARSET.search(data)) else ""
    try:
        lines = list(_lines(bytes_to_text(data, declared)))
    except LookupError:
        cause = f"declares the unknown encoding {declared!r}; save it as UTF-8"
        raise ScoreError(source, 0, cause) from None
    starts = _tune_starts(lines)
    header = [line for line in lines[: starts[0]] if _FILE_FIELD.match(f"{line.field}:{line.text}")]
    tunes = [lines[start:end] for start, end in pairwise([*starts, len(lines)])]
    for tune in tunes:
        if sum(len(line.text) for line in tune) > MAX_TUNE_LENGTH:
            cause = f"has a tune longer than the limit of {MAX_TUNE_LENGTH:,} characters"
            raise ScoreError(source, tune[0].number, cause)
    return header, [_tune(tune) for tune in tunes]


def _lines(text: str) -> Iterator[Line]:
    """Yield the fields, and all other lines as music. A blank line is music with no text."""
    in_block = False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if block := _TEXT_BLOCK.match(line):
            in_block = block[1] == "begin"
        elif line.startswith("X:") or not in_block:
            in_block = False
            content = _COMMENT.sub("", "I:" + line[2:] if line.startswith("%%") else line).strip()
            if field := _FIELD.match(content):
                yield Line(number, field[1], field[2].strip())
            elif content or not line:
                yield Line(number, MUSIC, content)


def _tune_starts(lines: list[Line]) -> list[int]:
    """A tune starts at ``X:``. Where that is left out, a title after a blank line starts one."""
    if starts := [index for index, line in enumerate(lines) if line.field == "X"]:
        # Music before the first X: is a tune that lacks one.
        before = lines[: starts[0]]
        has_key = any(line.field == "K" for line in before)
        if not (has_key and any(line.field == MUSIC and is_music(line.text) for line in before)):
            return starts
    found, has_key = [0], False
    for index, line in enumerate(lines[: starts[0] if starts else None]):
        if line.field == "T" and has_key and lines[index - 1][1:] == (MUSIC, ""):
            found.append(index)
            has_key = False
        has_key |= line.field == "K"
    return found + starts


def _tune(lines: list[Line]) -> list[Line]:
    """Join continued fields, and drop the free text after the blank line that ends a tune.

    People do leave blank lines within a tune, so what is plainly music is read even after one.
    """
    kept: list[Line] = []
    has_key = any(line.field == "K" for line in lines)
    in_body = has_ended = has_resumed = False
    for line in lines:
        if line.field == "+":
            if kept and kept[-1].field != MUSIC:
                kept[-1] = kept[-1]._replace(text=f"{kept[-1].text[:1000]} {line.text}")
        elif line.field != MUSIC:
            in_body |= line.field == "K"
            if not has_ended or line.field in _BODY_FIELDS:
                kept.append(line)
        elif not line.text:
            has_ended = in_body
        elif has_key and not in_body and not is_music(line.text, strictly=True):
            kept.append(line._replace(field=PROSE))
        elif is_music(line.text):
            if has_ended and not has_resumed:
                kept.append(Line(line.number, RESUMED, ""))
            kept.append(line)
            in_body, has_resumed, has_ended = True, has_resumed or has_ended, False
        elif in_body and not has_ended:
            kept.append(line._replace(field=PROSE) if is_prose(line.text) else line)
    return kept
