"""Transcribe a recording's notes, with a model that gives a piano roll."""

from pathlib import Path

import numpy as np

from kernscribe.errors import AudioError
from kernscribe.features.level import level
from kernscribe.features.spectrogram import FLOOR, stream_magnitudes
from kernscribe.io.audio import audio_blocks
from kernscribe.io.progress import Progress
from kernscribe.performance import Performance, PlayedNote
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.preprocessing import SILENT
from kernscribe.transcription.windows import place_windows

_SHORTEST = 0.005
"""Every note lasts at least this many seconds."""


def transcribe_notes(path: Path, model: TrainedModel, progress: Progress) -> list[PlayedNote]:
    """Return the notes in order of onset.

    The recording is brought to the level of the model's corpus. Windows are joined half way through
    their overlap.
    """
    settings = model.features
    audio = audio_blocks(path, settings.sample_rate)
    magnitudes = np.concatenate(list(progress(stream_magnitudes(audio, settings), "reading")))
    peaks = magnitudes.max(axis=1)
    if peaks.max() < SILENT:
        raise AudioError(str(path), "is silent")
    magnitudes *= model.level / level(peaks)
    roll, done = np.empty((len(peaks), model.tokeniser.classes), np.float16), 0
    for window in progress(place_windows(len(roll), settings.frame_rate), "listening"):
        output = model.log_probs(np.log10(magnitudes[window.start : window.stop] + FLOOR))
        join, done = (done - window.start) // 2, window.stop
        roll[window.start + join : done] = output[join:]
    notes = model.decode_notes(roll).notes
    if not notes:
        raise AudioError(str(path), "holds no notes that the model can hear")
    within = [note._replace(onset=max(0.0, note.onset)) for note in notes]
    return Performance(
        [n._replace(offset=max(n.offset, n.onset + _SHORTEST)) for n in within]
    ).sounding()
