"""``kernscribe transcribe``: a score for each recording."""

import sys
from argparse import Namespace
from functools import partial

from kernscribe.cli.outputs import read_options, write_scores
from kernscribe.notation.options import REVISING
from kernscribe.transcription.transcriber import Transcriber


def main(arguments: Namespace) -> int:
    def report(line: str) -> None:
        if not arguments.quiet:
            print(line, file=sys.stderr)

    options = read_options(arguments)
    hearing = {name: getattr(options, name) for name in REVISING}
    transcriber = Transcriber(
        model=arguments.model, voices=arguments.voices, report=report, **hearing
    )
    analyse = partial(transcriber.analyse, progress=not arguments.quiet)
    return write_scores(arguments.audio, arguments, options, analyse)
