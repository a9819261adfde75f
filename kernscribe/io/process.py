"""Run a command or a stage as a process, with its exit status, errors and warnings."""

import errno
import importlib
import os
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn

from kernscribe.errors import KernscribeError


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: str | None = None,
) -> None:
    """Print a warning for users as one line. Those for programmers keep their place in the code."""
    if issubclass(category, UserWarning):
        print(f"warning: {message}", file=sys.stderr)
    else:
        sys.stderr.write(warnings.formatwarning(message, category, filename, lineno, line))


def run(main: Callable[[], int | None]) -> NoReturn:
    """Call `main` and exit. An error in the input or the system ends in one message and status
    1."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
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
