"""Open a MusicXML file, plain or compressed, partwise or timewise, as one partwise tree."""

import io
import re
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from kernscribe.errors import ScoreError
from kernscribe.io.conversion.measures import check_size
from kernscribe.io.text import bytes_to_text

MUSICXML_SUFFIXES = (".musicxml", ".mxl", ".xml")
MAX_XML_BYTES = 64 * 2**20
"""The size of the largest MusicXML document, in bytes once it is unpacked."""

_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]{1,40})""")


def musicxml_to_tree(data: bytes, source: str) -> Element:
    """Return the ``<score-partwise>`` of a file's bytes. `source` names the file in messages."""
    root = _parse(_unzipped(data, source) if data.startswith(b"PK") else data, source)
    if root.tag.startswith("{"):  # MusicXML has no namespace, but some programs give it one.
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
    if root.tag == "score-timewise":
        return _partwise(root, source)
    if root.tag == "opus":
        raise ScoreError(
            source, 0, "is a MusicXML opus, which only lists files; give those instead"
        )
    if root.tag != "score-partwise":
        raise ScoreError(source, 0, f"is <{root.tag[:40]}>, not MusicXML's <score-partwise>")
    return root


def _partwise(timewise: Element, source: str) -> Element:
    """Turn measures that hold parts into parts that hold measures."""
    root = Element("score-partwise")
    root.extend([child for child in timewise if child.tag != "measure"])
    measures = timewise.findall("measure")
    contents = [{part.get("id", ""): part for part in m.findall("part")} for m in measures]
    listed = [part.get("id", "") for part in timewise.iter("score-part")]
    present = dict.fromkeys(name for parts in contents for name in parts)
    check_size(len(present), len(measures), source)
    for name in [name for name in dict.fromkeys([*listed, *present]) if name in present]:
        part = ElementTree.SubElement(root, "part", id=name)
        for measure, parts in zip(measures, contents, strict=True):
            ElementTree.SubElement(part, "measure", measure.attrib).extend(parts.get(name, ()))
    return root


def _parse(data: bytes, source: str) -> Element:
    declared = match[1].decode() if (match := _ENCODING.match(data[:500])) else ""
    try:
        text = bytes_to_text(data, declared)
    except LookupError:
        cause = f"declares the unknown encoding {declared!r}; save it as UTF-8"
        raise ScoreError(source, 1, cause) from None
    if "<!ENTITY" in text:
        raise ScoreError(source, 0, "defines XML entities, which are not accepted")
    if declaration := _DECLARATION.match(text):  # The text is no longer in that encoding.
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
