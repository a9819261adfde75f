"""Read a score file of any supported format."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from kernscribe.cleaning import Cleaned, CleanOptions, clean_kern
from kernscribe.io.musicxml.reader import MAX_XML_BYTES, MUSICXML_SUFFIXES, musicxml_to_kern
from kernscribe.io.text import bytes_to_text, read_bytes


def clean_file(path: str | PathLike[str], options: CleanOptions | None = None) -> Cleaned:
    """Read and clean a ``**kern`` or MusicXML file.

    Args:
        path: The file.
        options: What to keep, and how to treat repeats. The default is ``CleanOptions()``.

    Returns:
        The valid score, with a finding for everything that was changed. The findings for MusicXML
        have bar numbers, and 0 for a line.

    Raises:
        ScoreError: The file cannot be read, is past a limit, or has no readable bar.
    """
    file = Path(path)
    if file.suffix.lower() not in MUSICXML_SUFFIXES:
        return clean_kern(bytes_to_text(read_bytes(file)), options, source=str(file))
    kern = musicxml_to_kern(read_bytes(file, limit=MAX_XML_BYTES), str(file))
    options = replace(options or CleanOptions(), written_pitch=False)
    cleaned = clean_kern(kern, options, source=str(file))
    return replace(cleaned, findings=tuple(f._replace(line=0) for f in cleaned.findings))
