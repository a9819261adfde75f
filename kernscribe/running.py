"""What every stage and command shares: exits without tracebacks, seeds and fingerprints."""

import errno
import hashlib
import importlib
import json
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NoReturn

from kernscribe.errors import KernscribeError


def run(main: Callable[[], int | None]) -> NoReturn:
    """Call `main` and exit. A user's or the system's fault ends in one message and status 1."""
    try:
        sys.exit(main())
    except KernscribeError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # As after `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "; free some space and run the command again" if full else ""
        sys.exit(f"error: {place}{error.strerror or error}{advice}")


def run_stage(module: str) -> NoReturn:
    """Run a stage's ``main``, imported by name so that workers can find what it sends them."""
    run(importlib.import_module(module).main)


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def fingerprint(*parts: object) -> str:
    """Return a hash of values that JSON, or else `repr`, can write."""
    text = json.dumps(parts, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def seed_for(*parts: object) -> int:
    """Return a 63-bit seed that depends on `parts` and on nothing else."""
    return int(fingerprint(*parts), 16) >> 65


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def loaded_modules() -> list[str]:
    """Return the names of this project's modules that have been imported."""
    return sorted(m for m in sys.modules if m.split(".")[0] in ("kernscribe", "pipeline", "model"))


def code_fingerprint(modules: Iterable[str]) -> str:
    """Return a hash of these modules' source."""
    files = (importlib.import_module(name).__file__ for name in modules)
    return fingerprint([file_checksum(Path(file)) for file in files if file])
