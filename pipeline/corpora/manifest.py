"""Read a manifest: a CSV file that pairs recordings with their scores."""

import difflib
import math
import re
import sys
from pathlib import Path
from typing import NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.text import read_bytes
from pipeline.corpora.csv_files import read_csv_rows

CUT = {"recording": str, "recording_checksum": str, "from_second": float, "to_second": float}
"""The columns that place a fragment in a recording. They are null where there is none."""
_REQUIRED = ("audio", "score")
_COLUMNS = (*_REQUIRED, "work", "parts", "start", "end", "first_bar", "last_bar")


class Pair(NamedTuple):
    """A row of a manifest. Its paths are as written, and an empty cell is None."""

    line: int
    audio: str
    score: str
    work: str | None
    parts: list[int] | None
    start: float | None
    end: float | None
    first_bar: int | None
    last_bar: int | None


def read_manifest(path: Path, name: str) -> list[Pair]:
    """Return the rows of the manifest at `path`, which messages call `name`."""
    try:
        data = read_bytes(path)
    except ScoreError as error:
        raise ScoreError(name, 0, error.cause) from None
    rows = read_csv_rows(data, name)
    line, header = next(rows, (0, []))
    header = [re.sub(r"[ -]", "_", cell.lower()) for cell in header]
    _check_header(header, name, line)
    pairs = []
    for line, cells in rows:
        try:
            if any(cells[len(header) :]):
                raise ValueError(f"has {len(cells)} cells, and the first row {len(header)}")
            pairs.append(_pair(line, dict(zip(header, cells, strict=False))))
        except ValueError as error:
            raise ScoreError(name, line, str(error)) from None
    if not pairs:
        raise ScoreError(name, 0, "lists no recording")
    return pairs


def _check_header(header: list[str], name: str, line: int) -> None:
    """Refuse a column that is missing, doubled or misspelt, and say which others are not read."""
    if not set(_REQUIRED) <= set(header):
        raise ScoreError(name, line, "the first row must name the columns audio and score")
    absent = [column for column in _COLUMNS if column not in header]
    for column in filter(None, header):
        if column in _COLUMNS and header.count(column) > 1:
            raise ScoreError(name, line, f"the column {column} is there twice")
        if column in _COLUMNS:
            continue
        if close := difflib.get_close_matches(column, absent, n=1, cutoff=0.75):
            raise ScoreError(name, line, f"the column {column!r} is unknown; is it {close[0]}?")
        print(f"{name}: the column {column[:40]!r} is not read", file=sys.stderr)


def _pair(line: int, cells: dict[str, str]) -> Pair:
    for column in _REQUIRED:
        if not cells.get(column) or "\0" in cells[column]:
            raise ValueError(f"names no {column} file")
    audio, score = (cells[column].replace("\\", "/") for column in _REQUIRED)
    start, end = (_seconds(cells.get(column), column) for column in ("start", "end"))
    first, last = (_number(cells.get(column), column) for column in ("first_bar", "last_bar"))
    parts = [
        _number(part, "parts") or 0 for part in cells.get("parts", "").replace(",", " ").split()
    ]
    if end is not None and end <= (start or 0):
        raise ValueError(f"end ({end:g}) must be after start ({start or 0:g})")
    work = cells.get("work") or None
    return Pair(line, audio, score, work, parts or None, start, end, first, last)


def _number(text: str | None, column: str) -> int | None:
    if text and not re.fullmatch(r"[0-9]{1,6}(\.0*)?", text):
        raise ValueError(f"{column} must be a whole number, not {text[:40]!r}")
    return int(float(text)) if text else None


def _seconds(text: str | None, column: str) -> float | None:
    if not text:
        return None
    try:
        places = [float(place) for place in text.replace(",", ".").split(":")]
    except ValueError:
        places = [math.nan]
    if len(places) > 3 or not all(0 <= place < math.inf for place in places):
        raise ValueError(f"{column} must be seconds, or minutes:seconds, not {text[:40]!r}")
    return sum(place * 60.0**power for power, place in enumerate(reversed(places)))
