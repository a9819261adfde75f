"""``python -m benchmarks.real FOLDER``: a model on real recordings, with no hints."""

import argparse
import json
import tempfile
from collections import defaultdict
from pathlib import Path

import mido
import mir_eval
import numpy as np
from rapidfuzz.distance import Levenshtein

import kernscribe
from benchmarks import rival
from benchmarks.recorded import Recording, find_recordings
from kernscribe.io import atomic
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.process import run
from kernscribe.metrics.rates import Errors, count_errors
from kernscribe.project.storage.layout import RESULTS
from kernscribe.tokenisers.scores.decoupled import label_to_decoupled

TOLERANCES = (0.05, 0.1)
"""An onset is right within each of these many seconds."""

Notes = list[tuple[float, int]]


def midi_to_notes(path: Path) -> Notes:
    now, notes = 0.0, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on" and message.velocity:
            notes.append((now, message.note))
    return notes


def onset_f1(reference: Notes, estimate: Notes, tolerance: float) -> float:
    """Return mir_eval's note F1, on onsets and pitches alone."""
    arrays = []
    for notes in (reference, estimate):
        onsets, pitches = np.array(notes, float).reshape(-1, 2).T
        arrays += [np.column_stack([onsets, onsets + 1]), mir_eval.util.midi_to_hz(pitches)]
    scores = mir_eval.transcription.precision_recall_f1_overlap(
        *arrays, onset_tolerance=tolerance, offset_ratio=None
    )
    return float(scores[2])


def count_all(reference: str, estimate: str) -> dict[str, Errors]:
    """Count each kind of error. ``ser_decoupled`` is over the symbols of Martínez-Sevilla et al."""
    symbols = label_to_decoupled(reference), label_to_decoupled(estimate)
    errors = {metric: count_errors(reference, estimate, metric) for metric in ("wer", "ser")}
    return errors | {"ser_decoupled": Errors(Levenshtein.distance(*symbols), len(symbols[0]))}


def measure(recordings: list[Recording], model: Path | None, scratch: Path) -> dict[str, object]:
    """Return each kind of recording's error rates, pooled, and its mean F1."""
    links = [scratch / f"{number}{each.audio.suffix}" for number, each in enumerate(recordings)]
    for link, recording in zip(links, recordings, strict=True):
        link.symlink_to(recording.audio.resolve())
    errors: defaultdict[tuple[str, str], list[Errors]] = defaultdict(list)
    scores: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for recording, theirs in zip(recordings, rival.basic_pitch(links, scratch), strict=True):
        score = kernscribe.transcribe(recording.audio, model=model)
        kernscribe.write_score(score, scratch / "ours.mid")
        counted = count_all(score_to_label(recording.score), score_to_label(score))
        print(f"{recording.piece} {recording.kind}: WER {counted['wer'].percent:.1f}", flush=True)
        for metric, count in counted.items():
            errors[recording.kind, metric].append(count)
        for name, midi in (("f1", scratch / "ours.mid"), ("basic_pitch_f1", theirs)):
            for tolerance in TOLERANCES:
                f1 = onset_f1(recording.notes, midi_to_notes(midi), tolerance)
                scores[recording.kind, f"{name}_{1000 * tolerance:.0f}ms"].append(f1)
    results: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for (kind, metric), counts in errors.items():
        results[kind][metric] = round(Errors.total(counts).percent, 1)
    for (kind, metric), values in scores.items():
        results[kind][metric] = round(float(np.mean(values)), 3)
    return dict(results)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real")
    parser.add_argument("folder", type=Path, help="holds bach10, violin and kern/chorales")
    parser.add_argument("--model", type=Path, help="default: the packaged one")
    arguments = parser.parse_args()
    recordings = list(find_recordings(arguments.folder))
    rival.install()
    with tempfile.TemporaryDirectory() as scratch:
        results = measure(recordings, arguments.model, Path(scratch))
    atomic.write_json(RESULTS / "real.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
