"""Where a command that takes several files writes each result."""

import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

from kernscribe.cli.inputs import expand_inputs
from kernscribe.errors import AudioError, KernscribeError, ScoreError
from kernscribe.io.inputs import rereadable
from kernscribe.io.text import plain_words
from kernscribe.io.writing import SUFFIXES, check_format
from kernscribe.notation.options import FLAGS, Options
from kernscribe.notation.saved import SUFFIX

if TYPE_CHECKING:  # `clean` uses this module too, and need not wait for notation to load.
    from kernscribe.notation.alternatives import Alternative
    from kernscribe.notation.analysis import Analysis

_SUFFIXES = (*SUFFIXES, SUFFIX)
"""A name that ends in one of these is a file to write, and not a folder."""


def plan_outputs(
    inputs: list[Path], output: str | None, suffix: str, *, as_folder: bool = False
) -> list[Path | None]:
    """Return each input's output, or None for standard output, with nothing lost by mistake.

    `output` is a file, or a folder in which each result takes its input's name and `suffix`. It
    must be a folder for several inputs, or with `as_folder`.
    """
    if output is None or output == "-":
        return [None] * len(inputs)
    target = Path(output)
    paths = [target]
    if as_folder or len(inputs) > 1 or target.is_dir() or output.endswith("/"):
        if target.is_file() or (target.suffix.lower() in _SUFFIXES and not target.is_dir()):
            raise KernscribeError(f"{target}: several files need a folder for -o, not a file")
        paths = [target / f"{path.stem}{suffix}" for path in inputs]
    _refuse_clashes(inputs, paths)
    return list(paths)


def _refuse_clashes(inputs: list[Path], outputs: list[Path]) -> None:
    """Only a saved transcription may be written over itself, with its edits."""
    read, taken = {path.resolve() for path in inputs}, set()
    # With alternatives there are more outputs than inputs, and none has its input's name.
    for path, own in zip(outputs, cycle(inputs), strict=False):
        is_saved_again = own.suffix.lower() == SUFFIX and path.resolve() == own.resolve()
        if path.resolve() in read and not is_saved_again:
            raise KernscribeError(f"{path}: -o must not replace an input")
        if str(path).casefold() in taken:  # Many file systems ignore case.
            raise KernscribeError(f"{path}: two files have this name; give them separate folders")
        taken.add(str(path).casefold())


def segment_header(path: Path) -> str:
    """Return the line by which Humdrum separates several files in one stream."""
    return f"!!!!SEGMENT: {plain_words(path.stem)}.krn"


def read_options(arguments: Namespace) -> Options:
    """Return a command's options, with its file of beats read."""
    given = {name: v for name, v in vars(arguments).items() if name in FLAGS}
    if arguments.beats is not None:
        from kernscribe.io.beats import read_beats

        given["beats"] = read_beats(Path(arguments.beats))
    return Options(**given)


def write_scores(
    inputs: list[Path],
    arguments: Namespace,
    options: Options,
    analyse: Callable[[Path], "Analysis"],
    suffixes: Collection[str] = (),
) -> int:
    """Write each input's score or alternatives, and return the exit status.

    A bad file costs only its own score, and bad options are refused before any file is read.

    Args:
        inputs: The files, folders and pipes to read, or ``-`` for standard input.
        arguments: The command's arguments, which say what to write.
        options: Its options for notation.
        analyse: Hears or reads one file.
        suffixes: The extensions of the files to take from a folder; by default, those of audio.
    """
    from kernscribe.io.audio import AUDIO_SUFFIXES
    from kernscribe.notation.analysis import alternatives_under

    suffix, count = f".{arguments.format or 'krn'}", arguments.alternatives
    has_folder = any(path.is_dir() for path in inputs)
    inputs = expand_inputs(inputs, suffixes or AUDIO_SUFFIXES)
    if count is None:
        planned = plan_outputs(inputs, arguments.output, suffix, as_folder=has_folder)
        plans = [[output] for output in planned]
    else:
        plans = [[*paths] for paths in _plan_alternatives(inputs, arguments.output, suffix, count)]
    _check_formats([plan[0] for plan in plans], suffix, chosen=bool(arguments.format))
    if arguments.beats and any(
        p and p.resolve() == Path(arguments.beats).resolve() for p, *_ in plans
    ):
        raise KernscribeError(f"{arguments.beats}: -o must not replace an input")
    failures = 0
    for path, outputs in zip(inputs, plans, strict=True):
        try:
            with _printing_warnings(), rereadable(path):
                analysis = analyse(path)
                found = [] if count is None else alternatives_under(analysis, count, options)
                results = [each.transcription for each in found if each.transcription]
                results = results or [analysis.transcription(**options.given())]
                _ = [result.score for result in results]  # Nothing is saved that has no score.
        except KernscribeError as error:
            if len(inputs) == 1 and not isinstance(error, AudioError | ScoreError):
                raise
            print(f"error: {error}", file=sys.stderr)
            failures += 1
            continue
        for result, output in zip(results, outputs, strict=False):
            with _printing_warnings(f"{output or path}: "):
                if output:
                    result.write(output)
                    continue
                if len(plans) > 1:
                    print(segment_header(path), flush=True)
                sys.stdout.buffer.write(result.to_bytes(suffix))
                sys.stdout.buffer.flush()
        for alternative, output in zip(found, outputs, strict=False):
            print(f"{output}: {_describe(alternative, arguments)}", flush=True)
    return int(failures > 0)


@contextmanager
def _printing_warnings(prefix: str = "") -> Iterator[None]:
    """Print each warning that is meant for the user as one line on standard error."""
    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {prefix}{message}", file=sys.stderr
        )
        yield


def _plan_alternatives(
    inputs: list[Path], output: str | None, suffix: str, count: int
) -> list[list[Path]]:
    """Return the files of each input's alternatives, numbered from 1 in the folder `output`."""
    from kernscribe.notation.alternatives import check_count

    check_count(count)
    folder = Path(output or "-")
    is_file = folder.is_file() or (folder.suffix.lower() in _SUFFIXES and not folder.is_dir())
    if output in (None, "-") or is_file:
        raise KernscribeError("--alternatives writes several files; name a folder with -o")
    plans = [[folder / f"{p.stem}-{n + 1}{suffix}" for n in range(count)] for p in inputs]
    _refuse_clashes(inputs, [path for plan in plans for path in plan])
    return plans


def _describe(alternative: "Alternative", arguments: Namespace) -> str:
    """Return an alternative's meter, tempo and pickup, and the options that give it again."""
    hearing = ("instrument", "tuning", "start", "end", "beats", "voices", "model")
    words = Options.to_flags(
        alternative.options | {n: getattr(arguments, n, None) for n in hearing}
    )
    summary = f"meter {alternative.meter}, tempo {alternative.tempo:g}, pickup {alternative.pickup}"
    return f"{summary} ({shlex.join(words) or 'no options'})"


def _check_formats(outputs: list[Path | None], suffix: str, *, chosen: bool) -> None:
    """Refuse what cannot be written before any time is spent."""
    for output in outputs:
        if output and check_format(output, SUFFIX) != suffix and chosen:
            raise KernscribeError(f"{output}: --format asks for {suffix}, but -o names another")
        if output and not next(p for p in output.absolute().parents if p.exists()).is_dir():
            raise KernscribeError(f"{output}: a part of this path is a file, not a folder")
        if not output and suffix != ".krn" and len(outputs) > 1:
            raise KernscribeError(f"several {suffix} files need a folder; give one with -o")
