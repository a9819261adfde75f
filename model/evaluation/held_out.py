"""The exported model, and the held-out samples in jobs for the workers."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

from kernscribe.project.storage import index
from kernscribe.project.storage.layout import MODEL
from kernscribe.project.storage.tables import Record
from kernscribe.transcription.model_folder import TrainedModel

SPLITS = ("test", "validation")
_JOB_SAMPLES = 16
"""A worker is sent this many samples at a time."""


@cache
def exported_model() -> TrainedModel:
    return TrainedModel(MODEL, threads=1)


def sample_jobs() -> Iterator[list[Record]]:
    rows = index.read_split(*SPLITS)
    while job := list(islice(rows, _JOB_SAMPLES)):
        yield job
