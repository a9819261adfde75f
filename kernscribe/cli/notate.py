"""``kernscribe notate``: a piano score for each performed MIDI file."""

import sys
import warnings
from argparse import Namespace
from pathlib import Path

from kernscribe.cli.outputs import write_scores
from kernscribe.notation.notate import notate
from kernscribe.score import Score


def main(arguments: Namespace) -> int:
    def score_of(path: Path) -> Score:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            score = notate(path, tempo=arguments.tempo, meter=arguments.meter, key=arguments.key)
        for warning in caught or ():
            print(f"warning: {warning.message}", file=sys.stderr)
        return score

    return write_scores(arguments.performances, arguments.output, arguments.format, score_of)
