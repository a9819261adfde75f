"""The table of pieces: each one's notes as they sound, in seconds."""

from collections.abc import Iterator, Sequence

from kernscribe.performance import PlayedNote
from kernscribe.project.storage import tables
from kernscribe.project.storage.tables import Record

LISTED = {
    "file": str,
    "composer": str,
    "work": str,
    "split": str,
    "recording": str,
    "recording_checksum": str,
}
"""The columns that the table of sources adds for a piece. Only ``file`` is never null."""
_NOTES = {
    "onsets": list[float],
    "offsets": list[float],
    "pitches": list[int],
    "velocities": list[int],
}
PIECES = {
    "score": str,
    **LISTED,
    "seconds": float,
    **_NOTES,
    "releases": list[float],
    "parts": list[int],
}
"""A note's release is when its key came up. Its part counts from the score's lowest, or is 0.
An utterance is a piece too, whose `pitches` are the numbers of its phones."""


def is_timed() -> bool:
    """Return whether the corpus is one of timed notes. A corpus of scores has no pieces."""
    return tables.count_rows("pieces") > 0


def with_pieces(name: str) -> Iterator[tuple[Record, list[Record]]]:
    """Yield each piece that has rows in another table, with those rows."""
    pieces = tables.read_rows("pieces")
    for score, rows in tables.read_by_score(name):
        yield next(piece for piece in pieces if piece["score"] == score), rows


def notes_to_columns(notes: Sequence[PlayedNote]) -> Record:
    return dict(zip(_NOTES, map(list, zip(*notes, strict=True)), strict=True))


def piece_to_notes(piece: Record) -> list[PlayedNote]:
    return list(map(PlayedNote, *(piece[column] for column in _NOTES)))
