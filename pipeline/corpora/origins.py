"""Find a corpus's files: in music21's corpus, in a git repository, or in a local folder."""

import os
from importlib.metadata import distribution
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from kernscribe.errors import KernscribeError
from kernscribe.io.abc import ABC_SUFFIX
from kernscribe.io.musicxml.reader import MUSICXML_SUFFIXES
from kernscribe.project.params import Section
from pipeline.corpora.repositories import Commit, Name, check_out, select, walk

SUFFIXES = (*MUSICXML_SUFFIXES, ".krn", ".kern", ABC_SUFFIX)


class Source(Section):
    """Files that match a pattern in music21's corpus, a git repository's folder, or a manifest.

    With `notes`, the corpus is one of timed notes, in that layout. Of a repository, only the files
    that match `files` are fetched (see `Repository`), and only those whose text holds the words
    `containing` are read. With ``notes: espeak`` there are no files: each of the `speakers`, which
    are voices of eSpeak NG, says so many `sentences`. With `reduce`, the scores are reduced to the
    plain lines of Román et al. (2019).
    """

    name: Name
    music21: str | None = None
    git: str | None = None
    commit: Commit | None = None
    path: str = "."
    files: tuple[str, ...] = ()
    containing: str = ""
    manifest: str | None = None
    notes: Literal["piano", "musicnet", "maestro", "timit", "espeak"] | None = None
    speakers: tuple[Name, ...] = ()
    sentences: Annotated[int, Field(ge=1, le=1000)] = 24
    reduce: bool = False

    @property
    def is_local(self) -> bool:
        """Whether it is a published data set, read from a copy in the folder `name`."""
        return self.notes in ("musicnet", "maestro", "timit")

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.notes == "espeak") != bool(self.speakers):
            raise ValueError("give speakers with `notes: espeak`, and only with that")
        if len(set(self.speakers)) < len(self.speakers):
            raise ValueError("name each of the speakers once")
        given = (self.music21, self.git, self.manifest, self.is_local, self.speakers)
        origins = sum(map(bool, given))
        if origins != 1 or bool(self.git) != bool(self.commit):
            raise ValueError("give either music21, or git with a commit, or manifest")
        return self


def manifest_of(sources: list[Source]) -> str | None:
    """Return the manifest that a corpus is, if it is one."""
    if len(sources) > 1 and any(source.manifest for source in sources):
        raise KernscribeError("params.yaml: a manifest must be its corpus's only source")
    return sources[0].manifest if sources else None


def has_timed_notes(sources: list[Source]) -> bool:
    if len({source.notes for source in sources}) > 1:
        raise KernscribeError("params.yaml: all of a corpus's sources must have the same `notes`")
    if len(sources) > 1 and sources[0].speakers:
        raise KernscribeError("params.yaml: eSpeak NG must be its corpus's only source")
    return any(source.notes for source in sources)


class Found(NamedTuple):
    """A score's id, its file, and a description of its origin that holds no local path."""

    score: str
    path: Path
    origin: str


class Listed(NamedTuple):
    """A piece's file of notes, and what its corpus says of it."""

    found: Found
    composer: str = ""
    work: str | None = None
    split: str | None = None
    audio: Path | None = None


def find_scores(sources: list[Source], folder: Path | None) -> list[Found]:
    """Return the scores in order of id. A local `folder` stands in for all the sources.

    A folder with a subfolder named after each git source is a local copy, and only those are read.
    """
    found = []
    if folder is None:
        for source in sources:
            root, paths, origin = _bundled(source) if source.music21 else _fetched(source)
            found += name_scores(paths, root, f"{source.name}/", origin)
    elif sources and all(source.git and (folder / source.name).is_dir() for source in sources):
        for source in sources:
            root, paths = _in_repository(source, folder / source.name)
            found += name_scores(paths, root, f"{source.name}/", f"folder:{source.name}/")
    else:
        found = name_scores(walk(folder), folder, "", "folder:")
    return sorted(found)


def name_scores(
    paths: list[Path], root: Path, prefix: str, origin: str, suffixes: tuple[str, ...] = SUFFIXES
) -> list[Found]:
    """Name each score by its path; the suffix is kept only to tell two files apart."""
    found: dict[str, Found] = {}
    for path in sorted(p for p in paths if p.suffix.lower() in suffixes):
        # A manifest may name a score outside its folder, and an id must not lead out of data/.
        parts = path.relative_to(root).parts if path.is_relative_to(root) else path.parts[1:]
        inside = "/".join(part for part in parts if part != "..")
        name = os.fsencode(inside).decode(errors="backslashreplace")
        score = prefix + name.removesuffix(path.suffix)
        score = prefix + name if score in found else score
        found[score] = Found(score, path, origin + name)
    return list(found.values())


def _bundled(source: Source) -> tuple[Path, list[Path], str]:
    composer, _, pattern = str(source.music21).partition("/")
    root = Path(str(distribution("music21").locate_file("music21/corpus"))) / composer
    return root, list(root.glob(pattern or "**/*")), f"music21:{composer}/"


def _fetched(source: Source) -> tuple[Path, list[Path], str]:
    assert source.git
    assert source.commit
    checkout = check_out(source.git, source.commit, source.files, "set source.folder")
    return *_in_repository(source, checkout), f"git:{source.commit[:12]}:"


def _in_repository(source: Source, copy: Path) -> tuple[Path, list[Path]]:
    """Return a source's folder and files. `copy` is the repository, or only its folder `path`."""
    is_whole = (copy / source.path).is_dir()
    root = copy / source.path if is_whole else copy
    paths = select(walk(root), copy, source.files) if is_whole else walk(root)
    words = source.containing.encode()
    return root, [path for path in paths if not words or words in path.read_bytes()]
