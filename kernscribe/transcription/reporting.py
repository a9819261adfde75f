"""Report a transcription's progress to a function, for programs that have no terminal."""

from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

from kernscribe.io.progress import Progress

T = TypeVar("T")

ProgressCallback = Callable[[str, float | None], object]
"""Takes a step's name, and the share of it that is done, or None if its length is not known."""


class _CallbackProgress(Progress):
    def __init__(self, callback: ProgressCallback) -> None:
        super().__init__()
        self._callback = callback

    def __call__(self, items: Iterable[T], step: str, total: int | None = None) -> Iterator[T]:
        total = len(items) if isinstance(items, Sized) else total
        for done, item in enumerate(items):
            self._callback(step, done / total if total else None)
            yield item


def choose_progress(title: str, progress: bool | ProgressCallback) -> Progress:
    """Return what reports to a callback, or else what shows bars if `progress` is true."""
    return _CallbackProgress(progress) if callable(progress) else Progress(title, shown=progress)
