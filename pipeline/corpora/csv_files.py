"""Read CSV files as spreadsheets save them: in any encoding, with commas, semicolons or tabs."""

import csv
import io
import re
from collections.abc import Iterator

from kernscribe.errors import ScoreError
from kernscribe.io.text import bytes_to_text


def read_csv_rows(data: bytes, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is not blank.

    Args:
        data: The file's bytes.
        source: The file's name in messages.
    """
    text = re.sub(r"\Asep=.", "", bytes_to_text(data))  # This is Excel's note of the delimiter.
    header = text.strip().partition("\n")[0]
    delimiter = max(",;\t", key=header.count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ScoreError(source, reader.line_num, f"is not CSV: {error}") from None


def read_csv(
    data: bytes, source: str, columns: tuple[str, ...]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row's line number and its cells by name. Each row must fill these `columns`."""
    rows = read_csv_rows(data, source)
    line, header = next(rows, (0, []))
    names = [name.lower() for name in header]
    if missing := [column for column in columns if column not in names]:
        raise ScoreError(source, line, f"has no column {missing[0]}")
    for line, row in rows:
        cells = dict(zip(names, row, strict=False))
        if empty := [column for column in columns if not cells.get(column)]:
            raise ScoreError(source, line, f"{empty[0]} is empty")
        yield line, cells
