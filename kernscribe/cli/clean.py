"""``kernscribe clean``: valid ``**kern`` to standard output or files, repairs to standard error."""

import sys
from argparse import Namespace
from collections import Counter
from pathlib import Path

from kernscribe.cleaning import Cleaned, CleanOptions
from kernscribe.cleaning.files import clean_each
from kernscribe.cli.outputs import plan_outputs, segment_header
from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io import atomic
from kernscribe.io.conversion.measures import DRUMS
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.io.score_files import read_score_file


def main(arguments: Namespace) -> int:
    options = CleanOptions(
        repeats=arguments.repeats,
        keep_chords=arguments.keep_chords,
        keep_split_spines=arguments.keep_split_spines,
        keep_grace_notes=arguments.keep_grace_notes,
        keep_ornaments=arguments.keep_ornaments,
        trim_pickup=not arguments.keep_pickup_rests,
        share_fermatas=arguments.share_fermatas,
        written_pitch=arguments.written_pitch,
    )
    paths: list[Path] = arguments.scores
    outputs = plan_outputs(paths, arguments.output, ".krn")
    taken = {_file_key(path) for path in (*paths, *outputs) if path}
    failures = 0
    for path, output in zip(paths, outputs, strict=True):
        try:
            outcomes = clean_each(read_score_file(path), options)
            targets = _numbered(output, len(outcomes), taken)
        except KernscribeError as error:
            outcomes, targets = [], []
            print(f"error: {error}", file=sys.stderr)
            failures += 1
        if len(outcomes) > 1 and output:
            print(f"{path}: {len(outcomes)} scores, {targets[0]} to {targets[-1]}", file=sys.stderr)
        for number, (cleaned, target) in enumerate(zip(outcomes, targets, strict=True), 1):
            if isinstance(cleaned, ScoreError):
                print(f"error: {cleaned}", file=sys.stderr)
                failures += 1
                continue
            report(path, cleaned, f"score {number}, " * (len(outcomes) > 1))
            if target:
                atomic.write_text(target, score_to_kern(cleaned.score))
                continue
            if len(paths) > 1 or len(outcomes) > 1:
                print(segment_header(_with_number(path, number, len(outcomes))))
            sys.stdout.write(score_to_kern(cleaned.score))
    return int(failures > 0)


def _file_key(path: Path) -> str:
    """Return what two paths share if they may name one file. Many file systems ignore case."""
    return str(path.resolve()).casefold()


def _with_number(path: Path, number: int, count: int) -> Path:
    """Return the name of one of a file's `count` scores, such as ``quartet-2.krn``."""
    return path if count == 1 else path.with_stem(f"{path.stem}-{number:0{len(str(count))}}")


def _numbered(output: Path | None, count: int, taken: set[str]) -> list[Path | None]:
    """Return where each of a file's scores goes. It must replace no input and no other output."""
    if output is None or count == 1:
        return [output] * count
    paths = [_with_number(output, number, count) for number in range(1, count + 1)]
    if clash := next((path for path in paths if _file_key(path) in taken), None):
        raise KernscribeError(f"{clash}: another file has this name; give -o a separate folder")
    taken.update(map(_file_key, paths))
    return [*paths]


def report(path: Path, cleaned: Cleaned, which: str = "") -> None:
    """Print each repair and loss, and one line for the reductions.

    `which` tells one score of a file from its others, as in ``score 2, ``.
    """
    reductions: Counter[str] = Counter()
    for line, bar, action, reason, detail in cleaned.findings:
        if action == "reduction":
            reductions[reason.replace("_", " ")] += 1
            continue
        place = f"{path}:{line}" if line else path
        what = "" if reason == DRUMS else " lost" if action == "loss" else " repaired"
        print(f"{place}: {which}bar {bar}{what}: {detail}", file=sys.stderr)
    if reductions:
        counts = (f"{name}s in {bars} bar{'s' * (bars > 1)}" for name, bars in reductions.items())
        print(f"{path}: {which}removed {', '.join(counts)}", file=sys.stderr)
