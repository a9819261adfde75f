"""Run a model that gives piano rolls over a whole recording."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import AudioError
from kernscribe.features.level import level
from kernscribe.features.spectrogram import FLOOR, stream_magnitudes
from kernscribe.io.audio import Audio, AudioFromFirstSound, audio_blocks
from kernscribe.io.progress import Progress
from kernscribe.performance import Performance, PlayedNote
from kernscribe.tokenisers import LogProbs
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.preprocessing import SILENT
from kernscribe.transcription.tuning import tuning_phasor
from kernscribe.transcription.windows import OVERLAP, WINDOW, map_windows, place_windows

_LEAD_IN = 8
"""So many silent frames come before the first sound, so that an onset there is heard as one."""
_SHORTEST = 0.005
"""Every note lasts at least this many seconds."""


class Recording(NamedTuple):
    """A file's spectrogram, kept small so that hours of it fit in memory.

    Attributes:
        roots: The square roots of its magnitudes, (frames, bins). float16 holds any level of these.
        peaks: Each frame's largest magnitude.
        gain: What brings the magnitudes to the level of the model's corpus.
        phasor: Its `tuning_phasor`.
        start: The second of the file at which its first frame lies, which may be before 0.
    """

    roots: NDArray[np.float16]
    peaks: NDArray[np.float32]
    gain: float
    phasor: complex
    start: float = 0


def read_recording(path: Path, model: TrainedModel, progress: Progress) -> Recording:
    """Read a file from just before its first sound, so that no silence before it moves a frame."""
    settings = model.features
    sound = AudioFromFirstSound(path, settings.sample_rate)
    lead_in = np.zeros(_LEAD_IN * settings.hop, np.float32)
    recording = _analysed(path, chain([lead_in], sound), model, progress)
    return recording._replace(start=sound.skipped - _LEAD_IN / settings.frame_rate)


def _analysed(
    path: Path, audio: Iterable[Audio], model: TrainedModel, progress: Progress
) -> Recording:
    """Take the audio in blocks, so that memory never holds all of it."""
    settings, blocks, peaks, phasor = model.features, [], [], 0j
    for magnitudes in progress(stream_magnitudes(audio, settings), "reading"):
        peaks.append(magnitudes.max(axis=1))
        phasor += tuning_phasor(magnitudes, settings)
        blocks.append(np.sqrt(magnitudes).clip(max=6e4).astype(np.float16))
    loudest = np.concatenate(peaks)
    if loudest.max() < SILENT:
        raise AudioError(str(path), "is silent")
    return Recording(np.concatenate(blocks), loudest, model.level / level(loudest), phasor)


def run_window(
    model: TrainedModel, recording: Recording, window: range, cents: float = 0
) -> LogProbs:
    """Return the network's output for some frames of a recording that is `cents` sharp."""
    roots = recording.roots[window.start : window.stop]
    if bins := round(cents * model.features.bins_per_octave / 1200):
        roots = model.features.rolled(roots, -bins)
    magnitudes = np.square(roots, dtype=np.float32) * np.float32(recording.gain)
    return model.log_probs(np.log10(magnitudes + np.float32(FLOOR)))


def predict_rolls(
    model: TrainedModel,
    recording: Recording,
    cents: float,
    progress: Progress,
    seconds: tuple[float, float] = (WINDOW, OVERLAP),
) -> NDArray[np.float16]:
    """Return the network's output for every frame.

    `seconds` are a window's length and overlap. Windows are joined half way through that.
    """
    frames, done = len(recording.peaks), 0
    rolls = np.empty((frames, model.tokeniser.classes), np.float16)
    windows = place_windows(frames, model.frame_rate, *seconds)
    for window, output in map_windows(
        lambda window: run_window(model, recording, window, cents).astype(np.float16),
        windows,
        progress,
    ):
        join, done = (done - window.start) // 2, window.stop
        rolls[window.start + join : done] = output[join:]
    return rolls


def transcribe_notes(path: Path, model: TrainedModel, progress: Progress) -> list[PlayedNote]:
    """Return the notes that an ``onsets_frames`` model hears, in order of onset."""
    recording = _analysed(path, audio_blocks(path, model.features.sample_rate), model, progress)
    rolls = predict_rolls(model, recording, 0, progress)
    notes = model.decode_notes(rolls).notes
    if not notes:
        raise AudioError(str(path), "holds no notes that the model can hear")
    within = [note._replace(onset=max(0.0, note.onset)) for note in notes]
    return Performance(
        [n._replace(offset=max(n.offset, n.onset + _SHORTEST)) for n in within]
    ).sounding()
