"""``kernscribe clean``: valid ``**kern`` to standard output or files, repairs to standard error."""

import sys
from argparse import Namespace
from collections import Counter
from pathlib import Path

from kernscribe.cleaning import Cleaned, CleanOptions
from kernscribe.cleaning.files import clean_file
from kernscribe.cli.outputs import plan_outputs, segment_header
from kernscribe.errors import ScoreError
from kernscribe.io import atomic
from kernscribe.io.kern.writer import score_to_kern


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
    failures = 0
    for path, output in zip(
        arguments.scores, plan_outputs(arguments.scores, arguments.output, ".krn"), strict=True
    ):
        try:
            cleaned = clean_file(path, options)
        except ScoreError as error:
            print(f"error: {error}", file=sys.stderr)
            failures += 1
            continue
        report(path, cleaned)
        if output:
            atomic.write_text(output, score_to_kern(cleaned.score))
            continue
        if len(arguments.scores) > 1:
            print(segment_header(path))
        sys.stdout.write(score_to_kern(cleaned.score))
    return int(failures > 0)


def report(path: Path, cleaned: Cleaned) -> None:
    """Print each repair and loss, and one line for the reductions."""
    reductions: Counter[str] = Counter()
    for line, bar, action, reason, detail in cleaned.findings:
        if action == "reduction":
            reductions[reason.replace("_", " ")] += 1
        else:
            place, what = (
                f"{path}:{line}" if line else path,
                "lost" if action == "loss" else "repaired",
            )
            print(f"{place}: bar {bar} {what}: {detail}", file=sys.stderr)
    if reductions:
        counts = (f"{name}s in {bars} bar{'s' * (bars > 1)}" for name, bars in reductions.items())
        print(f"{path}: removed {', '.join(counts)}", file=sys.stderr)
