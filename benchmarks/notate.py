"""``python -m benchmarks.notate FOLDER``: `notate` on ASAP, beside MuseScore 3's MIDI import.

Both write MusicXML, and both are measured from that file.
"""

import argparse
import os
import shutil
import subprocess
from collections import defaultdict
from itertools import cycle
from pathlib import Path

import numpy as np
from tqdm import tqdm

import kernscribe
from benchmarks.asap import Annotated, measure, read_half
from benchmarks.project import run_module
from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.musicxml.note_list import read_note_list
from kernscribe.io.process import run
from kernscribe.notation.rhythm.chords import group_chords
from kernscribe.performance import PlayedNote
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.storage.layout import RESULTS, work_path

OUTPUT = RESULTS / "notate"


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


def measure_both(piece: Annotated) -> dict[str, dict[str, float]]:
    notes, ours = read_midi(piece.midi).performance.notes, OUTPUT / f"{piece.name}.musicxml"
    kernscribe.write_score(kernscribe.notate(piece.midi), ours)
    chords = group_chords(notes)
    played = [(notes[n].onset, notes[n].midi) for n in np.lexsort((chords.pitches, chords.chord))]
    results = {}
    for name, path in (("kernscribe", ours), ("musescore", musescore(piece.midi))):
        sheet = read_note_list(path)
        is_whole = sorted(n.pitch.midi for n in sheet.notes) == sorted(n.midi for n in notes)
        results[name] = measure(piece, sheet, played) | {"every_note_once": is_whole}
    return results


def command_seconds(pieces: list[Annotated], minutes: int) -> float:
    """Time the whole command on so many minutes of the performances, one after another."""
    notes: list[PlayedNote] = []
    for piece in cycle(pieces):
        if (start := notes[-1].offset if notes else 0) > 60 * minutes:
            break
        more = read_midi(piece.midi).performance.notes
        notes += [n._replace(onset=n.onset + start, offset=n.offset + start) for n in more]
    played = tuple(note for note in notes if note.onset < 60 * minutes)
    kernscribe.write_score(kernscribe.Score((), played=played), OUTPUT / "long.mid")
    files = str(OUTPUT / "long.mid"), "-o", str(OUTPUT / "long.musicxml")
    return round(run_module("kernscribe", "notate", *files)[0], 1)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.notate")
    parser.add_argument("folder", type=Path, help="has NAME/{performance.mid,score.mxl,beats.txt}")
    parser.add_argument("--half", choices=("report", "tune"), default="report")
    arguments = parser.parse_args()
    pieces = list(read_half(arguments.folder, arguments.half))
    if not pieces:
        raise KernscribeError(f"{arguments.folder} holds no NAME/performance.mid of that half")
    by_piece = {piece.name: measure_both(piece) for piece in tqdm(pieces, mininterval=5)}
    means: defaultdict[str, dict[str, dict[str, float]]] = defaultdict(dict)
    for group, chosen in (("all", pieces), ("as_written", [p for p in pieces if p.is_as_written])):
        for system in ("kernscribe", "musescore") if chosen else ():
            rows = [by_piece[piece.name][system] for piece in chosen]
            figures = {key: round(float(np.mean([row[key] for row in rows])), 3) for key in rows[0]}
            means[group][system] = figures
            print(f"{group} ({len(chosen)}), {system}: {figures}")
    by_density = sorted(pieces, key=lambda p: -len(p.sheet.notes) / np.ptp(p.beats))
    seconds = {minutes: command_seconds(by_density, minutes) for minutes in (10, 60)}
    print(f"seconds, by minutes of the busiest playing: {seconds}")
    atomic.write_json(
        OUTPUT / f"{arguments.half}.json", {**means, "seconds": seconds, "pieces": by_piece}
    )


if __name__ == "__main__":
    run(main)
