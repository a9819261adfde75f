"""The public `transcribe`, which runs the steps of this package in order."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from kernscribe.errors import AudioError, KernscribeError
from kernscribe.io.progress import Progress
from kernscribe.io.text import file_title
from kernscribe.notation.hints import parse_hints
from kernscribe.score import Score
from kernscribe.tokenisers.notes import roll
from kernscribe.transcription.decoding import decode
from kernscribe.transcription.model_folder import PACKAGED, TrainedModel
from kernscribe.transcription.notes import transcribe_notes
from kernscribe.transcription.parts import sounding_parts, without_unheard_voices
from kernscribe.transcription.preprocessing import preprocess
from kernscribe.transcription.windows import run_in_windows


class Transcriber:
    """A loaded model and the hints, for any number of files. See `transcribe` for the options."""

    def __init__(
        self,
        *,
        model: str | PathLike[str] | None = None,
        voices: int | None = None,
        tempo: float | None = None,
        meter: str | None = None,
        key: str | None = None,
    ) -> None:
        self._hints, self._voices = parse_hints(tempo, meter, key), voices
        self._model = TrainedModel(PACKAGED if model is None else Path(model), threads=1)
        if self._model.is_note_level:
            if not isinstance(self._model.tokeniser, roll.Tokeniser):
                raise KernscribeError(
                    f"{model}: {self._model.card['system']} is only evaluated on segments; "
                    "to transcribe a piano, use an onsets_frames model"
                )
            if voices not in (None, 2):
                raise KernscribeError(f"this model writes a piano's two staves, not {voices}")
            return
        most = self._model.tokeniser.voices
        if voices is not None and not 1 <= voices <= most:
            raise KernscribeError(f"voices must be from 1 to {most} for this model, not {voices}")

    def __call__(self, path: Path, *, progress: bool = False) -> Score:
        transcribe_file = (
            self._transcribe_notes if self._model.is_note_level else self._transcribe_rows
        )
        score = transcribe_file(path, Progress(path.name, shown=progress))
        return replace(score, references=file_title(path))

    def _transcribe_notes(self, path: Path, progress: Progress) -> Score:
        # Imported here, so that other models need not wait for it to load.
        from kernscribe.notation.notate import notes_to_score

        notes = transcribe_notes(path, self._model, progress)
        return replace(notes_to_score(notes, self._hints), played=tuple(notes))

    def _transcribe_rows(self, path: Path, progress: Progress) -> Score:
        model = self._model
        recording = preprocess(path, model.features, progress)
        tokeniser, log_probs = without_unheard_voices(
            model.score_tokeniser, run_in_windows(model, recording, progress)
        )
        start = recording.start - model.lag
        del recording
        decoded = decode(
            tokeniser, log_probs, model.frame_rate, model.decoding, self._hints, progress
        )
        score = sounding_parts(decoded.score, self._voices)
        if score is None:
            raise AudioError(str(path), "holds no notes that the model can hear")
        times = tuple((place, max(0.0, start + second)) for place, second in score.times)
        return replace(score, times=times)


def transcribe(
    path: str | PathLike[str],
    *,
    model: str | PathLike[str] | None = None,
    voices: int | None = None,
    tempo: float | None = None,
    meter: str | None = None,
    key: str | None = None,
    progress: bool = False,
) -> Score:
    """Transcribe a WAV, FLAC, MP3, OGG, Opus or M4A file. The score's title is the file's name.

    Args:
        path: The audio file.
        model: A model's folder, in place of the packaged one for one to four monophonic parts.
            One of ``onsets_frames`` gives a piano score.
        voices: The most staves to write. By default, all that sound.
        tempo: The tempo in quarter notes a minute. Like `meter` and `key`, it is by default
            estimated.
        meter: A time signature, such as ``"3/4"``.
        key: A key, such as ``"G"``, ``"Bb"`` or ``"F# minor"``.
        progress: Show progress bars on standard error, for work that takes over a second.

    Returns:
        The score, whose `times` place its rows in the recording.

    Raises:
        AudioError: The file is unreadable, empty, truncated, silent, too long, or not audio.
        KernscribeError: A hint or the model cannot be used.
    """
    transcriber = Transcriber(model=model, voices=voices, tempo=tempo, meter=meter, key=key)
    return transcriber(Path(path), progress=progress)
