"""Stage ``source``: gather the corpus as ``**kern`` files, converting MusicXML and ABC.

Files of timed notes are copied as they are.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io import atomic
from kernscribe.io.abc import ABC_SUFFIX, abc_to_kern
from kernscribe.io.musicxml.reader import MAX_XML_BYTES, MUSICXML_SUFFIXES, musicxml_to_kern
from kernscribe.io.process import run_stage
from kernscribe.io.text import MAX_FILE_BYTES, read_bytes
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.params import Params
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.layout import DATA, kern_path
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from pipeline.corpora.layouts import Listed, list_pieces
from pipeline.corpora.manifest import CUT
from pipeline.corpora.origins import (
    SUFFIXES,
    Found,
    Source,
    find_scores,
    has_timed_notes,
    manifest_of,
)
from pipeline.corpora.pieces import LISTED
from pipeline.corpora.recordings import list_recordings
from pipeline.locate import LINK, RECORD

SOURCES = {"score": str, "origin": str, "bytes": int, "refusal": str, **LISTED}
RECORDINGS = {
    "score": str,
    "manifest": str,
    "line": int,
    "work": str,
    "parts": list[int],
    "first_bar": int,
    "last_bar": int,
    **CUT,
}
_CONVERTERS = {**dict.fromkeys(MUSICXML_SUFFIXES, musicxml_to_kern), ABC_SUFFIX: abc_to_kern}


class File(NamedTuple):
    """A score's bytes, or why there are none."""

    score: str
    origin: str
    data: bytes
    suffix: str = ""
    refusal: str | None = None


def to_kern(file: File) -> File:
    if file.suffix not in _CONVERTERS:
        return file
    try:
        kern = _CONVERTERS[file.suffix](file.data, file.origin)
        return File(file.score, file.origin, kern.encode())
    except ScoreError as error:
        return File(file.score, file.origin, b"", refusal=error.cause)


def read_files(found: list[Found]) -> Iterator[File]:
    for score, path, origin in found:
        is_musicxml = path.suffix.lower() in MUSICXML_SUFFIXES
        try:
            data = read_bytes(path, limit=MAX_XML_BYTES if is_musicxml else MAX_FILE_BYTES)
        except ScoreError as error:
            yield File(score, origin, b"", refusal=error.cause)
        else:
            yield File(score, origin, data, path.suffix.lower())


def _stored_path(file: File) -> Path:
    if file.suffix in ("", *SUFFIXES):
        return kern_path("source", file.score)
    return DATA / "source/notes" / f"{file.score}{file.suffix}"


def _listing(piece: Listed, stored: Path) -> Record:
    row = {**piece._asdict(), "file": stored.as_posix()}
    if piece.audio:
        row |= {
            "recording": piece.audio.as_posix(),
            "recording_checksum": file_checksum(piece.audio),
        }
    return row


def main() -> None:
    params = Params()
    folder = json.loads(RECORD.read_bytes())["folder"]
    sources = params.of_corpus("sources", list[Source])
    pieces: dict[str, Listed] = {}
    cuts: list[Record] = []
    if has_timed_notes(sources):
        listed = list_pieces(sources, LINK if folder else None, folder or params.corpus)
        found, pieces = [p.found for p in listed], {p.found.score: p for p in listed}
    elif manifest := manifest_of(sources):
        found, cuts = list_recordings(LINK, str(Path(folder, Path(manifest).name)))
    else:
        found = find_scores(sources, LINK if folder else None)
    if not found:
        raise KernscribeError(
            f"{folder or f'the corpus {params.corpus}'} has no scores ({', '.join(SUFFIXES)}); "
            f"set source.folder to a folder of them, or mend corpora.{params.corpus}.sources"
        )
    outputs.clear("source")
    compute = params.get("compute", Compute)
    with tables.writing("recordings", RECORDINGS) as append:
        append(cuts)
    with tables.writing("sources", SOURCES) as append:
        for file in map_jobs(to_kern, read_files(found), compute, title="source", total=len(found)):
            path = _stored_path(file)
            if not file.refusal:
                atomic.write_bytes(path, file.data)
            listing = _listing(pieces[file.score], path) if pieces else {}
            append([{**listing, **file._asdict(), "bytes": len(file.data)}])


if __name__ == "__main__":
    run_stage("pipeline.source")
