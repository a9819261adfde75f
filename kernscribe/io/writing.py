"""Write a score in the format that a file's extension names."""

import importlib
from os import PathLike
from pathlib import Path

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.score import Score

# Each is imported on demand, so that no format waits for another's libraries.
_WRITERS = {
    ".krn": "kern.writer:score_to_beamed_kern",
    ".kern": "kern.writer:score_to_beamed_kern",
    ".musicxml": "musicxml.writer:score_to_musicxml",
    ".xml": "musicxml.writer:score_to_musicxml",
    ".mxl": "musicxml.writer:score_to_mxl",
    ".mid": "midi.writer:score_to_midi",
    ".midi": "midi.writer:score_to_midi",
    ".ly": "lilypond:score_to_lilypond",
    ".svg": "svg:score_to_svg",
    ".pdf": "pdf:score_to_pdf",
    ".beats": "beats:score_to_beats",
}
SUFFIXES = tuple(_WRITERS)


def check_format(path: Path, *others: str) -> str:
    """Return a path's extension in lower case, if it is a score's format or one of the `others`."""
    if (suffix := path.suffix.lower()) not in (known := (*SUFFIXES, *others)):
        advice = "; to save one, use Transcription.write" * (suffix == ".kernscribe")
        raise KernscribeError(f"{path}: the extension must be one of {', '.join(known)}{advice}")
    return suffix


def score_to_bytes(score: Score, suffix: str, *, steady: bool = False) -> bytes:
    """Return a score in the format of an extension. See `write_score` for `steady`."""
    module, _, function = _WRITERS[suffix].partition(":")
    write = getattr(importlib.import_module(f"kernscribe.io.{module}"), function)
    is_midi = function == "score_to_midi"
    written: str | bytes = write(score, steady=True) if steady and is_midi else write(score)
    return written.encode(errors="replace") if isinstance(written, str) else written


def write_score(score: Score, path: str | PathLike[str], *, steady: bool = False) -> None:
    """Write a score to a file, whole or not at all.

    Args:
        score: The score to write.
        path: The file. Its extension chooses the format: ``.krn``, ``.musicxml``, ``.mxl``,
            ``.mid``, ``.ly``, ``.svg``, ``.pdf`` or ``.beats``.
        steady: For MIDI, write the notes as notated at one tempo, and not as they were played.

    Raises:
        KernscribeError: The extension names no such format.
    """
    file = Path(path)
    atomic.write_bytes(file, score_to_bytes(score, check_format(file), steady=steady))
