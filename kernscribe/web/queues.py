"""Run slow work beside the event loop, one job at a time, with a bound on how much may wait."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


class BusyError(Exception):
    """Too much work is waiting already."""

    def __init__(self) -> None:
        super().__init__("kernscribe is busy with other files; try again when they are done")


class WorkQueue:
    """One thread, for which at most `bound` jobs wait or run."""

    def __init__(self, name: str, bound: int) -> None:
        self._thread = ThreadPoolExecutor(1, name)
        self._places = threading.Semaphore(bound)

    def submit(self, job: Callable[[], T]) -> "asyncio.Future[T]":
        """Return the job's future. Cancelling that drops the job, unless it has started.

        Raises:
            BusyError: The queue is full.
        """
        if not self._places.acquire(blocking=False):
            raise BusyError
        future = self._thread.submit(job)
        future.add_done_callback(lambda _: self._places.release())
        return asyncio.wrap_future(future)

    async def close(self) -> None:
        """Drop the jobs that wait, and let the one that runs end."""
        await asyncio.to_thread(self._thread.shutdown, cancel_futures=True)
