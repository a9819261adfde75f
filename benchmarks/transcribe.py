"""``python -m benchmarks.transcribe``: what is lost at the joins of a long recording's windows."""

import json
import random
import tempfile
from collections.abc import Iterable
from pathlib import Path

import soundfile

from benchmarks.held_out import CHORALES, MOVEMENTS, Piece, perform
from benchmarks.project import machine
from kernscribe import AudioError, Score
from kernscribe.io import atomic
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.process import run
from kernscribe.metrics.rates import Errors, count_errors
from kernscribe.project.params import Params
from kernscribe.project.storage.layout import RESULTS
from kernscribe.transcription.model_folder import PACKAGED
from kernscribe.transcription.transcriber import Transcriber
from pipeline.performance.passages import voice_pitches
from pipeline.segmentation.fragments import FragmentParams, draw_spans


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
    params, transcriber = Params().chosen("fragment", FragmentParams), Transcriber(model=PACKAGED)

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


def main() -> None:
    groups = {"chorales": [perform(name, tempo) for name, tempo in CHORALES.items()]}
    groups |= {name: [perform(name, tempo)] for name, tempo in MOVEMENTS.items()}
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        results = {
            "wer": {name: whole_and_in_fragments(group, scratch) for name, group in groups.items()},
            "machine": machine(),
        }
    atomic.write_json(RESULTS / "transcribe.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
