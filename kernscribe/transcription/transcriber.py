"""The public `transcribe` and `analyse`, which choose a model and a kind of score for a file."""

import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from os import PathLike
from pathlib import Path

from kernscribe.errors import KernscribeError
from kernscribe.instruments import PIANO, find_instrument
from kernscribe.io.inputs import input_title, rereadable
from kernscribe.io.midi.reader import MIDI_SUFFIXES
from kernscribe.io.progress import Progress
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.notation.hints import parse_hints
from kernscribe.score import Score
from kernscribe.tokenisers.notes import fine_roll, roll
from kernscribe.transcription.ensemble import EnsembleAnalysis
from kernscribe.transcription.model_folder import PACKAGED, PACKAGED_NOTES, TrainedModel
from kernscribe.transcription.notes import read_recording, transcribe_notes
from kernscribe.transcription.solo import find_notes, moved_into_key, notes_to_analysis
from kernscribe.transcription.sources import DOUBTFUL, FAMILIES, classify_source, describe
from kernscribe.transcription.tuning import phasor_to_cents, tuning_to_cents

_IN_TUNE = 25
"""The note model hears music within this many cents of its reference with no correction."""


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
        report: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._key, self._hints = parse_hints(tempo, meter, key).key, (tempo, meter, key)
        self._voices, self._report = voices, report
        self._instrument = None if instrument is None else find_instrument(instrument)
        self._cents = None if tuning is None else tuning_to_cents(tuning)
        if model is not None:
            self._model = TrainedModel(Path(model), threads=1)
        else:
            self._model = _packaged(PACKAGED_NOTES if voices is None else PACKAGED)
        self._check_model(model)

    def _check_model(self, name: object) -> None:
        tokeniser, voices = self._model.tokeniser, self._voices
        if not self._model.is_note_level:
            if voices is not None and not 1 <= voices <= tokeniser.voices:
                raise KernscribeError(
                    f"voices must be from 1 to {tokeniser.voices} for this model, not {voices}"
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

    def analyse(self, path: Path, *, progress: bool = False) -> Analysis:
        """Hear a recording."""
        bars, model = Progress(path.name, shown=progress), self._model
        with rereadable(path):
            if not model.is_note_level:
                return self._ensemble(path, model, bars)
            if isinstance(model.tokeniser, fine_roll.Tokeniser):
                return self._any_source(path, bars)
            notes = transcribe_notes(path, model, bars, self._cents or 0)
        return Analysis([Part(notes, self._instrument or PIANO)], input_title(path), played=notes)

    def _ensemble(self, path: Path, model: TrainedModel, progress: Progress) -> Analysis:
        return EnsembleAnalysis(
            path,
            model,
            progress,
            voices=self._voices,
            instrument=self._instrument,
            cents=self._cents or 0,
            as_decoded=model is self._model,
        )

    def _any_source(self, path: Path, progress: Progress) -> Analysis:
        model, reference = self._model, self._cents or 0
        recording = read_recording(path, model, progress)
        measured = phasor_to_cents(recording.phasor, reference)
        cents = measured if abs(measured - reference) > _IN_TUNE else reference
        if self._instrument:
            source = FAMILIES[self._instrument.family]
        else:
            source = classify_source(model, recording, cents)
        if source == "parts":
            del recording
            self._report(f"{path}: Sustaining parts, a staff each")
            return self._ensemble(path, _packaged(PACKAGED), progress)
        if source in DOUBTFUL:
            message = f"{path}: sounds like {DOUBTFUL[source]}, so the result is doubtful"
            warnings.warn(message, stacklevel=2)
        # A singer has no one tuning, so the notes are found where they are, and followed after.
        cents = reference if source == "voice" else cents
        notes = find_notes(path, model, recording, source, cents, progress)
        if self._key and self._cents is None:
            notes = moved_into_key(path, notes, self._key)
        analysis = notes_to_analysis(notes, source, self._instrument, input_title(path))
        self._report(f"{path}: {describe(analysis.parts[0].instrument)}")
        return analysis


def analyse(
    path: str | PathLike[str],
    *,
    model: str | PathLike[str] | None = None,
    voices: int | None = None,
    instrument: str | None = None,
    tuning: float | None = None,
    progress: bool = False,
) -> Analysis:
    """Hear a recording once, or read a MIDI file, so that it can be notated under any hints.

    The arguments and the errors are those of `transcribe`. A file that ends in ``.mid`` or
    ``.midi`` is read as `notate` reads it, and only `instrument` applies to it.
    """
    if Path(path).suffix.lower() in MIDI_SUFFIXES:
        from kernscribe.notation.notate import analyse_midi  # Audio need not wait for it to load.

        return analyse_midi(Path(path), None if instrument is None else find_instrument(instrument))
    transcriber = Transcriber(model=model, voices=voices, instrument=instrument, tuning=tuning)
    return transcriber.analyse(Path(path), progress=progress)


def transcribe(
    path: str | PathLike[str],
    *,
    model: str | PathLike[str] | None = None,
    voices: int | None = None,
    tempo: float | None = None,
    meter: str | None = None,
    key: str | None = None,
    progress: bool = False,
    instrument: str | None = None,
    concert_pitch: bool = False,
    tuning: float | None = None,
    pickup: float | Fraction | str | None = None,
    literal: bool = False,
) -> Score:
    """Transcribe an audio or video file. The score's title is the file's name.

    With no options, a piano gets a grand staff; a voice, a guitar or another single instrument
    gets one staff; and two to four sustaining parts get a staff each. Speech, drums or a band get
    a `UserWarning` that the result is doubtful.

    Args:
        path: The audio file.
        model: A model's folder, in place of the packaged ones.
        voices: Treat the recording as monophonic parts, and write at most so many staves.
        tempo: The tempo in quarter notes a minute. Like `meter`, `key` and `pickup`, it is by
            default estimated.
        meter: A time signature, such as ``"3/4"``.
        key: A key at concert pitch, such as ``"G"``, ``"Bb"`` or ``"F# minor"``.
        progress: Show progress bars on standard error, for work that takes over a second.
        instrument: What plays, such as ``"guitar"`` or ``"clarinet"``. It sets the staves, the
            part's name and its MIDI program.
        concert_pitch: Print a transposing instrument as it sounds.
        tuning: The frequency in Hz of the A above middle C, if it is not near 440.
        pickup: The quarters from the first note to the next barline, or 0 if it is on one.
        literal: Write every note out, with no ornaments, dynamics or pedal marks.

    Returns:
        The score at concert pitch, whose `times` place it in the recording.

    Raises:
        AudioError: The file is unreadable, empty, silent, too long, or not audio.
        KernscribeError: An option or the model cannot be used.
    """
    parse_hints(tempo, meter, key, pickup)  # A bad hint is refused before any time is spent.
    transcriber = Transcriber(
        model=model, voices=voices, key=key, instrument=instrument, tuning=tuning
    )
    return transcriber.analyse(Path(path), progress=progress).notate(
        tempo=tempo,
        meter=meter,
        key=key,
        pickup=pickup,
        literal=literal,
        concert_pitch=concert_pitch,
    )
