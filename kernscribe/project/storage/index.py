"""Read the samples that the ``features`` stage's index lists."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.io.kern.labels import Target
from kernscribe.project.storage import tables
from kernscribe.project.storage.shards import DTYPE, check_shard, read_frames
from kernscribe.project.storage.tables import Record


def read_features(root: Path = Path()) -> SpectrogramSettings:
    """Return the settings with which the shards were made."""
    return SpectrogramSettings(**json.loads(tables.read_note("index", "features", root=root)))


def read_split(*splits: str) -> Iterator[Record]:
    """Yield the samples of these splits, checking each shard as it is first met."""
    shard = None
    for row in tables.read_rows("index"):
        if row["split"] in splits:
            if row["shard"] != shard:
                shard = row["shard"]
                check_shard(Path(shard))
            yield row


def read_evenly(split: str, most: int | None) -> Iterator[Record]:
    """Yield at most `most` of a split's samples, evenly spaced, or all of them if that is None."""
    count = sum(row["split"] == split for row in tables.read_rows("index", ["split"]))
    chosen = set(np.linspace(0, count - 1, min(count, most or count)).round().tolist())
    return (row for number, row in enumerate(read_split(split)) if number in chosen)


def is_segment(row: Record) -> bool:
    """Return whether a sample is one of timed notes, which has no bars."""
    return not row["meters"]


def with_audio(row: Record) -> Record:
    """Return a sample, having checked that it was rendered."""
    if not row["frames"]:
        raise KernscribeError(
            f"params.yaml: synthesize.splits: {row['id']} has no audio; add {row['split']} to them"
        )
    return row


def as_segment(row: Record) -> Record:
    """Return a sample as one of timed notes. A fragment of a score gets its notes as its label.

    Raises:
        KernscribeError: The fragment's timed notes are not known.
    """
    if is_segment(row):
        return row
    if row.get("notes") is None:
        raise KernscribeError(
            f"{row['id']} has no timed notes. Only a synthesised fragment has them, and only if "
            "this release made the index; `dvc repro features` makes it again"
        )
    return row | {"label": row["notes"], "meters": None}


def row_to_target(row: Record) -> Target:
    times = row.get("row_times", ())
    return Target(
        row["label"], row["meters"], row["tempos"], row["sharps"], times, row.get("notes")
    )


def read_spectrogram(row: Record, bins: int, root: Path = Path()) -> NDArray[np.float16]:
    spectrogram = np.empty((row["frames"], bins), DTYPE)
    read_frames(root / row["shard"], row["offset"], spectrogram)
    return spectrogram
