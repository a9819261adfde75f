"""Where a command that takes several files writes each result."""

import sys
from collections.abc import Callable
from pathlib import Path

from kernscribe.errors import AudioError, KernscribeError, ScoreError
from kernscribe.io.text import plain_words
from kernscribe.io.writing import SUFFIXES, check_format, score_to_bytes, write_score
from kernscribe.score import Score


def plan_outputs(inputs: list[Path], output: str | None, suffix: str) -> list[Path | None]:
    """Return each input's output, or None for standard output, with nothing lost by mistake.

    `output` is a file, or a folder in which each result takes its input's name and `suffix`.
    """
    if output is None or output == "-":
        return [None] * len(inputs)
    target = Path(output)
    paths = [target]
    if len(inputs) > 1 or target.is_dir() or output.endswith("/"):
        if target.is_file() or (target.suffix.lower() in SUFFIXES and not target.is_dir()):
            raise KernscribeError(f"{target}: several files need a folder for -o, not a file")
        paths = [target / f"{path.stem}{suffix}" for path in inputs]
    read, taken = {path.resolve() for path in inputs}, set()
    for path in paths:
        if path.resolve() in read:
            raise KernscribeError(f"{path}: -o must not replace an input")
        if str(path).casefold() in taken:  # Many file systems ignore case.
            raise KernscribeError(f"{path}: two files have this name; give them separate folders")
        taken.add(str(path).casefold())
    return list(paths)


def segment_header(path: Path) -> str:
    """Return the line by which Humdrum separates several files in one stream."""
    return f"!!!!SEGMENT: {plain_words(path.stem)}.krn"


def write_scores(
    inputs: list[Path], target: str | None, kind: str | None, score_of: Callable[[Path], Score]
) -> int:
    """Write each input's score in the format `kind`, and return the exit status.

    A bad file costs only its own score.
    """
    suffix = f".{kind or 'krn'}"
    outputs = plan_outputs(inputs, target, suffix)
    _check_formats(outputs, suffix, chosen=bool(kind))
    failures = 0
    for path, output in zip(inputs, outputs, strict=True):
        try:
            score = score_of(path)
        except (AudioError, ScoreError) as error:
            print(f"error: {error}", file=sys.stderr)
            failures += 1
            continue
        if output:
            write_score(score, output)
            continue
        if len(outputs) > 1:
            print(segment_header(path), flush=True)
        sys.stdout.buffer.write(score_to_bytes(score, suffix))
        sys.stdout.buffer.flush()
    return int(failures > 0)


def _check_formats(outputs: list[Path | None], suffix: str, *, chosen: bool) -> None:
    """Refuse what cannot be written before any time is spent."""
    for output in outputs:
        if output and check_format(output) != suffix and chosen:
            raise KernscribeError(f"{output}: --format asks for {suffix}, but -o names another")
        if output and not next(p for p in output.absolute().parents if p.exists()).is_dir():
            raise KernscribeError(f"{output}: a part of this path is a file, not a folder")
        if not output and suffix != ".krn" and len(outputs) > 1:
            raise KernscribeError(f"several {suffix} files need a folder; give one with -o")
