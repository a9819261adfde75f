"""``python -m benchmarks.stems FOLDER``: a model of single parts on Bach10's recorded stems.

As in Martínez-Sevilla et al. (2023), the network reads each recording in one pass, and its greedy
output is scored as it was written. Each stem is scored whole, and again cut at its barlines into
fragments like those of training.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from benchmarks.real import count_all
from benchmarks.recorded import STEMS, Recording, find_recordings
from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.process import run
from kernscribe.io.progress import QUIET
from kernscribe.metrics.rates import Errors
from kernscribe.project.storage.layout import MODEL, RESULTS
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.preprocessing import preprocess

_FRAGMENT_BARS = 4
"""A fragment has about this many bars."""


def fragment_spans(bars: int) -> list[tuple[int, int]]:
    """Return the start and stop of fragments of nearly equal length that cover so many bars."""
    count = max(1, round(bars / _FRAGMENT_BARS))
    return list(pairwise(bars * number // count for number in range(count + 1)))


def transcriptions(recording: Recording, model: TrainedModel) -> Iterator[tuple[str, str, str]]:
    """Yield ``whole`` or ``fragments``, a reference label, and the model's."""
    audio, score = preprocess(recording.audio, model.features, QUIET), recording.score
    rate, greedy = model.features.frame_rate, model.score_tokeniser.greedy
    yield "whole", score_to_label(score), greedy(model.log_probs(audio.spectrogram))
    barlines = [max(0, round((time - audio.start) * rate)) for time in recording.bar_times()]
    for start, stop in fragment_spans(len(score.bars)):
        log_probs = model.log_probs(audio.spectrogram[barlines[start] : barlines[stop]])
        yield "fragments", score_to_label(score.excerpt(start, stop)), greedy(log_probs)


def measure(recordings: list[Recording], model: TrainedModel) -> dict[str, dict[str, float]]:
    """Return each instrument's error rates, in per cent."""
    errors: defaultdict[tuple[str, str], list[Errors]] = defaultdict(list)
    for recording in recordings:
        for unit, reference, estimate in transcriptions(recording, model):
            for metric, count in count_all(reference, estimate).items():
                errors[recording.kind, f"{unit}_{metric}"].append(count)
    results: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for (kind, metric), counts in errors.items():
        results[kind][metric] = round(Errors.total(counts).percent, 1)
    return dict(results)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stems")
    parser.add_argument("folder", type=Path, help="holds bach10, violin and kern/chorales")
    parser.add_argument("--model", type=Path, default=MODEL, help="default: %(default)s")
    arguments = parser.parse_args()
    model = TrainedModel(arguments.model)
    if model.is_note_level or model.tokeniser.voices != 1:
        raise KernscribeError(
            f"{arguments.model} does not write single parts; train one with -S corpus=solos"
        )
    results = measure([r for r in find_recordings(arguments.folder) if r.kind in STEMS], model)
    atomic.write_json(RESULTS / "stems.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
