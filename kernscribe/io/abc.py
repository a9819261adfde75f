"""Convert ABC to ``**kern``, with music21 and converter21."""

import contextlib
import io
import re
import warnings

from kernscribe.errors import ScoreError
from kernscribe.io.conversion.kern import Converted
from kernscribe.io.text import bytes_to_text

ABC_SUFFIX = ".abc"


def read_abc(data: bytes, source: str) -> list[Converted]:
    return [Converted(abc_to_kern(data, source))]


def abc_to_kern(data: bytes, source: str) -> str:
    """Return an ABC file that holds one tune as ``**kern``, not yet cleaned."""
    from converter21.humdrum.humdrumwriter import HumdrumWriter
    from music21 import abcFormat

    abc, text = bytes_to_text(data), io.StringIO()
    if (tunes := len(re.findall(r"^X:", abc, re.MULTILINE))) > 1:
        raise ScoreError(source, 0, f"holds {tunes} tunes; give each a file of its own")
    try:
        with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
            warnings.simplefilter("ignore")
            score = abcFormat.translate.abcToStreamScore(abcFormat.ABCFile().readstr(abc))
            HumdrumWriter(score).write(text)
    except Exception as error:
        raise ScoreError(source, 0, f"cannot be converted from ABC: {error}") from None
    return text.getvalue()
