"""Stage ``features``: one NPZ shard of spectrograms a score, and an index of the samples."""

import io
import json
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from kernscribe.features.spectrogram import SpectrogramSettings, audio_to_spectrogram
from kernscribe.io.kern.labels import label_voices
from kernscribe.io.process import run_stage
from kernscribe.performance import (
    PlayedNote,
    label_to_notes,
    notes_to_label,
    parts_to_label,
    segment,
)
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.params import Params
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.cache import CachedResult, ResultCache
from kernscribe.project.storage.layout import DATA, damaged_file_error
from kernscribe.project.storage.shards import DTYPE, arrays_to_shard
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute

INDEX = {
    "id": str,
    "score": str,
    "work": str,
    "composer": str,
    "split": str,
    "performance": str,
    "recording": str,
    "real": bool,
    "shard": str,
    "checksum": str,
    "member": str,
    "first_frame": int,
    "frames": int,
    "offset": int,
    "seconds": float,
    "bar_times": list[float],
    "row_times": list[float],
    "meters": list[str],
    "tempos": list[float],
    "sharps": int,
    "label": str,
    "notes": str,
}
"""`notes` holds the timed notes of each part of a synthesised fragment of a score."""
_EDGE = 0.001
"""A note that reaches no more than this many seconds past a barline is not in the bar beyond."""


class Job(NamedTuple):
    """A score's takes, and their FLAC unless the worker can read that for itself."""

    key: str
    flac: bytes | None
    takes: list[Record]
    settings: SpectrogramSettings


def _checked(takes: list[Record]) -> Path:
    """Return the FLAC that holds these takes, if it is intact."""
    path = Path(takes[0]["audio"])
    if not path.exists() or file_checksum(path) != takes[0]["checksum"]:
        raise damaged_file_error(path, "synthesize", "its checksum has changed")
    return path


def _spectrograms(job: Job) -> Iterator[NDArray[np.float16]]:
    """Yield each take's spectrogram. A take that was not rendered has no frames."""
    nothing = np.zeros((0, job.settings.bins), DTYPE)
    if not any(take["samples"] for take in job.takes):
        yield from [nothing] * len(job.takes)
        return
    with soundfile.SoundFile(io.BytesIO(job.flac) if job.flac else _checked(job.takes)) as file:
        for take in job.takes:
            audio = file.read(take["samples"], dtype="float32")
            if file.samplerate != job.settings.sample_rate:
                audio = soxr.resample(audio, file.samplerate, job.settings.sample_rate)
            yield audio_to_spectrogram(audio, job.settings).astype(DTYPE) if len(audio) else nothing


def compute_shard(job: Job) -> CachedResult:
    """Return a score's shard, with each take's member, byte offset and frames as metadata."""
    spectrograms = {f"take{number}": each for number, each in enumerate(_spectrograms(job))}
    shard, offsets = arrays_to_shard(spectrograms)
    return CachedResult(
        job.key, shard, [(name, offsets[name], len(s)) for name, s in spectrograms.items()]
    )


def locate_sample(
    sample: Record, take: Record, member: tuple[str, int, int], settings: SpectrogramSettings
) -> Record:
    """Return a sample's row: the frames of its take from its first barline to its last.

    A segment of timed notes has no barlines, and gives its own seconds.
    """
    name, offset, frames = member
    if is_segment := sample["bars"] is None:
        times = [sample["from_second"], sample["to_second"]]
    else:
        times = take["bar_times"][sample["start"] : sample["start"] + sample["bars"] + 1]
    first = (math.floor if is_segment else round)(times[0] * settings.frame_rate)
    if frames:
        first = min(frames - 1, first)
    stop = min(frames, max(first, int(times[-1] * settings.frame_rate)) + 1)
    rows = slice(*(bisect_left(take["row_times"], time) for time in (times[0], times[-1])))
    early = first / settings.frame_rate - times[0]
    if is_segment and early:  # Its notes are timed from its first frame.
        notes = segment(label_to_notes(sample["label"]), early, math.inf)
        sample = {**sample, "label": notes_to_label(notes)}
    return {
        **sample,
        "member": name,
        "first_frame": first,
        "frames": max(0, stop - first),
        "offset": offset + first * settings.bins * DTYPE.itemsize,
        "seconds": times[-1] - times[0],
        "bar_times": times,
        "row_times": [round(time - times[0], 3) for time in take["row_times"][rows]],
    }


def _played_notes() -> Callable[[Record], list[list[PlayedNote]]]:
    """Return a function that gives each part's notes of a take. Takes must come in their order."""
    columns = ["performance", "voice", *PlayedNote._fields]
    groups = groupby(tables.read_rows("notes", columns), itemgetter("performance"))
    pending = next(groups, None)

    def of_take(take: Record) -> list[list[PlayedNote]]:
        nonlocal pending
        parts: list[list[PlayedNote]] = []
        if pending and pending[0] == take["performance"]:
            for _, voice, *note in map(itemgetter(*columns), pending[1]):
                parts += [[] for _ in range(voice + 1 - len(parts))]
                parts[voice].append(PlayedNote(*note))
            pending = next(groups, None)
        return parts

    return of_take


def timed_parts(row: Record, parts: list[list[PlayedNote]], frame_rate: float) -> str | None:
    """Return the label of the notes that sound in a fragment, timed from its first frame."""
    if row["real"]:
        return None
    start, stop = row["bar_times"][0] + _EDGE, row["bar_times"][-1] - _EDGE
    zero, voices = row["first_frame"] / frame_rate, label_voices(row["label"])
    within = ([n for n in part if n.offset > start and n.onset < stop] for part in parts)
    own = [segment(part, zero, row["bar_times"][-1]) for part in within]
    return parts_to_label([*own, *[[]] * (voices - len(own))])


def _job(key: str, takes: list[Record], settings: SpectrogramSettings, compute: Compute) -> Job:
    return Job(key, _checked(takes).read_bytes() if compute.scheduler else None, takes, settings)


def main() -> None:
    params = Params()
    settings = params.of_system("features", SpectrogramSettings)
    compute = params.get("compute", Compute)
    cache = ResultCache("features", params.corpus)
    keys: dict[str, str] = {}

    def jobs() -> Iterator[tuple[str, Callable[[], Job]]]:
        for score, takes in tables.read_by_score("takes"):
            keys[score] = key = cache.key(takes, settings)
            yield key, partial(_job, key, takes, settings, compute)

    cache.fill(compute_shard, jobs, compute)
    outputs.clear("features")
    with tables.writing("index", INDEX, notes={"features": json.dumps(asdict(settings))}) as index:
        played = _played_notes()
        by_score = zip(tables.read_by_score("takes"), tables.read_by_score("samples"), strict=True)
        for (score, takes), (_, samples) in by_score:
            path = DATA / "features/shards" / f"{score}.npz"
            checksum, members = cache.deliver(keys[score], path)
            found = {t["performance"]: (t, m) for t, m in zip(takes, members, strict=True)}
            shard = {"shard": path.as_posix(), "checksum": checksum}
            rows = [locate_sample(s, *found[s["performance"]], settings) | shard for s in samples]
            if rows[0]["bars"] is not None:
                parts = {take["performance"]: played(take) for take in takes}
                for row in rows:
                    row["notes"] = timed_parts(row, parts[row["performance"]], settings.frame_rate)
            index(rows)
    cache.prune(compute)


if __name__ == "__main__":
    run_stage("pipeline.features")
