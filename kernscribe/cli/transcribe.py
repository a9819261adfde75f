"""``kernscribe transcribe``: a score for each recording."""

import sys
from argparse import Namespace
from functools import partial

from kernscribe.cli.outputs import write_scores
from kernscribe.transcription.transcriber import Transcriber

_OPTIONS = ("model", "voices", "key", "instrument", "tuning", "start", "end")
"""The arguments that bear on what is heard."""


def main(arguments: Namespace) -> int:
    def report(line: str) -> None:
        if not arguments.quiet:
            print(line, file=sys.stderr)

    transcriber = Transcriber(
        **{name: getattr(arguments, name) for name in _OPTIONS}, report=report
    )
    analyse = partial(transcriber.analyse, progress=not arguments.quiet)
    return write_scores(arguments.audio, arguments, analyse)
