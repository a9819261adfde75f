"""Keep each score's finished audio or shard where DVC does not delete it.

A stage that is interrupted, or run again with one more score, then does only what is missing.
The output is a hard link to the result, as is DVC's copy, so the three take the room of one.
"""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from kernscribe.io import atomic
from kernscribe.project.fingerprints import (
    bytes_checksum,
    code_fingerprint,
    file_checksum,
    fingerprint,
    loaded_modules,
)
from kernscribe.project.storage import dvc_cache, locks
from kernscribe.project.storage.bound import trim_work
from kernscribe.project.storage.layout import work_path
from kernscribe.project.workers import Compute, map_jobs

Job = TypeVar("Job")

_GRACE = 3600
"""An unused result is kept for this many seconds, since the next experiment may want it back."""


class CachedResult(NamedTuple):
    """A job's key, the bytes of its file, and the metadata that the stage's tables need."""

    key: str
    data: bytes
    metadata: Any


def _store(result: CachedResult, folder: Path) -> None:
    atomic.write_bytes(folder / f"{result.key}.data", result.data)
    record = {"checksum": bytes_checksum(result.data), "metadata": result.metadata}
    atomic.write_text(folder / f"{result.key}.json", json.dumps(record))


def _make_and_store(make: Callable[[Job], CachedResult], folder: Path, job: Job) -> None:
    _store(make(job), folder)


class ResultCache:
    """A stage's results for one corpus, each under a key that covers all that it depends on."""

    def __init__(self, stage: str, corpus: str) -> None:
        self._stage = stage
        self._folder = work_path(stage, corpus)
        self._started = time.time()
        self._used: set[str] = set()
        self._code = code_fingerprint(loaded_modules())

    def key(self, *inputs: object) -> str:
        """Return the key of the result that this stage's code computes from these inputs."""
        return fingerprint(self._code, *inputs)

    def fill(
        self,
        make: Callable[[Job], CachedResult],
        jobs: Callable[[], Iterable[tuple[str, Callable[[], Job]]]],
        compute: Compute,
    ) -> None:
        """Compute each result that is not in the cache yet.

        Args:
            make: Computes one result, on a worker.
            jobs: Lists each key with a function that builds its job. It is called once to count
                what is missing and again to compute that, so that no job's data waits in memory.
            compute: Where the work runs.
        """
        keys = [key for key, _ in jobs()]
        missing = {key for key in keys if not self._holds(key)}
        print(f"{self._stage}: {len(missing)} of {len(keys)} scores to do; the rest are kept")
        if not missing:
            return

        def pending() -> Iterator[Job]:
            return (build() for key, build in jobs() if key in missing)

        # A local worker stores its own result, which saves sending it through a pipe.
        work: Callable[[Job], CachedResult | None]
        work = make if compute.scheduler else partial(_make_and_store, make, self._folder)
        for result in map_jobs(
            work, pending(), compute, title=self._stage, total=len(missing), ordered=False
        ):
            if result:
                _store(result, self._folder)

    def _holds(self, key: str) -> bool:
        try:
            return bool(
                self._record(key)["checksum"] == file_checksum(self._folder / f"{key}.data")
            )
        except (OSError, ValueError, KeyError):
            return False

    def _record(self, key: str) -> Any:
        return json.loads((self._folder / f"{key}.json").read_text())

    def deliver(self, key: str, path: Path) -> tuple[str, Any]:
        """Put a result's file at `path`, and return its checksum and metadata."""
        self._used.add(key)
        result = self._folder / f"{key}.data"
        if result.stat().st_nlink == 1 and (copy := dvc_cache.intact_copy(result)):
            with suppress(OSError), atomic.replacing(result) as pending:
                os.link(copy, pending)
        with atomic.replacing(path) as pending:
            try:
                os.link(result, pending)
            except OSError:  # Another file system, or one with no links.
                shutil.copyfile(result, pending)
        os.utime(self._folder / f"{key}.json")  # The bound goes by the time of last use.
        record = self._record(key)
        return record["checksum"], record["metadata"]

    def prune(self, compute: Compute) -> None:
        """Delete this corpus's other results, except recent ones, and bound all of ``.work/``."""
        locks.release_all()
        with locks.if_unused(self._folder.parent) as unused:
            for path in self._folder.glob("*") if unused else ():
                if path.stem not in self._used and path.stat().st_ctime < self._started - _GRACE:
                    path.unlink()
        trim_work(compute.work_gigabytes)
