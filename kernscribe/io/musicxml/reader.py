"""Convert MusicXML to ``**kern``, with music21 and converter21."""

import contextlib
import io
import re
import warnings
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree

from kernscribe.errors import ScoreError
from kernscribe.io.text import bytes_to_text

MUSICXML_SUFFIXES = (".musicxml", ".mxl", ".xml")
MAX_XML_BYTES = 64 * 2**20
"""The size of the largest MusicXML document, in bytes once it is unpacked."""

_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")


def musicxml_to_tree(data: bytes, source: str) -> ElementTree.Element:
    root = _parse(_unzipped(data, source) if data.startswith(b"PK") else data, source)
    if root.tag != "score-partwise":
        raise ScoreError(source, 0, f"is <{root.tag[:40]}>, not MusicXML's <score-partwise>")
    return root


def musicxml_to_kern(data: bytes, source: str) -> str:
    """Return plain or compressed MusicXML as ``**kern`` at concert pitch, not yet cleaned."""
    # Imported here because they take a second to load, which **kern users need not wait for.
    from converter21.humdrum.humdrumwriter import HumdrumWriter
    from music21.musicxml.xmlToM21 import MusicXMLImporter

    root = musicxml_to_tree(data, source)
    for element in root.iter():  # A line break in a name would break the **kern into two lines.
        element.text = element.text and re.sub(r"[\t\n]", " ", element.text)
    text = io.StringIO()
    try:
        with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
            warnings.simplefilter("ignore")
            importer = MusicXMLImporter()
            importer.xmlRootToScore(root, importer.stream)
            # music21 keeps the movement's title where converter21 looks for its tempo words.
            if re.search(r"\.(mxl|xml|musicxml)$", importer.stream.metadata.movementName or ""):
                importer.stream.metadata.movementName = None
            HumdrumWriter(importer.stream).write(text)
    except Exception as error:  # Both libraries raise every kind of exception on odd scores.
        raise ScoreError(source, 0, f"cannot be converted from MusicXML: {error}") from None
    return text.getvalue()


def _parse(data: bytes, source: str) -> ElementTree.Element:
    text = bytes_to_text(data)
    if "<!ENTITY" in text:
        raise ScoreError(source, 0, "defines XML entities, which are not accepted")
    # Editors often re-encode a file and leave its declaration as it was.
    declaration = _DECLARATION.match(text)
    if declaration:
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ScoreError(source, error.position[0], f"is not well-formed XML: {error}") from None


def _unzipped(data: bytes, source: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            name = _root_file(archive, source)
            with archive.open(name) as member:
                xml = member.read(MAX_XML_BYTES + 1)
    except ScoreError:
        raise
    except Exception as error:  # zipfile passes on the errors of each decompressor.
        raise ScoreError(source, 0, f"is a damaged .mxl archive: {error}") from None
    if len(xml) > MAX_XML_BYTES:
        raise ScoreError(source, 0, f"unpacks to more than {MAX_XML_BYTES // 2**20} MB")
    return xml


def _root_file(archive: zipfile.ZipFile, source: str) -> str:
    names = archive.namelist()
    if "META-INF/container.xml" in names:
        with archive.open("META-INF/container.xml") as container:
            root = _parse(container.read(2**20), source).find(".//{*}rootfile")
        if root is not None and root.get("full-path") in names:
            return root.attrib["full-path"]
    for name in names:
        path = PurePosixPath(name)
        if path.suffix.lower() in MUSICXML_SUFFIXES and path.parts[0] != "META-INF":
            return name
    raise ScoreError(source, 0, "is an archive with no MusicXML in it")
