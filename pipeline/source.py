"""Stage ``source``: gather the corpus as ``**kern`` files, converting MusicXML and ABC.

Each movement of a MusicXML file, and each tune of an ABC file, becomes a score of its own. Files
of timed notes or phones are copied as they are. A corpus of synthetic speech is spoken here.
"""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io import atomic
from kernscribe.io.conversion.kern import Converted
from kernscribe.io.musicxml.reader import MAX_XML_BYTES, MUSICXML_SUFFIXES
from kernscribe.io.process import run_stage
from kernscribe.io.score_files import identify
from kernscribe.io.text import MAX_FILE_BYTES, bytes_to_text, read_bytes
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.params import Params
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.layout import DATA, kern_path
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from pipeline.corpora.layouts import list_pieces
from pipeline.corpora.manifest import CUT
from pipeline.corpora.origins import (
    SUFFIXES,
    Found,
    Listed,
    Source,
    find_scores,
    has_timed_notes,
    manifest_of,
)
from pipeline.corpora.pieces import LISTED
from pipeline.corpora.recordings import list_recordings
from pipeline.corpora.reduction import reduce_kern
from pipeline.corpora.spoken import speak_corpus
from pipeline.locate import LINK, RECORD

SOURCES = {
    "score": str,
    "origin": str,
    "bytes": int,
    "refusal": str,
    **LISTED,
    "movement_of": str,
    "findings": str,
}
"""`movement_of` is the id of the file, if the score is one of its movements. `findings` is what the
conversion to ``**kern`` changed or left out, as JSON."""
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
_NOTES = DATA / "source/notes"
"""The folder of the files of timed notes or phones."""


class File(NamedTuple):
    """A score's bytes, or why there are none."""

    score: str
    origin: str
    data: bytes
    suffix: str = ""
    refusal: str | None = None
    movement_of: str | None = None
    findings: str | None = None


def to_kern(
    file: File, *, split: bool = True, reduced: tuple[str, ...] = ()
) -> tuple[str, list[File]]:
    """Return a file's id, and its scores as ``**kern``.

    Without `split`, it must be one score. It is reduced if its id starts with one of `reduced`.
    """
    if file.suffix not in SUFFIXES:
        return file.score, [file]
    scores = _scores(file, split=split)
    return file.score, list(map(_reduced, scores)) if file.score.startswith(reduced) else scores


def _reduced(file: File) -> File:
    try:
        return file._replace(data=reduce_kern(bytes_to_text(file.data), file.origin).encode())
    except ScoreError as error:
        return file._replace(data=b"", refusal=_refusal(error))


def _scores(file: File, *, split: bool) -> list[File]:
    try:
        identified = identify(file.data, file.suffix, file.origin)
        if identified.format == "kern":
            return [file]
        scores = identified.convert(split=split)
        if len(scores) > 1 and not split:
            raise ScoreError("", 0, f"holds {len(scores)} tunes; give each a file of its own")
    except ScoreError as error:
        return [File(file.score, file.origin, b"", refusal=_refusal(error))]
    if len(scores) == 1:
        return [_converted(file.score, file.origin, scores[0])]
    kind, whole = ("tune", None) if identified.format == "abc" else ("movement", file.score)
    return [
        _converted(f"{file.score}/{kind}{number}", file.origin, score)._replace(movement_of=whole)
        for number, score in enumerate(scores, 1)
    ]


def _converted(score: str, origin: str, converted: Converted) -> File:
    if converted.refusal:
        return File(score, origin, b"", refusal=_refusal(converted.refusal))
    # The table's lines are those of the stored file, which these findings do not have.
    findings = [finding._replace(line=0) for finding in converted.findings]
    stored = json.dumps(findings) if findings else None
    return File(score, origin, converted.kern.encode(), findings=stored)


def _refusal(error: ScoreError) -> str:
    return f"line {error.line} of the original: {error.cause}" if error.line else error.cause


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
    return _NOTES / f"{file.score}{file.suffix}"


def _listing(piece: Listed, stored: Path) -> Record:
    row = {**piece._asdict(), "file": stored.as_posix()}
    if piece.audio:
        row |= {
            "recording": piece.audio.as_posix(),
            "recording_checksum": file_checksum(piece.audio),
        }
    return row


def _stored(file: File, piece: Listed | None) -> Record:
    """Write a score's file, and return its row of the table."""
    path = _stored_path(file)
    if not file.refusal:
        atomic.write_bytes(path, file.data)
    listing = _listing(piece._replace(work=piece.work or file.movement_of), path) if piece else {}
    return {**listing, **file._asdict(), "bytes": len(file.data)}


def _reduced_prefixes(sources: list[Source]) -> tuple[str, ...]:
    """Return how the ids of the scores to reduce begin. Those of a local folder have no prefix."""
    prefixes = tuple(f"{source.name}/" for source in sources if source.reduce)
    return ("",) if prefixes and len(prefixes) == len(sources) else prefixes


def main() -> None:
    params = Params()
    folder = json.loads(RECORD.read_bytes())["folder"]
    sources = params.of_corpus("sources", list[Source])
    pieces: dict[str, Listed] = {}
    cuts: list[Record] = []
    compute = params.get("compute", Compute)
    is_spoken = any(source.speakers for source in sources)
    if is_spoken and folder:
        raise KernscribeError(
            f"params.yaml: source.folder: the corpus {params.corpus} is spoken, and reads no "
            "folder; set that to null, or set corpus to timit to read recordings"
        )
    if has_timed_notes(sources):
        if is_spoken:
            outputs.clear("source")
            listed = speak_corpus(sources[0], _NOTES, compute)
        else:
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
    if not is_spoken:
        outputs.clear("source")
    with tables.writing("recordings", RECORDINGS) as append:
        append(cuts)
    with tables.writing("sources", SOURCES) as append:
        # A manifest's bar numbers and times are those of a whole file.
        work = partial(to_kern, split=not cuts, reduced=_reduced_prefixes(sources))
        ids = {each.score for each in found}
        for name, files in map_jobs(
            work, read_files(found), compute, title="source", total=len(found)
        ):
            for file in files:
                if file.score != name and file.score in ids:
                    raise KernscribeError(
                        f"{file.origin}: one of its scores would take the id {file.score}, "
                        "which another file has; rename either"
                    )
                append([_stored(file, pieces.get(name))])


if __name__ == "__main__":
    run_stage("pipeline.source")
