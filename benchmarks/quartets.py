"""``python -m benchmarks.quartets FOLDER``: check ``quartets_2019`` against its authors' own files.

FOLDER holds what their program makes. This compares the project's test fragments with their labels.
Then it renders their MIDI files with the ``fluidsynth`` program, transcribes each with no hints,
and scores the results against their labels, so that neither our synthesis nor our labels count.
"""

import argparse
import json
import subprocess
import tempfile
import zipfile
from collections import defaultdict
from pathlib import Path

from kernscribe.errors import AudioError, KernscribeError
from kernscribe.io import atomic
from kernscribe.io.kern.labels import BARLINE, score_to_label
from kernscribe.io.process import run
from kernscribe.io.progress import progress_bar
from kernscribe.metrics.rates import UNITS, Errors, count_errors
from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import MODEL, RESULTS
from kernscribe.transcription.transcriber import Transcriber
from pipeline.synthesis.soundfonts import find_soundfont

_FLUIDSYNTH = ("fluidsynth", "-niq", "-r", "22050", "-o", "synth.dynamic-sample-loading=1")
"""The program with its default sound. It loads only the samples that it needs, which is quicker."""


def read_labels(folder: Path, split: str) -> dict[str, str]:
    """Return the label of each fragment that the authors score, by its name."""
    rows = map(json.loads, (folder / f"{split}.jsonl").read_text("utf-8").splitlines())
    return {row["name"]: row["label"] for row in rows if row["scored"]}


def compare_labels(theirs: dict[str, str], split: str) -> dict[str, object]:
    rows = (row for row in tables.read_rows("samples") if row["split"] == split)
    ours = {row["id"].replace("/", "-"): row["label"] for row in rows}
    unequal = sorted(name for name in ours | theirs if ours.get(name) != theirs.get(name))
    equal = sum(ours.get(name) == label for name, label in theirs.items())
    return {"theirs": len(theirs), "ours": len(ours), "equal": equal, "unequal": unequal}


def transcribe_midi(midi: bytes, transcriber: Transcriber) -> str:
    """Return the label of what a model hears when the ``fluidsynth`` program plays a file."""
    with tempfile.TemporaryDirectory() as scratch:
        source, audio = Path(scratch, "fragment.mid"), Path(scratch, "fragment.wav")
        source.write_bytes(midi)
        files = (audio, find_soundfont("FluidR3_GM.sf2"), source)
        subprocess.run([*_FLUIDSYNTH, "-F", *files], check=True, capture_output=True)
        try:
            return f"{score_to_label(transcriber(audio))}\n{BARLINE}"
        except AudioError:  # It heard nothing, so every word is missing.
            return ""


def measure(archive: Path, labels: dict[str, str], model: Path) -> dict[str, float]:
    transcriber = Transcriber(model=model, voices=4)
    errors: defaultdict[str, list[Errors]] = defaultdict(list)
    with zipfile.ZipFile(archive) as files, progress_bar(labels.items(), "transcribe") as bar:
        for name, label in bar:
            estimate = transcribe_midi(files.read(f"{name}.mid"), transcriber)
            for metric in UNITS:
                errors[metric].append(count_errors(label, estimate, metric))
    return {metric: round(Errors.total(each).percent, 2) for metric, each in errors.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quartets")
    parser.add_argument("folder", type=Path, help="holds test.jsonl and test-midi.zip")
    parser.add_argument("--model", type=Path, default=MODEL, help="default: %(default)s")
    parser.add_argument("--split", choices=("test", "validation"), default="test")
    arguments = parser.parse_args()
    folder, split = arguments.folder, arguments.split
    archive = folder / f"{split}-midi.zip"
    if not (archive.is_file() and (folder / f"{split}.jsonl").is_file()):
        raise KernscribeError(f"{folder} must hold {split}.jsonl and {archive.name}")
    labels = read_labels(folder, split)
    results = {
        "labels": compare_labels(labels, split),
        "transcribed": measure(archive, labels, arguments.model),
    }
    atomic.write_json(RESULTS / "quartets.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
