"""Stage ``source``: gather the corpus as ``**kern`` files, converting MusicXML."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.musicxml import MAX_XML_BYTES, MUSICXML_SUFFIXES, musicxml_to_kern
from kernscribe.params import Params
from kernscribe.running import run_stage
from kernscribe.storage import atomic, tables
from kernscribe.storage.layout import kern_path
from kernscribe.text import MAX_FILE_BYTES, read_bytes
from kernscribe.workers import Compute, map_jobs
from pipeline.locate import LINK, RECORD
from pipeline.support import outputs
from pipeline.support.origins import SUFFIXES, Found, Source, find_scores

SOURCES = {"score": str, "origin": str, "bytes": int, "refusal": str}


class File(NamedTuple):
    """A score's bytes, or why there are none."""

    score: str
    origin: str
    data: bytes
    is_musicxml: bool = False
    refusal: str | None = None


def to_kern(file: File) -> File:
    if not file.is_musicxml:
        return file
    try:
        return File(file.score, file.origin, musicxml_to_kern(file.data, file.origin).encode())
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
            yield File(score, origin, data, is_musicxml)


def main() -> None:
    params = Params()
    folder = json.loads(RECORD.read_bytes())["folder"]
    found = find_scores(params.of_corpus("sources", list[Source]), LINK if folder else None)
    if not found:
        raise KernscribeError(
            f"{folder or f'the corpus {params.corpus}'} has no scores ({', '.join(SUFFIXES)}); "
            f"set source.folder to a folder of them, or mend corpora.{params.corpus}.sources"
        )
    outputs.clear("source")
    compute = params.get("compute", Compute)
    with tables.writing("sources", SOURCES) as append:
        for file in map_jobs(to_kern, read_files(found), compute, title="source", total=len(found)):
            if not file.refusal:
                atomic.write_bytes(kern_path("source", file.score), file.data)
            append([{**file._asdict(), "bytes": len(file.data)}])


if __name__ == "__main__":
    run_stage("pipeline.source")
