"""Read a user's text file, however it was saved."""

import codecs
import contextlib
import html
import re
from pathlib import Path

from kernscribe.errors import ScoreError

MAX_FILE_BYTES = 16 * 2**20
"""The size of the largest text file that is read, in bytes."""
MAX_WORDS_LENGTH = 500
"""A title or a direction is cut to this many characters."""

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SUPERSETS = {
    "ascii": "cp1252",
    "iso8859-1": "cp1252",
    "shift_jis": "cp932",
    "gb2312": "gb18030",
    "euc_kr": "cp949",
}
"""Windows writes these wider character sets under the names of the standard ones."""
_NOT_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_ENTITY = re.compile(r"&#?\w+;")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufeff\ufffe\uffff]")


def read_bytes(path: Path, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return a file's bytes, refusing one of more than `limit` without reading it all."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ScoreError(str(path), 0, f"cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise ScoreError(str(path), 0, f"is larger than the limit of {limit // 2**20} MB")
    return data


def bytes_to_text(data: bytes, declared: str = "") -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Latin-1, with any line ends, to text with ``\\n``.

    `declared` is the encoding that the file itself names. It is used unless the bytes are plainly
    Unicode, because editors often re-encode a file and leave its declaration as it was.

    Raises:
        LookupError: The declared encoding is needed, and is unknown.
    """
    encoding = next((name for bom, name in _BOMS if data.startswith(bom)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:
        text = _decoded(data.removeprefix(codecs.BOM_UTF8), declared)
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes, declared: str) -> str:
    """Decode bytes that are neither UTF-16 nor UTF-32."""
    if not (declared and b"\x1b" in data):  # ISO 2022 switches by escapes, and passes as UTF-8.
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode("utf-8")
    name = codecs.lookup(declared or "ascii").name
    if name in _NOT_CHARACTER_SETS:
        raise LookupError(declared)
    return data.decode(_SUPERSETS.get("ascii" if name[:3] == "utf" else name, name), "replace")


def plain_words(text: str) -> str:
    """Return a title or direction on one line, with HTML entities such as ``&ugrave;`` resolved."""
    text, before = text[:MAX_WORDS_LENGTH].encode(errors="replace").decode(), None
    while text != before:
        before = text
        text = _ENTITY.sub(lambda match: html.unescape(match[0]), text)
    return " ".join(_CONTROL.sub(" ", text).split())


def file_title(path: Path) -> tuple[tuple[str, str], ...]:
    """Return the reference record that names a score after its file."""
    title = plain_words(path.stem)
    return (("OTL", title),) * bool(title)
