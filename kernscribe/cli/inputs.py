"""Turn a command's arguments into the inputs that it reads: files, folders, pipes and ``-``."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from kernscribe.errors import KernscribeError
from kernscribe.io.inputs import STDIN


def expand_inputs(arguments: Iterable[Path], suffixes: Collection[str]) -> list[Path]:
    """Return the inputs, with ``-`` as standard input and each folder replaced by its files.

    Args:
        arguments: The paths on the command line.
        suffixes: The extensions, in lower case, of the files that are taken from a folder. A file
            that is named itself may have any extension.

    Raises:
        KernscribeError: A folder holds no such file, or ``-`` is given twice.
    """
    inputs: list[Path] = []
    for path in arguments:
        if str(path) != "-":
            inputs += _files_in(path, suffixes) if path.is_dir() else [path]
        elif any(earlier is STDIN for earlier in inputs):
            raise KernscribeError("-: standard input can be read only once")
        else:
            inputs.append(STDIN)
    return inputs


def _files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """Hidden files are passed over, such as the ``._take.wav`` that macOS leaves beside a take."""
    try:
        entries = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise KernscribeError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [path for path in entries if path.suffix.lower() in suffixes and path.is_file()]
    if not files:
        examples = ", ".join(list(suffixes)[:4])
        advice = "; its subfolders are not searched" * any(path.is_dir() for path in entries)
        raise KernscribeError(f"{folder}: holds no file of a kind such as {examples}{advice}")
    return sorted(files, key=_natural_order)


def _natural_order(path: Path) -> tuple[str, str]:
    """Sort as a file manager does, with ``take 2`` before ``Take 10``."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), path.name.casefold()), path.name
