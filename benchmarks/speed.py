"""Time the whole ``transcribe`` command, start-up included, beside basic-pitch's."""

import statistics
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import rival
from benchmarks.project import run_module
from kernscribe.io.audio import audio_blocks

RATE = 22050
"""The sample rate of the timed WAV files, which is basic-pitch's own."""
LONG_MINUTES = 20
"""The length of the file on which the two programs are compared."""


def measure_speed(recordings: list[Path], scratch: Path) -> dict[str, float]:
    """Play the recordings one after another, for 30 s, for `LONG_MINUTES` and for an hour."""
    parts = (np.concatenate(list(audio_blocks(path, RATE))) for path in recordings)
    music = np.concatenate([part / np.abs(part).max() for part in parts])

    def saved(seconds: int) -> Path:
        path = scratch / f"{seconds}.wav"
        soundfile.write(path, np.resize(music, seconds * RATE), RATE)
        return path

    def ours(path: Path, *, watch_memory: bool = False) -> tuple[float, float]:
        arguments = "kernscribe", "transcribe", str(path), "-o", str(scratch / "out.musicxml")
        return run_module(*arguments, watch_memory=watch_memory)

    short, long = saved(30), saved(60 * LONG_MINUTES)
    started = time.perf_counter()
    rival.basic_pitch([long], scratch)[0].unlink()
    theirs, seconds = time.perf_counter() - started, ours(long)[0]
    hour, megabytes = ours(saved(3600), watch_memory=True)
    results = {
        "seconds_for_30_s": statistics.median(ours(short)[0] for _ in range(5)),
        "seconds_for_long": seconds,
        "basic_pitch_seconds_for_long": theirs,
        "times_basic_pitch": theirs / seconds,
        "seconds_for_an_hour": hour,
        "megabytes_for_an_hour": megabytes,
    }
    return {name: round(value, 2) for name, value in results.items()}
