"""Run a stage's work, one score at a time, on local processes or on a Dask cluster.

A job's input and result travel as values, so Dask workers need the code but no shared disk.
"""

import gc
import multiprocessing
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from functools import cache
from typing import Annotated, TypeVar

from pydantic import Field

from kernscribe.errors import KernscribeError
from kernscribe.io.process import usable_cores
from kernscribe.io.progress import progress_bar
from kernscribe.project.fingerprints import code_fingerprint, loaded_modules
from kernscribe.project.memory import keep_freed_memory
from kernscribe.project.params import Section

Job = TypeVar("Job")
Result = TypeVar("Result")

_JOBS_A_WORKER = 4
"""At most this many jobs for each worker are in flight, which bounds the memory."""
_THREADED = ("torch", "onnxruntime", "distributed")
"""A process that has loaded one of these may have threads whose locks a fork would leave held."""
_OBJECTS_A_COLLECTION = 100_000
"""A worker looks for cycles after making this many objects. A score is many, and has no cycle."""
_LARGEST_REUSED = 32 * 2**20
"""A worker keeps the memory of a freed array of up to this many bytes, which is glibc's limit."""


class Compute(Section):
    """The ``compute`` section: where work runs, and how much is kept. No result depends on it."""

    workers: Annotated[int, Field(ge=0)] = 0
    scheduler: str | None = None
    work_gigabytes: Annotated[float, Field(ge=0)] = 10


def map_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    compute: Compute,
    *,
    title: str,
    total: int,
    ordered: bool = True,
) -> Iterator[Result]:
    """Yield each job's result, and report progress.

    Args:
        function: Does one job. Workers must be able to import it.
        jobs: The jobs, which are taken only as workers become free.
        compute: Where the work runs.
        title: The work's name, in the progress bar and in errors.
        total: The number of jobs.
        ordered: If false, results come as they finish rather than in the jobs' order.
    """
    with (
        _executor(compute) as (executor, workers),
        progress_bar(range(total), title) as bar,
    ):
        pending: deque[Future[Result]] = deque()

        def take() -> Result:
            future = pending[0]
            if not ordered:
                future = wait(pending, return_when="FIRST_COMPLETED").done.pop()
            pending.remove(future)
            bar.update()
            return future.result()

        try:
            for job in jobs:
                pending.append(executor.submit(function, job))
                if len(pending) >= _JOBS_A_WORKER * workers:
                    yield take()
            while pending:
                yield take()
        except BrokenExecutor:
            raise KernscribeError(
                f"{title}: a worker was killed, perhaps for lack of memory; "
                "run `dvc repro` again, with fewer compute.workers if it recurs"
            ) from None
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def _executor(compute: Compute) -> Iterator[tuple[Executor, int]]:
    if compute.scheduler:
        with _cluster(compute.scheduler) as pair:
            yield pair
        return
    workers = compute.workers or usable_cores()
    gc.freeze()  # Or else the collector would visit all that is loaded, and a fork would copy it.
    if workers == 1:  # A thread starts faster than a process, and a debugger can follow it.
        with ThreadPoolExecutor(1) as thread:
            yield thread, 1
        return
    # A forked worker need not import everything again.
    can_fork = sys.platform == "linux" and not any(name in sys.modules for name in _THREADED)
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    with ProcessPoolExecutor(workers, context, initializer=_start_worker) as executor:
        executor.submit(int)  # This forks them now, before the stage starts any thread.
        yield executor, workers


def _start_worker() -> None:
    """Tune this worker's memory, and end it when its parent ends, even by ``kill -9``."""
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    keep_freed_memory(4 * _LARGEST_REUSED, largest=_LARGEST_REUSED)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    from distributed import Client  # Slow to import, and most runs are local.

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise KernscribeError(
            f"compute.scheduler: no Dask scheduler at {address}: {error}"
        ) from None
    with client:
        modules = tuple(loaded_modules())
        try:
            client.wait_for_workers(1, timeout=60)
            same = set(client.run(_loaded_code, modules).values()) == {code_fingerprint(modules)}
        except TimeoutError:
            raise KernscribeError(f"the Dask scheduler at {address} has no workers") from None
        except Exception:  # Dask reports a failed import on a worker in several ways.
            same = False
        if not same:
            raise KernscribeError(
                f"the Dask workers at {address} do not run this code; start each with "
                "`python -m dask worker` in an up-to-date copy of the project"
            )
        yield client.get_executor(pure=False), sum(client.nthreads().values())


@cache
def _loaded_code(modules: tuple[str, ...]) -> str:
    """Return the fingerprint of a worker's code as it was when the worker first imported it."""
    return code_fingerprint(modules)
