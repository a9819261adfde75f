"""``python -m benchmarks.notate FOLDER``: `notate` on ASAP, beside MuseScore 3's MIDI import.

It measures each performance's opening, as guessed and as a user corrects it, then the whole of it,
and then the time taken. Every score is measured from the MusicXML file that was written.
"""

import argparse
import gc
import json
import os
import shutil
import subprocess
import time
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

import kernscribe
from benchmarks.asap import Annotated, measure, played_order, read_half
from benchmarks.corrections import measure_corrections, measure_edit_speed
from benchmarks.openings import measure_opening
from benchmarks.project import run_module
from kernscribe.errors import KernscribeError
from kernscribe.instruments import PIANO
from kernscribe.io import atomic
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.musicxml.note_list import read_note_list
from kernscribe.io.process import run
from kernscribe.io.progress import progress_bar
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.notation.notate import analyse_midi
from kernscribe.performance import PlayedNote
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.storage.layout import RESULTS, work_path

OUTPUT = RESULTS / "notate"
PARTS = ("openings", "corrections", "whole", "musescore", "speed")
"""The parts of the benchmark, any of which may be skipped."""


def musescore(midi: Path) -> Path:
    """Return MuseScore's score of a file. It is slow, so its results are kept."""
    output = work_path("musescore", f"{file_checksum(midi)}.musicxml")
    if not output.exists():
        if not (program := shutil.which("musescore3") or shutil.which("mscore3")):
            raise KernscribeError("MuseScore 3 was not found; run `sudo apt install musescore3`")
        output.parent.mkdir(parents=True, exist_ok=True)
        partial = output.with_name("partial.musicxml")
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        done = subprocess.run([program, "-o", partial, midi], env=environment, capture_output=True)
        if done.returncode:
            raise KernscribeError(f"{midi}: MuseScore failed: {done.stderr[-300:]!r}")
        partial.rename(output)
    return output


def measure_whole(piece: Annotated, system: str) -> dict[str, float]:
    """Return the figures of ``kernscribe`` or ``musescore`` on a whole performance."""
    if system == "musescore":
        path = musescore(piece.midi)
    else:
        path = OUTPUT / f"{piece.name}.musicxml"
        kernscribe.write_score(kernscribe.notate(piece.midi), path)
    played = played_order(read_midi(piece.midi).performance.notes)
    return measure(piece, read_note_list(path), played)


def _medley(pieces: list[Annotated], minutes: int) -> Path:
    """Write so many minutes of the performances, one after another, as a MIDI file."""
    notes: list[PlayedNote] = []
    for piece in cycle(pieces):
        if (start := notes[-1].offset if notes else 0) > 60 * minutes:
            break
        more = read_midi(piece.midi).performance.notes
        notes += [n._replace(onset=n.onset + start, offset=n.offset + start) for n in more]
    played = tuple(note for note in notes if note.onset < 60 * minutes)
    kernscribe.write_score(kernscribe.Score((), played=played), OUTPUT / "long.mid")
    return OUTPUT / "long.mid"


def measure_speed(pieces: list[Annotated]) -> dict[str, float]:
    """Return the seconds taken on the busiest playing: by the command, to notate, and to edit."""
    gc.freeze()  # Otherwise the collector would be timed on the references' many notes.
    busiest = sorted(pieces, key=lambda piece: -len(piece.sheet.notes) / np.ptp(piece.beats))
    analysis = analyse_midi(_medley(busiest, 3))
    analysis.notate()
    start = time.perf_counter()
    analysis.notate(meter="3/4")
    seconds = {"3 minutes anew": time.perf_counter() - start}
    for minutes in (10, 60):
        files = str(_medley(busiest, minutes)), "-o", str(OUTPUT / "long.musicxml")
        seconds[f"{minutes} minutes"] = run_module("kernscribe", "notate", *files)[0]
    seconds |= measure_edit_speed(_medley(busiest, 10))
    first = read_midi(_medley(busiest, 10)).performance.notes[:5000]
    for times in (1, 10):
        shifts = (copy * (first[-1].onset + 1) for copy in range(times))
        notes = [n._replace(onset=n.onset + s, offset=n.offset + s) for s in shifts for n in first]
        start = time.perf_counter()
        Analysis([Part(notes, PIANO)]).notate()
        seconds[f"{len(notes):,} notes"] = time.perf_counter() - start
    return {name: round(value, 3) for name, value in seconds.items()}


def _summary(pieces: list[Annotated], rows: list[dict[str, float]], name: str) -> dict[str, Any]:
    """Print and return the means over all the pieces, and over those played as written."""
    summary: dict[str, Any] = {}
    as_written = [row for piece, row in zip(pieces, rows, strict=True) if piece.is_as_written]
    for group, chosen in (("all", rows), ("as_written", as_written)):
        if chosen:
            summary[group] = {k: round(float(np.mean([r[k] for r in chosen])), 3) for k in rows[0]}
            print(f"{name}, {group} ({len(chosen)}): {json.dumps(summary[group])}", flush=True)
    return summary | {"pieces": {p.name: row for p, row in zip(pieces, rows, strict=True)}}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.notate")
    parser.add_argument("folder", type=Path, help="has NAME/{performance.mid,score.mxl,beats.txt}")
    parser.add_argument("--half", choices=("report", "tune"), default="report")
    parser.add_argument("--skip", choices=PARTS, nargs="+", default=(), help="parts to leave out")
    arguments = parser.parse_args()
    pieces = list(read_half(arguments.folder, arguments.half))
    if not pieces:
        raise KernscribeError(f"{arguments.folder} holds no NAME/performance.mid of that half")
    for part in (part for part in PARTS if part not in arguments.skip):
        if part == "speed":
            results = measure_speed(pieces)
            print(f"seconds: {json.dumps(results)}")
        else:
            rows = [_measure(part, piece) for piece in progress_bar(pieces, part)]
            results = _summary(pieces, rows, part)
        atomic.write_json(OUTPUT / f"{arguments.half}-{part}.json", results)


def _measure(part: str, piece: Annotated) -> dict[str, float]:
    if part == "openings":
        return measure_opening(piece, OUTPUT / "opening.musicxml")
    if part == "corrections":
        return measure_corrections(piece, OUTPUT / "opening.musicxml")
    return measure_whole(piece, "kernscribe" if part == "whole" else part)


if __name__ == "__main__":
    run(main)
