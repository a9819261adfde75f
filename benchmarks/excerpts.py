"""``python -m benchmarks.excerpts FOLDER``: the notation of the first 30 s of real recordings.

The recordings are those that have a score: the violin movements, and Mozart's pieces in MAPS.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

import kernscribe
from benchmarks.asap import error_rate, place_errors, played_order
from benchmarks.recorded import Labelled, find_labelled
from kernscribe.io import atomic
from kernscribe.io.musicxml.note_list import NoteList, read_note_list
from kernscribe.io.process import run
from kernscribe.performance import PlayedNote
from kernscribe.project.storage.layout import RESULTS

SECONDS = 30
SONATAS = {"mz_331_3_ENSTDkCl": "sonata11-3", "mz_545_3_ENSTDkCl": "sonata15-3"}
"""The **kern edition's name for each of Mozart's pieces in MAPS."""
_AS_PLAYED = kernscribe.CleanOptions(repeats="play", keep_chords=True, keep_split_spines=True)


def as_note_list(score: kernscribe.Score, scratch: Path) -> NoteList:
    kernscribe.write_score(score, scratch / "score.musicxml")
    return read_note_list(scratch / "score.musicxml")


def same_passage(whole: NoteList, recording: Labelled) -> NoteList:
    """Return the notes of a score up to where the labelled notes of the excerpt end."""
    notes = sorted(PlayedNote(a, b, int(midi)) for a, b, midi in recording.notes if a < SECONDS)
    played = [midi for _, midi in played_order(notes)]
    written = [note.pitch.midi for note in whole.notes]
    end = min(range(1, 2 * len(played)), key=lambda n: Levenshtein.distance(written[:n], played))
    return NoteList(whole.notes[:end], whole.bars)


def measure(recording: Labelled, sheet: Path, scratch: Path) -> dict[str, float]:
    """Return the errors in pitch and place, with no hints and at best of five, and in spelling."""
    whole = as_note_list(kernscribe.clean_file(sheet, _AS_PLAYED).score, scratch)
    reference = same_passage(whole, recording)
    heard = kernscribe.analyse(recording.audio).revised(end=SECONDS)
    found = [as_note_list(each.score, scratch) for each in heard.alternatives(5)]
    return {
        "place_errors": place_errors(reference, found[0]),
        "best_of_five": min(place_errors(reference, estimate) for estimate in found),
        "spelling_errors": error_rate(*([n.pitch for n in s.notes] for s in (reference, found[0]))),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.excerpts")
    parser.add_argument("folder", type=Path, help="holds maps, singing, bach10, violin and kern")
    folder, results = parser.parse_args().folder, {}
    for recording in (*find_labelled(folder, "tune"), *find_labelled(folder, "report")):
        name, sheet = recording.audio.stem, recording.audio.with_suffix(".mxl")
        if name in SONATAS:
            sheet = folder / "kern/piano" / f"{SONATAS[name]}.krn"
        if sheet.exists():
            with tempfile.TemporaryDirectory() as scratch:
                results[name] = measure(recording, sheet, Path(scratch))
    rows = list(results.values())
    results["mean"] = {key: float(np.mean([row[key] for row in rows])) for key in rows[0]}
    rounded = {name: {k: round(v, 3) for k, v in row.items()} for name, row in results.items()}
    atomic.write_json(RESULTS / "excerpts.json", rounded)
    print(json.dumps(rounded, indent=2))


if __name__ == "__main__":
    run(main)
