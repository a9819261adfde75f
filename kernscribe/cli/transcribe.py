"""``kernscribe transcribe``: a score for each recording."""

from argparse import Namespace
from functools import partial

from kernscribe.cli.outputs import write_scores
from kernscribe.transcription.transcriber import Transcriber

_OPTIONS = ("model", "voices", "tempo", "meter", "key")


def main(arguments: Namespace) -> int:
    transcriber = Transcriber(**{name: getattr(arguments, name) for name in _OPTIONS})
    score_of = partial(transcriber, progress=not arguments.quiet)
    return write_scores(arguments.audio, arguments.output, arguments.format, score_of)
