"""Gather the warnings that one job gives, while other threads give theirs.

`warnings.catch_warnings` acts on the whole process, so the server enters it only once.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_gathered: ContextVar[list[str] | None] = ContextVar("notices", default=None)


@contextmanager
def routing_warnings() -> Iterator[None]:
    """Within this block, each `UserWarning` goes to its own thread's `gathering`, if it has one."""
    with warnings.catch_warnings(action="always", category=UserWarning):
        show_as_before = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            notices = _gathered.get()
            if notices is None or not issubclass(category, UserWarning):
                show_as_before(message, category, *place, **more)
            elif str(message) not in notices:
                notices.append(str(message))

        warnings.showwarning = show
        yield


@contextmanager
def gathering() -> Iterator[list[str]]:
    """Give the list that receives this thread's warnings, each once, until the block ends."""
    notices: list[str] = []
    token = _gathered.set(notices)
    try:
        yield notices
    finally:
        _gathered.reset(token)
