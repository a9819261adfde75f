"""The model under test, and the held-out samples in jobs for the workers."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from kernscribe.features.spectrogram import SpectrogramSettings, audio_to_spectrogram
from kernscribe.project.storage import index
from kernscribe.project.storage.shards import DTYPE
from kernscribe.project.storage.tables import Record
from kernscribe.project.storage.takes import read_audio
from kernscribe.transcription.model_folder import TrainedModel

SPLITS = ("test", "validation")
_JOB_SAMPLES = 16
"""A worker is sent this many samples at a time."""


@cache
def load_model(folder: Path) -> TrainedModel:
    return TrainedModel(folder, threads=1)


_cached_features = cache(index.read_features)


def read_spectrogram(row: Record, wanted: SpectrogramSettings) -> NDArray[np.float16]:
    """Return a sample's spectrogram: from its shard, or from its audio if that has another kind."""
    cached = _cached_features(Path.cwd())
    if wanted == cached:
        return index.read_spectrogram(index.with_audio(row), cached.bins)
    start = row["first_frame"] / cached.frame_rate  # A label's times count from here.
    audio, rate = read_audio(index.with_audio(row), start)
    resampled = soxr.resample(audio.astype(np.float32) / 2**15, rate, wanted.sample_rate)
    return audio_to_spectrogram(resampled, wanted).astype(DTYPE)


def sample_jobs() -> Iterator[list[Record]]:
    rows = index.read_split(*SPLITS)
    while job := list(islice(rows, _JOB_SAMPLES)):
        yield job
