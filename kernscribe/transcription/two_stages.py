"""Transcribe with a model in two stages: ``parts`` hears the notes, and ``notator`` writes them."""

from pathlib import Path

from kernscribe.io.progress import Progress
from kernscribe.notation.hints import Hints
from kernscribe.notation.revision import Revision
from kernscribe.score import Score
from kernscribe.transcription.ensemble import Ensemble
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.notes import predict_rolls, read_recording
from kernscribe.transcription.parts import sounding_parts
from kernscribe.transcription.tuning import cents_to_correct


class HeardParts(Ensemble):
    """Each part's timed notes in a recording, which the notator can write under any hints.

    A part that never plays gets no staff, unless `voices` asks for all of the model's parts.
    """

    takes_pickup = True

    def __init__(
        self, path: Path, model: TrainedModel, progress: Progress, *, voices: int | None
    ) -> None:
        assert model.hearing
        recording = read_recording(path, model.hearing, progress)
        cents, start = cents_to_correct(recording.phasor), recording.start
        super().__init__(path, model, progress, cents, voices=voices)
        rolls = predict_rolls(model.hearing, recording, cents, progress)
        self._parts = [
            [n._replace(onset=max(0.0, start + n.onset), offset=start + n.offset) for n in notes]
            for notes in model.hearing.hear_parts(rolls)
        ]

    def _decode(self, revision: Revision, hints: Hints) -> Score | None:
        start, end = revision.start or 0, revision.end or float("inf")
        parts = [[note for note in notes if start <= note.onset < end] for notes in self._parts]
        if not any(parts):
            return None
        score = self._model.write_parts(parts, self._model.decoding, hints, self._progress)
        if self._voices == len(parts):
            return score
        return sounding_parts(score, self._voices or len(parts))
