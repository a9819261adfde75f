"""Let a user's input be read more than once, even if it is a pipe."""

import re
import stat
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path

from kernscribe.errors import ScoreError

STDIN = Path("stdin")
"""This very object stands for standard input. An equal path is a file of that name."""

_DESCRIPTOR = re.compile(r"/dev/stdin|/(dev|proc/\w+)/fd/\d+")
"""These paths name an open descriptor, as a shell's ``<(command)`` does."""
_COPY_BYTES = 2**20
"""A pipe is copied this many bytes at a time."""


class Input:
    """One input, which keeps its own name in messages wherever its bytes are."""

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self.path = path
        self._cleanup = cleanup
        self._copy: Path | None = None
        self._warned: set[str] = set()

    def locate(self, limit: int) -> Path:
        """Return a file that holds the input's bytes: itself, or a temporary copy of a pipe.

        Raises:
            OSError: The input is missing or a device, or is a pipe of more than `limit` bytes.
        """
        if self._copy is None and _is_stream(self.path):
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="kernscribe-"))
            _spool(self.path, Path(folder, "input"), limit)
            self._copy = Path(folder, "input")
        return self._copy or self.path

    def read(self, limit: int, count: int | None = None) -> bytes:
        """Return the input's first `count` bytes, or by default one more than its `limit`.

        Raises:
            ScoreError: It cannot be read.
        """
        try:
            with self.locate(limit).open("rb") as file:
                return file.read(count or limit + 1)
        except OSError as error:
            cause = f"cannot be read: {error.strerror or error}"
            raise ScoreError(str(self.path), 0, cause) from None

    def warn(self, cause: str) -> None:
        """Warn of a fault in the input, unless an earlier reading did."""
        if cause not in self._warned:
            self._warned.add(cause)
            warnings.warn(f"{self.path}: {cause}", stacklevel=3)


_current: ContextVar[Input | None] = ContextVar("input", default=None)


@contextmanager
def open_input(path: Path) -> Iterator[Input]:
    """Give a reader the input of the enclosing `rereadable`, or else one of its own."""
    shared = _current.get()
    with ExitStack() as cleanup:
        yield shared if shared and shared.path == path else Input(path, cleanup)


@contextmanager
def rereadable(path: Path) -> Iterator[None]:
    """Within this block and thread, all readings of `path` share one copy and warn only once."""
    with open_input(path) as shared:
        token = _current.set(shared)
        try:
            yield
        finally:
            _current.reset(token)


def input_title(path: Path) -> str:
    """Return a file's name as the title of its music, or ``""`` for a stream that has no name."""
    return "" if _is_unnamed(path) else path.stem


def _is_unnamed(path: Path) -> bool:
    shared = _current.get()
    is_stdin = path is STDIN or (shared is not None and shared.path is STDIN and path == STDIN)
    return is_stdin or bool(_DESCRIPTOR.fullmatch(path.as_posix()))


def _is_stream(path: Path) -> bool:
    return _is_unnamed(path) or stat.S_IFMT(path.stat().st_mode) not in (stat.S_IFREG, stat.S_IFDIR)


def _spool(path: Path, copy: Path, limit: int) -> None:
    if path is STDIN and sys.stdin is None:
        raise OSError("it is closed")
    opened = nullcontext(sys.stdin.buffer) if path is STDIN else path.open("rb")
    with opened as source, copy.open("wb") as target:
        if source.isatty():
            raise OSError("it is a terminal; pipe a file in, or name one")
        is_device = path is not STDIN and path.is_char_device()
        while block := source.read(_COPY_BYTES):
            if is_device:
                raise OSError("it is a device, not a file or a pipe")
            if target.tell() + len(block) > limit:
                raise OSError(f"a pipe may carry {limit // 2**20:,} MB at most")
            target.write(block)
