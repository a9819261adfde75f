"""Tell a score file's format from its contents, and name the formats that are not read."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.abc import ABC_SUFFIX, read_abc
from kernscribe.io.conversion.kern import Converted
from kernscribe.io.musicxml.reader import MAX_XML_BYTES, MUSICXML_SUFFIXES, read_musicxml
from kernscribe.io.text import MAX_FILE_BYTES, bytes_to_text, read_bytes

Format = Literal["kern", "musicxml", "abc"]

_HEAD_BYTES = 2**16
"""How much of a file's start is searched for the signs of its format, in bytes."""
_EXPORT = "export it as MusicXML from the program that wrote it"
_SCAN = (
    "kernscribe does not read printed music, so export MusicXML from the program that made it, or "
    "scan it with optical music recognition, such as Audiveris"
)
_BINARY_FORMATS = {
    rb"MThd|RIFF....RMID": "a MIDI file, not a written score; make one with `kernscribe notate`",
    rb"%PDF-": f"a PDF; {_SCAN}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|....ftyphei": f"an image; {_SCAN}",
    rb"RIFF....(WAVE|AVI )|RF64|FORM....AIF|fLaC|OggS|ID3[\2-\4]|\xff[\xf1-\xf3\xf9-\xfb]|....ftyp"
    rb"|caff|\x1aE\xdf\xa3": "a recording, not a score; make one with `kernscribe transcribe`",
    rb"PK.*\.mscx": "a MuseScore file; in MuseScore, choose File > Export > MusicXML",
    rb"\x0fSIBELIUS": f"a Sibelius file; {_EXPORT}",
    rb"ENIGMA |PK.*NotationMetadata\.xml": f"a Finale file; {_EXPORT}",
    rb".FICHIER GUITAR PRO|BCF[SZ]|PK.*score\.gpif": f"a Guitar Pro file; {_EXPORT}",
    rb"\x1f\x8b\x08": "compressed with gzip; unpack it first",
}
"""What a file is, and what to do with it, by a pattern for its first bytes."""
_XML_FORMATS = {
    "mei": "MEI; convert it to MusicXML, for example by opening it in MuseScore 4 and exporting it",
    "meiCorpus": "a corpus of MEI; convert each of its scores to MusicXML",
    "museScore": "a MuseScore file; in MuseScore, choose File > Export > MusicXML",
    "svg": f"an SVG image; {_SCAN}",
}
"""The same, by the name of the root element."""
_XML_PROLOGUE = re.compile(r"<\?.*?(\?>|$)|<!--.*?(-->|$)", re.S)
_XML_ROOT = re.compile(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)")
_KERN_HEADER = re.compile(r"^[ \t]*\*\*[A-Za-z]", re.M)
_ABC_HEADER = re.compile(r"\A%abc|^[ \t]*(X: *[0-9]|K: *[A-G])", re.M)
_LILYPOND = re.compile(r'\\(version\s*"|score\s*\{|relative\b)')


class ScoreFile(NamedTuple):
    """A file's bytes and format. `source` names it in messages."""

    data: bytes
    format: Format
    source: str

    def convert(self, *, split: bool = True) -> list[Converted]:
        """Return each tune of an ABC file, or each movement of MusicXML (or all, as one)."""
        if self.format == "abc":
            return read_abc(self.data, self.source)
        return read_musicxml(self.data, self.source, split=split)


def read_score_file(path: Path) -> ScoreFile:
    """Read a file and tell its format."""
    limit = MAX_XML_BYTES if path.suffix.lower() in MUSICXML_SUFFIXES else MAX_FILE_BYTES
    return identify(read_bytes(path, limit=limit), path.suffix, str(path))


def identify(data: bytes, suffix: str, source: str) -> ScoreFile:
    """Tell a file's format by its contents, or by its `suffix` where they leave a doubt.

    Raises:
        ScoreError: The file is too large, or is in a known format that is not read.
    """
    found = _format(data[:_HEAD_BYTES], suffix.lower(), source)
    if found != "musicxml" and len(data) > MAX_FILE_BYTES:
        raise ScoreError(source, 0, f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    return ScoreFile(data, found, source)


def _format(head: bytes, suffix: str, source: str) -> Format:
    for pattern, advice in _BINARY_FORMATS.items():
        if re.match(pattern, head, re.S):
            raise ScoreError(source, 0, f"is {advice}")
    if head.startswith(b"PK\3\4"):
        return "musicxml"
    text = bytes_to_text(head).lstrip()
    if text.startswith("<") and not _ABC_HEADER.search(text):
        root = _XML_ROOT.search(_XML_PROLOGUE.sub("", text))
        if root and root[1] in _XML_FORMATS:
            raise ScoreError(source, 0, f"is {_XML_FORMATS[root[1]]}")
        return "musicxml"
    if suffix != ABC_SUFFIX and _KERN_HEADER.search(text):
        return "kern"
    if _ABC_HEADER.search(text):
        return "abc"
    if _LILYPOND.search(text):
        raise ScoreError(source, 0, "is LilyPond source, which is not read; give MusicXML instead")
    if suffix in MUSICXML_SUFFIXES:
        return "musicxml"
    return "abc" if suffix == ABC_SUFFIX and not _KERN_HEADER.search(text) else "kern"
