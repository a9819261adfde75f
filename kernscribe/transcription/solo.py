"""Transcribe one player or singer with the note model: a piano, a guitar, a voice or a line."""

import warnings
from dataclasses import replace
from pathlib import Path

from kernscribe.errors import AudioError
from kernscribe.instruments import PIANO
from kernscribe.io.inputs import input_title
from kernscribe.io.progress import Progress
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.notation.revision import Revision
from kernscribe.performance import DetailedNote, PlayedNote
from kernscribe.pitch import Key
from kernscribe.tokenisers.notes.peak_picking import ONSET, pick_notes, plane_of
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.notes import Recording, predict_rolls, transcribe_notes
from kernscribe.transcription.pedal import infer_pedal
from kernscribe.transcription.sources import DOUBTFUL, FAMILIES, choose_instrument
from kernscribe.transcription.tuning import (
    cents_to_tuning,
    follow_drift,
    phasor_to_cents,
    semitone_to_key,
    tuning_to_cents,
)

_WINDOWS = (10.0, 1.0)
"""The seconds of a window, and of its overlap. The network looks under a second either way."""
_LENIENT = 0.5
"""A doubtful source with no notes is searched again, down to this share of its strongest onset."""


class SoloRolls:
    """The note model's output for a recording, which is decoded for any instrument and tuning.

    Args:
        path: The audio file.
        model: A model of the ``notes`` system.
        recording: The file's spectrogram, which is not kept.
        source: Which of `SOURCES` it is taken for, unless a revision names an instrument.
        cents: How far the spectrogram is moved down for the network, to bring it into tune.
        progress: Shows the network's progress.
    """

    def __init__(
        self,
        path: Path,
        model: TrainedModel,
        recording: Recording,
        source: str,
        cents: float,
        progress: Progress,
    ) -> None:
        self._path, self._title, self._model = path, input_title(path), model
        self._source, self._phasor, self._start = source, recording.phasor, recording.start
        bin_cents = 1200 / model.features.bins_per_octave
        self._moved_cents = round(cents / bin_cents) * bin_cents
        self._rolls = predict_rolls(model, recording, cents, progress, _WINDOWS)

    def __call__(self, revision: Revision) -> Analysis:
        """Return one part. Its MIDI has the notes as heard, and its score keeps a singer in key."""
        instrument = revision.instrument
        source = FAMILIES[instrument.family] if instrument else self._source
        if source in DOUBTFUL:
            message = f"{self._path}: sounds like {DOUBTFUL[source]}, so the result is doubtful"
            warnings.warn(message, stacklevel=2)
        notes = [note for note in self._notes(source) if revision.keeps(note.onset)]
        if not notes:
            raise AudioError(str(self._path), revision.nothing_left)
        notes, cents = self._tuned(notes, source, revision)
        played = written = [PlayedNote(n.onset, n.release, n.midi, n.velocity) for n in notes]
        if source == "voice":
            pairs = zip(played, follow_drift(notes), strict=True)
            written = [note._replace(midi=midi) for note, midi in pairs]
        pedal = infer_pedal(notes) if source == "piano" else ()
        return Analysis(
            [Part(written, instrument or choose_instrument(source, notes), pedal)],
            self._title,
            has_velocities=source == "piano",
            played=played,
            bends=[note.cents for note in notes] if source == "voice" else (),
            tuning=cents_to_tuning(cents),
        )

    def _notes(self, source: str) -> list[DetailedNote]:
        rate, options = self._model.frame_rate, self._model.decoding
        notes = pick_notes(self._rolls, rate, options, source)
        if not notes and source in DOUBTFUL:
            threshold = max(1e-9, _LENIENT * float(plane_of(self._rolls, ONSET).max()))
            lenient = replace(options, onset_threshold=threshold)
            notes = pick_notes(self._rolls, rate, lenient, source)
        if not notes:
            raise AudioError(str(self._path), "holds no notes that the model can hear")
        return [_delayed(note, self._start) for note in notes]

    def _tuned(
        self, notes: list[DetailedNote], source: str, revision: Revision
    ) -> tuple[list[DetailedNote], float]:
        """Return the notes as they are named in a revision's tuning, and the cents of its A."""
        cents = tuning_to_cents(revision.tuning or 440)
        if source != "voice":
            cents = phasor_to_cents(self._phasor, cents)
            notes = _moved(notes, round((phasor_to_cents(self._phasor) - cents) / 100))
        elif change := self._moved_cents - cents:  # A singer has no one tuning to be measured.
            notes = [self._sung(note, note.midi + (note.cents + change) / 100) for note in notes]
        if revision.key and revision.tuning is None:
            step = step_into_key(self._path, [note.midi for note in notes], revision.key)
            notes, cents = _moved(notes, step), cents - 100 * step
        return notes, cents

    def _sung(self, note: DetailedNote, pitch: float) -> DetailedNote:
        midi = round(pitch + self._model.decoding.voice_rounding)
        return note._replace(midi=midi, cents=round(100 * (pitch - midi)))


class PianoNotes:
    """The notes that an ``onsets_frames`` model heard, which takes every source for a piano."""

    def __init__(self, path: Path, model: TrainedModel, progress: Progress) -> None:
        self._path, self._title = path, input_title(path)
        self._notes = transcribe_notes(path, model, progress)

    def __call__(self, revision: Revision) -> Analysis:
        tuning = revision.tuning or 440
        step = -round(tuning_to_cents(tuning) / 100)
        notes = [n._replace(midi=n.midi + step) for n in self._notes if revision.keeps(n.onset)]
        if not notes:
            raise AudioError(str(self._path), revision.nothing_left)
        part = Part(notes, revision.instrument or PIANO)
        return Analysis([part], self._title, played=notes, tuning=tuning)


def _delayed(note: DetailedNote, seconds: float) -> DetailedNote:
    seconds = max(seconds, -note.onset)  # No note starts before the file does.
    return note._replace(
        onset=note.onset + seconds, offset=note.offset + seconds, release=note.release + seconds
    )


def _moved(notes: list[DetailedNote], semitones: int) -> list[DetailedNote]:
    return [note._replace(midi=note.midi + semitones) for note in notes]


def step_into_key(path: Path, pitches: list[int], key: Key) -> int:
    """Return the semitone, if any, that brings music at a pitch such as A415 into the key given."""
    step = semitone_to_key(pitches, key)
    if step:
        side, hertz = "below" if step > 0 else "above", round(440 * 2 ** (-step / 12))
        message = f"{path}: sounds a semitone {side} the key given, so A is taken to be {hertz} Hz"
        warnings.warn(message, stacklevel=2)
    return step
