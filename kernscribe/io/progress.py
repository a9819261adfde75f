"""Progress bars for the steps of one piece of work."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_DELAY = 1.0
"""Seconds that a step must take before its bar appears."""


class Progress:
    """Unless `shown`, it does nothing."""

    def __init__(self, title: str = "", *, shown: bool = False) -> None:
        self._title, self._shown = title, shown

    def __call__(self, items: Iterable[T], step: str, total: int | None = None) -> Iterable[T]:
        if not self._shown:
            return items
        title = f"{self._title}: {step}"
        return tqdm(items, title, total, leave=False, delay=_DELAY, mininterval=0.5)


QUIET = Progress()
