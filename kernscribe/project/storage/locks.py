"""Locks by which a running process keeps a folder of ``.work/`` from being trimmed.

They are the kernel's, so those of a process that is killed end with it.
"""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

LOCKS = ".locks"
"""The name of the folder that has one lock file for each folder beside it."""

_held: dict[Path, BinaryIO] = {}


def _open_lock(folder: Path) -> BinaryIO:
    path = folder.with_name(LOCKS) / folder.name
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.open("a+b")


def _lock(file: BinaryIO, *, exclusive: bool) -> None:
    """Wait for a shared lock, or take an exclusive one at once. Raise `OSError` if that fails."""
    try:
        fcntl = importlib.import_module("fcntl")
    except ImportError as error:  # Windows has no such locks.
        raise OSError(error) from None
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if exclusive else fcntl.LOCK_SH)


def hold(folder: Path) -> None:
    """Mark `folder` as in use until this process ends or calls `release_all`."""
    if folder not in _held:
        with suppress(OSError):  # Where nothing can be locked, `if_unused` deletes nothing either.
            _held[folder] = _open_lock(folder)
            _lock(_held[folder], exclusive=False)


def release_all() -> None:
    """End this process's use of every folder."""
    while _held:
        _held.popitem()[1].close()


@contextmanager
def if_unused(folder: Path) -> Iterator[bool]:
    """Yield whether no process uses `folder`. If none does, none can start to within the block."""
    with ExitStack() as stack:
        try:
            _lock(stack.enter_context(_open_lock(folder)), exclusive=True)
        except OSError:
            unused = False
        else:
            unused = True
        yield unused
