"""A saved transcription in the place of an analysis, so that whatever reads MIDI reads it too."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from kernscribe.instruments import INSTRUMENTS
from kernscribe.notation.analysis import Analysis, Reading, decode_source, with_hints
from kernscribe.notation.edits.again import as_printed
from kernscribe.notation.guessing import Guesser
from kernscribe.notation.hints import Hints
from kernscribe.notation.options import Options
from kernscribe.notation.revision import Revision
from kernscribe.notation.transcription import Transcription
from kernscribe.score import Score


def analyse_saved(path: Path, revision: Revision) -> Analysis:
    """Open a saved transcription. A revision of it is an edit, which guesses nothing.

    Raises:
        ScoreError: The file is unreadable, past a limit, damaged, or of a later version.
    """
    saved = Transcription.open(path)
    return decode_source(partial(_SavedAnalysis, saved), revision, path)


class _SavedAnalysis(Analysis):
    def __init__(self, saved: Transcription, revision: Revision) -> None:
        super().__init__((), saved.options.title or "")
        names = (name for name, each in INSTRUMENTS.items() if each == revision.instrument)
        edits = Options(instrument=next(names, None), start=revision.start, end=revision.end)
        self._saved, self._edits = saved, edits.given()

    def score_for(self, hints: Hints, reading: Reading) -> Score:
        return self._transcription(_to_options(hints, reading)).score

    def candidates_for(
        self, hints: Hints, reading: Reading, count: int
    ) -> Iterator[tuple[Score, Hints, Reading]]:
        for transcription, own in self._candidates(_to_options(hints, reading), count):
            yield transcription.score, own.hints, reading

    def _transcription(self, options: Options) -> Transcription:
        return self._saved.edited(**self._edits | options.given())

    def _candidates(self, options: Options, count: int) -> Iterator[tuple[Transcription, Options]]:
        """The first is the transcription as it is. The others are new guesses of its rhythm."""
        yield (first := self._transcription(options)), options
        guesser = Guesser(as_printed(first._document))
        for hints in guesser.likely_hints(replace(options.hints, key=None), count):
            own = with_hints(options, hints)
            yield self._transcription(own), own


def _to_options(hints: Hints, reading: Reading) -> Options:
    key = hints.key and hints.key.name
    options = Options(
        key=key, literal=reading.literal or None, ignore_grid=reading.ignore_grid or None
    )
    return with_hints(options, hints)
