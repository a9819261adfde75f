"""Transcribe one player or singer with the note model: a piano, a guitar, a voice or a line."""

import warnings
from dataclasses import replace
from pathlib import Path

from kernscribe.errors import AudioError
from kernscribe.instruments import Instrument
from kernscribe.io.progress import Progress
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.performance import DetailedNote, PlayedNote
from kernscribe.pitch import Key
from kernscribe.tokenisers.notes.peak_picking import pick_notes
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.notes import Recording, predict_rolls
from kernscribe.transcription.pedal import infer_pedal
from kernscribe.transcription.sources import DOUBTFUL, choose_instrument
from kernscribe.transcription.tuning import follow_drift, semitone_to_key

_WINDOWS = (10.0, 1.0)
"""The seconds of a window, and of its overlap. The network looks under a second either way."""
_LENIENT = 0.08
"""The threshold at which a doubtful source is searched again, if it gave no notes."""


def find_notes(
    path: Path,
    model: TrainedModel,
    recording: Recording,
    source: str,
    cents: float,
    progress: Progress,
) -> list[DetailedNote]:
    """Return the notes of a recording of one of `SOURCES`, whose tuning is `cents` sharp."""
    rolls = predict_rolls(model, recording, cents, progress, _WINDOWS)
    notes = pick_notes(rolls, model.frame_rate, model.decoding, source)
    if not notes and source in DOUBTFUL:
        lenient = replace(model.decoding, onset_threshold=_LENIENT, voice_threshold=_LENIENT)
        notes = pick_notes(rolls, model.frame_rate, lenient, source)
    if not notes:
        raise AudioError(str(path), "holds no notes that the model can hear")
    return notes


def moved_into_key(path: Path, notes: list[DetailedNote], key: Key) -> list[DetailedNote]:
    """Move music that lies a semitone from the key that was given, as at baroque pitch."""
    step = semitone_to_key([note.midi for note in notes], key)
    if step:
        side, hertz = "below" if step > 0 else "above", round(440 * 2 ** (-step / 12))
        message = f"{path}: sounds a semitone {side} the key given, so A is taken to be {hertz} Hz"
        warnings.warn(message, stacklevel=2)
    return [note._replace(midi=note.midi + step) for note in notes]


def notes_to_analysis(
    notes: list[DetailedNote], source: str, instrument: Instrument | None, title: str
) -> Analysis:
    """Return one part. Its MIDI keeps the notes as heard, and its score keeps a singer in key."""
    instrument = instrument or choose_instrument(source, notes)
    played = [PlayedNote(n.onset, n.release, n.midi, n.velocity) for n in notes]
    written = played
    if source == "voice":
        pairs = zip(played, follow_drift(notes), strict=True)
        written = [note._replace(midi=midi) for note, midi in pairs]
    return Analysis(
        [Part(written, instrument, infer_pedal(notes) if source == "piano" else ())],
        title,
        has_velocities=source == "piano",
        played=played,
        bends=[note.cents for note in notes] if source == "voice" else (),
    )
