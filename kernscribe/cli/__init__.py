"""The ``kernscribe`` command. Each subcommand is a module here with ``main(arguments)``."""

import gc
import importlib
import sys

from kernscribe.cli.parser import build_parser
from kernscribe.errors import KernscribeError
from kernscribe.io.process import run

__all__ = ["build_parser", "main"]


def _dispatch() -> int | None:
    arguments = build_parser().parse_args()
    sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    try:
        # Imported on demand, so that a command waits for its own libraries alone.
        status: int | None = importlib.import_module(f"kernscribe.cli.{arguments.command}").main(
            arguments
        )
    except ModuleNotFoundError as error:
        raise KernscribeError(
            f"`kernscribe {arguments.command}` needs {error.name}; install the train extra, "
            "with `pip install '.[train]'` in kernscribe's folder"
        ) from None
    return status


def main() -> None:
    gc.set_threshold(50_000)  # Notation makes many small objects; this saves a tenth of its time.
    run(_dispatch)
