"""Versioned Parquet tables, written and read a few rows at a time so that memory stays flat."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.abc import MetaPathFinder
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from kernscribe.errors import refuse_later_format
from kernscribe.io.atomic import replacing
from kernscribe.project.storage import dvc_cache
from kernscribe.project.storage.layout import TABLES, damaged_file_error

TABLE_VERSION = 1
_VERSION_KEY = b"kernscribe.version"
_GROUP_BYTES = 8 * 2**20
"""Rows are written out in groups of about this many bytes."""

Record = dict[str, Any]
"""A row of a table, by column."""

_TYPES = {
    str: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    bool: pa.bool_(),
    list[str]: pa.list_(pa.string()),
    list[int]: pa.list_(pa.int64()),
    list[float]: pa.list_(pa.float64()),
}


class _NoPandas(MetaPathFinder):
    def find_spec(self, fullname: str, *_: object, **__: object) -> None:
        if fullname == "pandas":
            raise ModuleNotFoundError(name=fullname)


@cache
def _leave_pandas_unloaded() -> None:
    """Spare a stage the import of pandas, which takes longer than writing most tables.

    pyarrow imports it on making its first array, only to see whether it was given a series. If that
    fails, it tries again when it is asked for a data frame.
    """
    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pa.array([], pa.int64())
    finally:
        sys.meta_path.remove(finder)


@contextmanager
def writing(
    name: str,
    columns: Mapping[str, Any],
    *,
    notes: Mapping[str, str] | None = None,
    folder: Path | None = None,
) -> Iterator[Callable[[Iterable[Record] | Mapping[str, list[Any]]], None]]:
    """Yield a function that appends rows, or columns, to a table. It appears when the block ends.

    `columns` gives each column's Python type; `notes` are kept in the file's metadata. The table
    is written in its usual place, unless a `folder` is given.
    """
    path = folder / TABLES[name][1].name if folder else TABLES[name][1]
    _leave_pandas_unloaded()
    metadata = {
        _VERSION_KEY: str(TABLE_VERSION),
        **{k.encode(): v for k, v in (notes or {}).items()},
    }
    schema = pa.schema({key: _TYPES[kind] for key, kind in columns.items()}, metadata)
    pending: list[pa.Table] = []
    size = 0

    def flush() -> None:
        nonlocal size
        if pending:
            writer.write_table(pa.concat_tables(pending).combine_chunks())
        pending.clear()
        size = 0

    def append(rows: Iterable[Record] | Mapping[str, list[Any]]) -> None:
        nonlocal size
        if isinstance(rows, Mapping):
            pending.append(pa.Table.from_pydict(rows, schema))
        else:
            pending.append(pa.Table.from_pylist(list(rows), schema))
        size += pending[-1].nbytes
        if size > _GROUP_BYTES:
            flush()

    with (
        replacing(path) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(file, schema, compression="zstd") as writer,
    ):
        yield append
        flush()
    dvc_cache.discard_if_damaged(path)


def _opened(name: str, root: Path) -> pq.ParquetFile:
    stage, path = TABLES[name]
    try:
        file = pq.ParquetFile(root / path)
    except (OSError, pa.ArrowException) as error:
        raise damaged_file_error(root / path, stage, "not a whole Parquet file") from error
    version = int((file.schema_arrow.metadata or {}).get(_VERSION_KEY, TABLE_VERSION))
    refuse_later_format(path, version, TABLE_VERSION)
    return file


def read_rows(
    name: str, columns: list[str] | None = None, *, root: Path = Path()
) -> Iterator[Record]:
    """Yield a table's rows in order."""
    with _opened(name, root) as file:
        try:
            for group in range(file.num_row_groups):
                for batch in file.read_row_group(group, columns, use_threads=False).to_batches(512):
                    yield from batch.to_pylist()
        except (OSError, pa.ArrowException) as error:
            raise damaged_file_error(root / TABLES[name][1], TABLES[name][0], error) from error


def read_by_score(
    name: str, columns: list[str] | None = None
) -> Iterator[tuple[str, list[Record]]]:
    """Yield each score's id and its rows, which every table keeps together."""
    for score, rows in groupby(read_rows(name, columns), key=itemgetter("score")):
        yield score, list(rows)


def read_note(name: str, key: str, *, root: Path = Path()) -> str:
    """Return a note from a table's metadata."""
    with _opened(name, root) as file:
        return str(file.schema_arrow.metadata[key.encode()].decode())


def count_scores(name: str) -> int:
    return sum(1 for _ in read_by_score(name, ["score"]))


def count_rows(name: str, *, root: Path = Path()) -> int:
    with _opened(name, root) as file:
        return int(file.metadata.num_rows)


def find_row(name: str, column: str, value: str, *, root: Path = Path()) -> Record | None:
    """Return the first row with this value in `column`."""
    with _opened(name, root) as file:
        for group in range(file.num_row_groups):
            values = file.read_row_group(group, [column])[column].to_pylist()
            if value in values:
                row: Record = (
                    file.read_row_group(group).slice(values.index(value), 1).to_pylist()[0]
                )
                return row
    return None
