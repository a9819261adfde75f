"""``python -m benchmarks.transcribe``: speed, memory, and what is lost at the joins."""

import json
import random
import statistics
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import rival
from benchmarks.held_out import CHORALES, MOVEMENTS, Piece, perform
from benchmarks.project import machine, run_module
from kernscribe import AudioError, Score, write_score
from kernscribe.io import atomic
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.process import run
from kernscribe.metrics.rates import Errors, count_errors
from kernscribe.project.params import Params
from kernscribe.project.storage.layout import RESULTS
from kernscribe.transcription.transcriber import Transcriber
from pipeline.performance.passages import voice_pitches
from pipeline.segmentation.fragments import FragmentParams, draw_spans

EXAMPLE = "bach/bwv255"
"""The chorale that is engraved as ``example.svg``."""
LONG_MINUTES = 20
"""Speed is compared with basic-pitch's on a recording of this many minutes."""


def errors_in(piece: Piece, bars: range, transcriber: Transcriber, scratch: Path) -> Errors:
    """Transcribe the audio of some bars alone. Voices that rest throughout are not expected."""
    start, stop = (round(piece.bar_times[bar] * piece.rate) for bar in (bars.start, bars.stop))
    soundfile.write(scratch / "cut.wav", piece.audio[start:stop], piece.rate, "FLOAT")
    excerpt: Score = piece.score.excerpt(bars.start, bars.stop)
    sounding = [voice for voice, pitches in enumerate(voice_pitches(excerpt)) if pitches]
    try:
        written = score_to_label(transcriber(scratch / "cut.wav"))
    except AudioError:
        written = ""
    return count_errors(score_to_label(excerpt.with_voices(sounding)), written, "wer")


def whole_and_in_fragments(pieces: list[Piece], scratch: Path) -> dict[str, float]:
    """Return the WER of the pieces whole, and of the same audio cut at barlines."""
    params, transcriber = Params().chosen("fragment", FragmentParams), Transcriber()

    def wer(spans: Iterable[tuple[Piece, range]]) -> float:
        errors = (errors_in(piece, bars, transcriber, scratch) for piece, bars in spans)
        return round(Errors.total(errors).percent, 1)

    wholes = [(piece, range(len(piece.score.bars))) for piece in pieces]
    fragments = (
        (piece, span)
        for piece, bars in wholes
        for span in draw_spans(bars, piece.bar_times, params, random.Random(0), overlap=False)
    )
    return {"whole": wer(wholes), "fragments": wer(fragments)}


def speed(pieces: list[Piece], scratch: Path) -> dict[str, float]:
    """Time the commands, start-up included, on the pieces played one after another."""
    music = np.concatenate([piece.audio for piece in pieces])

    def saved(seconds: int) -> Path:
        path, rate = scratch / f"{seconds}.wav", pieces[0].rate
        soundfile.write(path, np.resize(music / np.abs(music).max(), seconds * rate), rate)
        return path

    def ours(path: Path, *, watch_memory: bool = False) -> tuple[float, float]:
        arguments = "kernscribe", "transcribe", str(path), "-o", str(scratch / "out.musicxml")
        return run_module(*arguments, watch_memory=watch_memory)

    short, long = saved(30), saved(60 * LONG_MINUTES)
    rival.install()
    rival.basic_pitch([short], scratch)  # Its first run compiles code, which is not counted.
    started = time.perf_counter()
    rival.basic_pitch([long], scratch)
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


def main() -> None:
    chorales = {name: perform(name, tempo) for name, tempo in CHORALES.items()}
    groups = {"chorales": list(chorales.values())}
    groups |= {name: [perform(name, tempo)] for name, tempo in MOVEMENTS.items()}
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        soundfile.write(scratch / "take.wav", chorales[EXAMPLE].audio, chorales[EXAMPLE].rate)
        write_score(Transcriber()(scratch / "take.wav"), RESULTS / "example.svg")
        results = {
            "wer": {name: whole_and_in_fragments(group, scratch) for name, group in groups.items()},
            "speed": speed([piece for group in groups.values() for piece in group], scratch),
            "machine": machine(),
        }
    atomic.write_json(RESULTS / "transcribe.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
