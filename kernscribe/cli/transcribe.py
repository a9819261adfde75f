"""``kernscribe transcribe``: a score for each recording."""

from argparse import Namespace
from pathlib import Path

from kernscribe.cli.outputs import write_scores
from kernscribe.notation.analysis import Analysis, Reading
from kernscribe.notation.hints import Hints
from kernscribe.score import Score
from kernscribe.transcription.transcriber import Transcriber

_OPTIONS = ("model", "voices", "tempo", "meter", "key")


def main(arguments: Namespace) -> int:
    transcriber = Transcriber(**{name: getattr(arguments, name) for name in _OPTIONS})

    class Transcription(Analysis):
        def __init__(self, path: Path) -> None:
            super().__init__(())
            self._path = path

        def score_for(self, hints: Hints, reading: Reading) -> Score:
            return transcriber(self._path, progress=not arguments.quiet)

    return write_scores(arguments.audio, arguments, Transcription)
