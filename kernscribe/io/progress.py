"""Report progress on standard error: with a bar in a terminal, and an occasional line in a log."""

import sys
from collections.abc import Iterable
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")

LOG_INTERVAL = 30.0
"""A log gets one line in this many seconds, and none for shorter work."""
_REDRAW_INTERVAL = 0.5
"""A bar is redrawn once in this many seconds."""
_DELAY = 1.0
"""A transient bar appears only once its work has taken this many seconds."""


class _LogLines(tqdm):  # type: ignore[type-arg]
    """Prints each state as a whole line, with no carriage return or other control character."""

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:  # tqdm passes an empty message to erase its bar.
            print(self, file=sys.stderr, flush=True)


def progress_bar(
    items: Iterable[T],
    title: str,
    total: int | None = None,
    *,
    initial: int = 0,
    shown: bool = True,
    transient: bool = False,
) -> "tqdm[T]":
    """Return the tqdm bar that every long loop uses.

    Args:
        items: What to iterate over. The caller may call ``update`` instead.
        title: The name of the work.
        total: The number of items, if `items` has no length.
        initial: How many were done before, as in a resumed run.
        shown: If false, nothing is printed.
        transient: If true, the bar appears only after a second, and is erased at the end.
    """
    options: dict[str, Any] = {"desc": title, "total": total, "initial": initial, "smoothing": 0}
    if not shown or sys.stderr is None:  # A windowed program has no standard error.
        options["disable"] = True
    elif sys.stderr.isatty():
        options |= {"mininterval": _REDRAW_INTERVAL, "leave": not transient}
        options["delay"] = _DELAY if transient else 0
    else:
        options |= {"mininterval": LOG_INTERVAL, "delay": LOG_INTERVAL, "miniters": 1}
        return _LogLines(items, leave=False, ncols=0, **options)  # No columns means no bar.
    return tqdm(items, **options)


class Progress:
    """Reports the steps of one piece of work, such as a file. Unless `shown`, it does nothing."""

    def __init__(self, title: str = "", *, shown: bool = False) -> None:
        self._title, self._shown = title, shown

    def __call__(self, items: Iterable[T], step: str, total: int | None = None) -> Iterable[T]:
        """Return `items`, which are counted under the name of the `step` as they are taken."""
        if not self._shown:
            return items
        return progress_bar(items, f"{self._title}: {step}", total, transient=True)


QUIET = Progress()
