"""Keep ``.work/`` within ``compute.work_gigabytes``, by deleting what is not in use.

A result that is a hard link to a file in ``data/`` or in DVC's cache takes no room of its own, so
it is neither counted nor deleted.
"""

import os
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kernscribe.project.storage import locks
from kernscribe.project.storage.layout import work_path

_RESULT_FOLDERS = ("synthesize", "features")
"""These hold a folder for each corpus, with two files for each score's result."""
_COLLECTIONS = ("git", "train")
"""Each item in one of these can be deleted alone. Any other folder goes whole or not at all."""


class _Item(NamedTuple):
    """Paths that are deleted together, the top folder that holds them, and their files' states."""

    paths: list[Path]
    folder: Path
    files: list[os.stat_result]

    @property
    def size(self) -> int:
        return sum(file.st_size for file in self.files)

    @property
    def precedence(self) -> tuple[bool, float]:
        """Audio and shards go first, since they need no network; and of each kind, the oldest."""
        last_used = max((file.st_mtime for file in self.files), default=0)
        return self.folder.name not in _RESULT_FOLDERS, last_used


def trim_work(gigabytes: float) -> None:
    """Delete from ``.work/`` until it is within the bound, sparing what other processes use.

    The caller must have finished with ``.work/``, since its own locks are released.
    """
    locks.release_all()
    items = _unshared(list(_items(work_path())))
    excess, freed = sum(item.size for item in items) - gigabytes * 1e9, 0
    for item in sorted(items, key=lambda item: item.precedence):
        if freed >= excess:
            break
        with locks.if_unused(item.folder) as unused, suppress(OSError):
            if unused:
                for path in item.paths:
                    _delete(path)
                freed += item.size
    if freed:
        print(f".work: deleted {freed / 1e6:,.0f} MB, to keep within compute.work_gigabytes")


def _items(work: Path) -> Iterator[_Item]:
    for folder in work.glob("*"):
        if folder.name == locks.LOCKS or folder.is_symlink():  # A link leads to another's files.
            continue
        groups: defaultdict[Path, list[Path]] = defaultdict(list)
        if folder.name in _RESULT_FOLDERS:
            for path in folder.glob("*/*"):
                groups[path.with_suffix("")].append(path)
        else:
            for path in folder.glob("*") if folder.name in _COLLECTIONS else [folder]:
                groups[path].append(path)
        for paths in groups.values():
            yield _Item(paths, folder, [state for path in paths for state in _states(path)])


def _states(path: Path) -> Iterator[os.stat_result]:
    """Yield the state of `path` and of all that lies below it, following no link."""
    with suppress(FileNotFoundError):  # Another process may be at work here.
        yield path.lstat()
        if path.is_dir() and not path.is_symlink():
            for child in path.iterdir():
                yield from _states(child)


def _unshared(items: list[_Item]) -> list[_Item]:
    """Return the items but for the results whose file also has a name outside ``.work/``."""
    names = Counter(file.st_ino for item in items for file in item.files)
    return [
        item
        for item in items
        if item.folder.name not in _RESULT_FOLDERS
        or all(file.st_nlink <= names[file.st_ino] for file in item.files)
    ]


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        # It is renamed first, so that half a checkout is never taken for a whole one.
        shutil.rmtree(path.rename(path.with_name(f".{path.name}.partial")), ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
