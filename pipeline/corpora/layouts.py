"""List a corpus of timed notes: a folder of MIDI files or scores, MusicNet, MAESTRO or TIMIT."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io.midi.reader import MIDI_SUFFIXES
from kernscribe.io.text import read_bytes
from pipeline.corpora.csv_files import read_csv
from pipeline.corpora.origins import SUFFIXES, Found, Listed, Source, find_scores, name_scores
from pipeline.corpora.repositories import walk
from pipeline.corpora.timit import list_timit
from pipeline.corpora.titles import titles_to_works

SPLITS = ("train", "validation", "test")


def list_pieces(sources: list[Source], folder: Path | None, shown: str) -> list[Listed]:
    """Return the pieces in order of id. Messages call the local `folder` by the name `shown`."""
    readers = {"piano": _performed, "musicnet": _musicnet, "maestro": _maestro, "timit": list_timit}
    try:
        listed = list(readers[str(sources[0].notes)](folder)) if folder else []
    except ScoreError as error:
        source = error.source.replace(str(folder), shown, 1)
        raise ScoreError(source, error.line, error.cause) from None
    if sources[0].notes == "piano" and not listed:
        listed = [Listed(found) for found in find_scores(sources, folder)]
    if not listed:
        raise KernscribeError(f"{shown} holds no pieces; set source.folder to a folder of them")
    return sorted(listed, key=lambda piece: piece.found.score)


def _performed(folder: Path) -> Iterator[Listed]:
    """List MIDI files. Those beside a single score, as in ASAP, are performances of one work."""
    paths = walk(folder)
    scores = Counter(path.parent for path in paths if path.suffix.lower() in SUFFIXES)
    for found in name_scores(paths, folder, "", "folder:", MIDI_SUFFIXES):
        beside = scores[found.path.parent] == 1 and found.path.parent != folder
        yield Listed(found, work=found.score.rpartition("/")[0] if beside else None)


def _musicnet(folder: Path) -> Iterator[Listed]:
    """List ``{train,test}_labels/ID.csv`` and ``{train,test}_data/ID.wav``, with their metadata.

    The published test recordings share works with the rest, so the works are split anew.
    """
    paths = walk(folder)
    columns = ("id", "composer", "composition")
    table = _only(paths, folder, "musicnet_metadata.csv")
    metadata = {row["id"]: row for _, row in read_csv(read_bytes(table), str(table), columns)}
    for path in sorted(p for p in paths if p.match("t*_labels/*.csv")):
        audio = path.parent.with_name(path.parent.name.replace("labels", "data"))
        audio /= f"{path.stem}.wav"
        if path.stem not in metadata:
            raise ScoreError(str(table), 0, f"has no row for {path.name}")
        if not audio.is_file():
            raise ScoreError(str(path), 0, f"has no recording {audio.parent.name}/{audio.name}")
        row = metadata[path.stem]
        found = Found(path.stem, path, f"musicnet:{path.parent.name}/{path.name}")
        yield Listed(
            found, row["composer"], f"{row['composer']}: {row['composition']}", None, audio
        )


def _maestro(folder: Path) -> Iterator[Listed]:
    """List the pairs of files that ``maestro-v*.csv`` names, with its split by composition.

    A piece whose audio is absent, as in the download of MIDI alone, is synthesised.
    """
    table = _only(walk(folder), folder, "maestro-v*.csv")
    columns = ("canonical_composer", "canonical_title", "split", "midi_filename")
    rows = list(read_csv(read_bytes(table), str(table), columns))
    works = titles_to_works((row["canonical_composer"], row["canonical_title"]) for _, row in rows)
    for line, row in rows:
        name, split = row["midi_filename"], row["split"].lower()
        midi, audio = (table.parent / row.get(k, "") for k in ("midi_filename", "audio_filename"))
        named = name_scores([midi], table.parent, "", "maestro:", MIDI_SUFFIXES)
        if not named or not midi.is_file():
            raise ScoreError(str(table), line, f"there is no MIDI file {name}")
        if split not in SPLITS:
            raise ScoreError(
                str(table), line, f"the split {split!r} is none of {', '.join(SPLITS)}"
            )
        composer = row["canonical_composer"]
        work = works[composer, row["canonical_title"]]
        yield Listed(named[0], composer, work, split, audio if audio.is_file() else None)


def _only(paths: list[Path], folder: Path, pattern: str) -> Path:
    """Return the one path whose name matches `pattern`."""
    found = [path for path in paths if Path(path.name.lower()).match(pattern)]
    if len(found) != 1:
        raise ScoreError(str(folder), 0, f"must hold one {pattern}, and holds {len(found)}")
    return found[0]
