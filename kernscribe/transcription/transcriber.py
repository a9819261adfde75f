"""The public `transcribe` and `analyse`, which choose a model and a kind of score for a file."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from kernscribe.errors import AudioError, KernscribeError
from kernscribe.io.inputs import rereadable
from kernscribe.io.midi.reader import MIDI_SUFFIXES
from kernscribe.io.progress import Progress
from kernscribe.notation.analysis import Analysis, Source, decode_source
from kernscribe.notation.hints import parse_hints
from kernscribe.notation.options import REVISING, Beats, Factor, Seconds, options_among
from kernscribe.notation.revision import Revision, parse_revision
from kernscribe.notation.saved import SUFFIX
from kernscribe.score import Score
from kernscribe.tokenisers.notes import fine_roll, roll
from kernscribe.transcription.ensemble import EnsembleRows
from kernscribe.transcription.model_folder import PACKAGED, PACKAGED_NOTES, TrainedModel
from kernscribe.transcription.notes import read_recording
from kernscribe.transcription.reporting import ProgressCallback, choose_progress
from kernscribe.transcription.solo import PianoNotes, SoloRolls
from kernscribe.transcription.sources import classify_source, describe
from kernscribe.transcription.tuning import cents_to_correct
from kernscribe.transcription.two_stages import HeardParts

_PARTS = "Sustaining parts, a staff each"
"""What is reported of a recording that the ensemble model writes."""


@cache
def _packaged(folder: Path) -> TrainedModel:
    return TrainedModel(folder, threads=1)


class Transcriber:
    """A loaded model and the options, for any number of files. `transcribe` describes those.

    `report` is called for each file with a line that says what it is written as.
    """

    def __init__(
        self,
        *,
        model: str | PathLike[str] | None = None,
        voices: int | None = None,
        tempo: float | None = None,
        meter: str | None = None,
        key: str | None = None,
        instrument: str | None = None,
        tuning: float | None = None,
        start: float | None = None,
        end: float | None = None,
        report: Callable[[str], object] = lambda _: None,
    ) -> None:
        parse_hints(tempo, meter, key)
        self._hints, self._voices, self._report = (tempo, meter, key), voices, report
        self._revision = parse_revision(
            instrument=instrument, tuning=tuning, key=key, start=start, end=end
        )
        if model is not None:
            self._model = TrainedModel(Path(model), threads=1)
        else:
            self._model = _packaged(PACKAGED_NOTES if voices is None else PACKAGED)
        self._check_model(model)

    def _check_model(self, name: object) -> None:
        tokeniser, voices = self._model.tokeniser, self._voices
        hears_parts = self._model.is_note_level and self._model.note_tokeniser.hears_parts
        if hears_parts or (self._model.is_notator and not self._model.hearing):
            raise KernscribeError(
                f"{name}: {self._model.card['system']} is only one of two stages; "
                "`python -m model.two_stages` trains both into one model"
            )
        if not self._model.is_note_level:
            if voices is not None and not 1 <= voices <= tokeniser.voices:
                raise KernscribeError(
                    f"voices must be from 1 to {tokeniser.voices} for this model, not {voices}"
                )
        elif self._model.note_tokeniser.is_speech:
            raise KernscribeError(
                f"{name}: this model was trained on speech, and hears phones, not notes; "
                "to transcribe music, leave out --model or give a model of music"
            )
        elif isinstance(tokeniser, roll.Tokeniser):
            if voices not in (None, 2):
                raise KernscribeError(f"this model writes a piano's two staves, not {voices}")
        elif not isinstance(tokeniser, fine_roll.Tokeniser):
            raise KernscribeError(
                f"{name}: {self._model.card['system']} is only evaluated on segments; "
                "to transcribe a piano, use an onsets_frames model"
            )
        elif voices is not None:
            raise KernscribeError("this model chooses its own staves; give an instrument instead")

    def __call__(self, path: Path, *, progress: bool = False) -> Score:
        tempo, meter, key = self._hints
        return self.analyse(path, progress=progress).notate(tempo=tempo, meter=meter, key=key)

    def analyse(
        self, path: Path, *, progress: bool | ProgressCallback = False, revisable: bool = False
    ) -> Analysis:
        """Hear a recording.

        What the networks give does not depend on the instrument, the tuning or the trimming, so a
        result is the same whether those are given here or to `Analysis.revised`. But sustaining
        parts need both packaged networks for that, and only one is run unless `revisable`.
        """
        if path.suffix.lower() == SUFFIX:
            raise AudioError(str(path), "is a saved transcription, which notate opens")
        steps, model = choose_progress(path.name, progress), self._model
        source: Source
        with rereadable(path):
            if model.is_notator:
                source = HeardParts(path, model, steps, voices=self._voices)
            elif not model.is_note_level:
                source = EnsembleRows(path, model, steps, voices=self._voices, as_decoded=True)
            elif isinstance(model.tokeniser, fine_roll.Tokeniser):
                return self._any_source(path, steps, revisable)
            else:
                source = PianoNotes(path, model, steps)
        return decode_source(source, self._revision, path)

    def _any_source(self, path: Path, progress: Progress, revisable: bool) -> Analysis:
        model, is_named = self._model, bool(self._revision.instrument)
        recording = read_recording(path, model, progress)
        cents = cents_to_correct(recording.phasor)
        kind = classify_source(model, recording, cents)
        # A singer has no one tuning, so the notes are found where they are, and followed after.
        cents = 0 if kind == "voice" else cents
        solo = parts = None
        if kind != "parts" or is_named or revisable:
            solo = SoloRolls(path, model, recording, kind, cents, progress)
        del recording
        if kind == "parts" and (revisable or not is_named):
            parts = EnsembleRows(path, _packaged(PACKAGED), progress, voices=None, as_decoded=False)

        def source(revision: Revision) -> Analysis:
            chosen = (solo or parts) if revision.instrument else (parts or solo)
            assert chosen
            return chosen(revision)

        analysis = decode_source(source, self._revision, path)
        staves = describe(analysis.parts[0].instrument) if analysis.parts else _PARTS
        self._report(f"{path}: {staves}")
        return analysis


def analyse(
    path: str | PathLike[str],
    *,
    model: str | PathLike[str] | None = None,
    voices: int | None = None,
    instrument: str | None = None,
    tuning: float | None = None,
    progress: bool | ProgressCallback = False,
) -> Analysis:
    """Hear a recording once, or read a file of notes, so that it can be revised and notated anew.

    The arguments and the errors are those of `transcribe`. A file that ends in ``.mid``,
    ``.midi`` or ``.kernscribe`` is read as `notate` reads it, and only `instrument` applies.
    """
    if Path(path).suffix.lower() in (*MIDI_SUFFIXES, SUFFIX):
        from kernscribe.notation.notate import analyse_notes  # Audio need not wait for it.

        return analyse_notes(Path(path), parse_revision(instrument=instrument))
    transcriber = Transcriber(model=model, voices=voices, instrument=instrument, tuning=tuning)
    return transcriber.analyse(Path(path), progress=progress, revisable=True)


def transcribe(
    path: str | PathLike[str],
    *,
    model: str | PathLike[str] | None = None,
    voices: int | None = None,
    tempo: float | None = None,
    meter: str | None = None,
    key: str | None = None,
    progress: bool | ProgressCallback = False,
    instrument: str | None = None,
    concert_pitch: bool = False,
    tuning: float | None = None,
    pickup: float | Fraction | str | None = None,
    literal: bool = False,
    transpose: int = 0,
    start: Seconds | None = None,
    end: Seconds | None = None,
    title: str | None = None,
    scale: Factor | None = None,
    bar_at: Sequence[Seconds] = (),
    beats: Beats | None = None,
) -> Score:
    """Transcribe an audio or video file. The score's title is the file's name.

    With no options, a piano gets a grand staff; a voice, a guitar or another single instrument
    gets one staff; and two to four sustaining parts get a staff each. Speech, drums or a band get
    a `UserWarning` that the result is doubtful. `Options` describes the other keywords.

    Args:
        path: The audio file.
        model: A model's folder, in place of the packaged ones.
        voices: Treat the recording as monophonic parts, and write at most so many staves.
        progress: Show progress bars on standard error, for work that takes over a second. Or a
            function, which is called often with the name of the step and the share of it that is
            done, or None if that is not known. An exception that it raises cancels the work.

    Returns:
        The score at concert pitch, whose `times` place it in the recording.

    Raises:
        AudioError: The file is unreadable, empty, silent, too long, or not audio.
        KernscribeError: An option or the model cannot be used.
    """
    options = options_among(locals()).given()  # A bad one is refused before any time is spent.
    hearing: dict[str, Any] = {name: options.get(name) for name in REVISING}
    analysis = Transcriber(model=model, voices=voices, **hearing).analyse(
        Path(path), progress=progress
    )
    return analysis.transcription(**options).score
