"""Transcribe up to four parts with a model that writes scores, such as the packaged ``rows``."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from kernscribe.errors import AudioError
from kernscribe.features.scales import best_signature
from kernscribe.instruments import Instrument
from kernscribe.io.inputs import input_title
from kernscribe.io.playback import notes_in_quarters
from kernscribe.io.progress import Progress
from kernscribe.notation.analysis import Analysis, Reading
from kernscribe.notation.document import Document
from kernscribe.notation.document.from_score import score_to_document
from kernscribe.notation.document.rendering import document_to_score
from kernscribe.notation.edits.barring import with_pickup
from kernscribe.notation.edits.parts import with_instrument
from kernscribe.notation.hints import Hints
from kernscribe.notation.revision import Revision
from kernscribe.notation.rhythm.placement import estimate_rhythms
from kernscribe.notation.transposition import simplest_interval
from kernscribe.pitch import Interval, Key
from kernscribe.score import ZERO, Score
from kernscribe.transcription.decoding import decode
from kernscribe.transcription.meter_check import as_performance, in_checked_meter
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.parts import sounding_parts, without_unheard_voices
from kernscribe.transcription.preprocessing import preprocess
from kernscribe.transcription.solo import step_into_key
from kernscribe.transcription.tuning import cents_to_tuning, tuning_to_cents
from kernscribe.transcription.windows import run_in_windows

_SLOWEST = 56
"""Below this many quarters a minute, music that moves in eighths is taken to be in quarters."""
_KEPT_DECODINGS = 8
"""The scores of this many sets of hints are kept."""


class Ensemble(ABC):
    """What a network heard of several parts, which can be decoded under any revision and hints.

    Args:
        path: The audio file.
        model: A model that writes scores.
        progress: Shows the progress of reading, and of each decoding.
        cents: How far from A440 the recording was taken to be.
        voices: The most staves to write. By default, all that sound.
    """

    takes_pickup = False
    """Whether the decoder can be given a pickup."""

    def __init__(
        self,
        path: Path,
        model: TrainedModel,
        progress: Progress,
        cents: float,
        *,
        voices: int | None,
    ) -> None:
        self._path, self._title, self._model = path, input_title(path), model
        self._progress, self._cents, self._voices = progress, cents, voices

    def __call__(self, revision: Revision) -> Analysis:
        semitones = round((self._cents - tuning_to_cents(revision.tuning or 440)) / 100)
        if revision.key and revision.tuning is None:
            semitones = step_into_key(self._path, self._pitches(revision), revision.key)
        # The network's key is unsure in the remote keys that another tuning makes it hear.
        key = Key(best_signature(np.add(self._pitches(revision), semitones))) if semitones else None
        decoder = partial(self._score, revision, semitones, key)
        tuning = cents_to_tuning(self._cents - 100 * semitones)
        if self._model.check_meter:
            decoder = partial(in_checked_meter, decoder)
        return _EnsembleAnalysis(
            decoder, revision.instrument, self._title, tuning, self.takes_pickup
        )

    def _pitches(self, revision: Revision) -> list[int]:
        return [note.midi for note in notes_in_quarters(self._decoded_once(revision, Hints()))]

    def _score(self, revision: Revision, semitones: int, key: Key | None, hints: Hints) -> Score:
        """Return the parts, written so many semitones above where the network heard them."""
        if (key := hints.key or key) is None:
            return self._decoded(revision, hints)
        down = simplest_interval(-semitones, [key.sharps])
        heard = self._decoded(revision, replace(hints, key=key.transposed(down)))
        return heard.transposed(Interval(semitones, -down.fifths))

    def _decoded(self, revision: Revision, hints: Hints) -> Score:
        return self._decoded_once(revision, hints)

    def _decoded_once(self, revision: Revision, hints: Hints) -> Score:
        if score := self._decode(revision, hints):
            return score
        is_trimmed = revision.start or revision.end
        cause = revision.nothing_left if is_trimmed else "holds no notes that the model can hear"
        raise AudioError(str(self._path), cause)

    @abstractmethod
    def _decode(self, revision: Revision, hints: Hints) -> Score | None:
        """Return the score of the stretch that a revision keeps, or None if that has no notes."""


class EnsembleRows(Ensemble):
    """A CTC network's output for a recording. With `as_decoded`, no slow tempo is doubled."""

    def __init__(
        self,
        path: Path,
        model: TrainedModel,
        progress: Progress,
        *,
        voices: int | None,
        as_decoded: bool,
    ) -> None:
        recording = preprocess(path, model.features, progress)
        super().__init__(path, model, progress, recording.cents, voices=voices)
        self._start, self._as_decoded = recording.start - model.lag, as_decoded
        self._tokeniser, self._log_probs = without_unheard_voices(
            model.score_tokeniser, run_in_windows(model, recording, progress)
        )

    def _decoded(self, revision: Revision, hints: Hints) -> Score:
        score = self._decoded_once(revision, hints)
        if self._as_decoded or hints.tempo or (tempo := score.tempos[0] or 0) >= _SLOWEST:
            return score
        values = Counter(e.duration for bar in score.bars for e in bar.events() if e.notes)
        if tempo < 10 or values.most_common(1)[0][0] > Fraction(1, 2):
            return score
        return self._decoded_once(revision, replace(hints, tempo=round(2 * tempo)))

    def _decode(self, revision: Revision, hints: Hints) -> Score | None:
        rate, options = self._model.frame_rate, self._model.decoding
        seconds = self._start + np.arange(len(self._log_probs)) / rate
        first, stop = np.searchsorted(seconds, [revision.start or -np.inf, revision.end or np.inf])
        score, kept = None, self._log_probs[first:stop]
        if len(kept):
            decoded = decode(self._tokeniser, kept, rate, options, hints, self._progress)
            score = sounding_parts(decoded.score, self._voices)
        if score is None:
            return None
        start = float(seconds[first])
        times = tuple((place, max(0.0, start + second)) for place, second in score.times)
        return replace(score, times=times or ((ZERO, max(0.0, start)),))


class _EnsembleAnalysis(Analysis):
    """The scores that a `decoder` gives, with every part for one instrument if that is known.

    A decoder gives one result, and may take no pickup. So the alternatives are decoded under the
    hints that its notes suggest as a performance, and a pickup may only move the barlines.
    """

    def __init__(
        self,
        decoder: Callable[[Hints], Score],
        instrument: Instrument | None,
        title: str,
        tuning: float,
        takes_pickup: bool,
    ) -> None:
        super().__init__((), title, tuning=tuning)
        self._instrument, self._takes_pickup = instrument, takes_pickup
        self._decoded = lru_cache(maxsize=_KEPT_DECODINGS)(decoder)

    def score_for(self, hints: Hints, reading: Reading) -> Score:
        return document_to_score(self._guess(hints, reading))

    def candidates_for(
        self, hints: Hints, reading: Reading, count: int
    ) -> Iterator[tuple[Score, Hints, Reading]]:
        for document, own, _ in self._guesses(hints, reading, count):
            yield document_to_score(document), own, reading

    def _guess(self, hints: Hints, reading: Reading) -> Document:
        is_moved = hints.pickup is not None and not self._takes_pickup
        own = replace(hints, pickup=None) if is_moved else hints
        if is_moved:  # If only the barlines are to move, the notes are not decoded again.
            first = self._decoded(Hints(key=hints.key))
            if hints.meter in (None, first.opening_meter) and hints.tempo in (
                None,
                first.tempos[0],
            ):
                own = Hints(key=hints.key)
        document = score_to_document(replace(self._decoded(own), voice_names=(), instruments=()))
        document = replace(document, source=self._name)
        if is_moved and hints.pickup is not None:
            document = with_pickup(document, hints.pickup % document.beat_map.bars[0].meter.length)
        return with_instrument(document, self._instrument) if self._instrument else document

    def _guesses(
        self, hints: Hints, reading: Reading, count: int
    ) -> Iterator[tuple[Document, Hints, Reading]]:
        yield self._guess(hints, reading), hints, reading
        for _, own in estimate_rhythms(as_performance(self._decoded(Hints())), hints, count):
            if own.pickup is not None:
                yield self._guess(own, reading), own, reading
