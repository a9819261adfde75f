"""``python -m benchmarks.real FOLDER``: `transcribe` on real recordings, beside basic-pitch.

Neither program gets any option. Both write MIDI, and both are measured from that file's note
numbers, without its pitch bends.
"""

import argparse
import json
import tempfile
from collections import defaultdict
from pathlib import Path

import mir_eval
import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

import kernscribe
from benchmarks import rival
from benchmarks.project import machine
from benchmarks.recorded import Labelled, find_labelled
from benchmarks.speed import measure_speed
from kernscribe.io import atomic
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.process import run
from kernscribe.metrics.rates import Errors, count_errors
from kernscribe.project.storage.layout import RESULTS
from kernscribe.tokenisers.scores.decoupled import label_to_decoupled

MEASURES: dict[str, dict[str, float | None]] = {
    "f1": {"onset_tolerance": 0.05, "offset_ratio": None},
    "f1_100ms": {"onset_tolerance": 0.1, "offset_ratio": None},
    "offset_f1": {"onset_tolerance": 0.05, "offset_ratio": 0.2},
}
"""mir_eval's options for each note F1. A pitch is right within 50 cents."""
_TIMED = ("piano", "singing", "mix")
"""The kinds of recording on which speed is measured."""

Notes = NDArray[np.float64]
"""A row for each note: its onset, its offset and its MIDI pitch."""


def midi_to_notes(path: Path) -> Notes:
    return np.array([note[:3] for note in read_midi(path).performance.notes])


def note_f1(reference: Notes, estimate: Notes, **options: float | None) -> float:
    """Return mir_eval's note F1, with one of the `MEASURES` as its options."""
    arrays = []
    for onsets, offsets, pitches in (reference.T, estimate.T):
        intervals = np.column_stack([onsets, np.fmax(offsets, onsets + 1e-3)])
        arrays += [intervals, mir_eval.util.midi_to_hz(pitches)]
    return float(mir_eval.transcription.precision_recall_f1_overlap(*arrays, **options)[2])


def count_all(reference: str, estimate: str) -> dict[str, Errors]:
    """Count each kind of error. ``ser_decoupled`` is over the symbols of Martínez-Sevilla et al."""
    symbols = label_to_decoupled(reference), label_to_decoupled(estimate)
    errors = {metric: count_errors(reference, estimate, metric) for metric in ("wer", "ser")}
    return errors | {"ser_decoupled": Errors(Levenshtein.distance(*symbols), len(symbols[0]))}


def measure(
    recordings: list[Labelled], model: Path | None, scratch: Path
) -> dict[str, dict[str, float]]:
    """Return each kind of recording's mean F1s, its share of right staves, and its error rates."""
    links = [scratch / f"{number}{each.audio.suffix}" for number, each in enumerate(recordings)]
    for link, recording in zip(links, recordings, strict=True):
        link.symlink_to(recording.audio.resolve())
    errors: defaultdict[tuple[str, str], list[Errors]] = defaultdict(list)
    means: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for (kind, audio, notes, staves, written), theirs in zip(
        recordings, rival.basic_pitch(links, scratch), strict=True
    ):
        score, ours = kernscribe.transcribe(audio, model=model), scratch / "ours.mid"
        kernscribe.write_score(score, ours)
        is_right = (score.voice_count, score.grand_staff) == (staves, kind == "piano")
        for group in (kind, "all"):
            means[group, "right_staves"].append(is_right)
        for prefix, midi in (("", ours), ("basic_pitch_", theirs)):
            for name, options in MEASURES.items():
                if not options["offset_ratio"] or not np.isnan(notes).any():
                    means[kind, prefix + name].append(
                        note_f1(notes, midi_to_notes(midi), **options)
                    )
        if written:
            for metric, count in count_all(score_to_label(written), score_to_label(score)).items():
                errors[kind, metric].append(count)
        print(f"{audio}: F1 {means[kind, 'f1'][-1]:.3f}, {score.voice_count} staves", flush=True)
    results: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for (kind, metric), values in means.items():
        results[kind][metric] = round(float(np.mean(values)), 3)
    for (kind, metric), counts in errors.items():
        results[kind][metric] = round(Errors.total(counts).percent, 1)
    return dict(results)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real")
    parser.add_argument("folder", type=Path, help="holds maps, singing, bach10, violin and kern")
    parser.add_argument("--model", type=Path, help="default: the packaged ones")
    parser.add_argument("--half", choices=("report", "tune"), default="report")
    parser.add_argument("--no-speed", action="store_true", help="do not time the two programs")
    arguments = parser.parse_args()
    recordings = list(find_labelled(arguments.folder, arguments.half))
    rival.install()
    with tempfile.TemporaryDirectory() as scratch:
        results = measure(recordings, arguments.model, Path(scratch))
        for kind in () if arguments.no_speed else results.keys() & _TIMED:
            files = [each.audio for each in recordings if each.kind == kind]
            results[kind] |= measure_speed(files, Path(scratch))
    atomic.write_json(RESULTS / "real.json", results | {"machine": machine()})
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
