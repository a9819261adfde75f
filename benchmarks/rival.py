"""Spotify's basic-pitch, run by its own command on its ONNX model.

It is installed apart, since its metadata asks for a TensorFlow that it does not need.
"""

import os
import subprocess
import sys
from pathlib import Path

from kernscribe.errors import KernscribeError
from kernscribe.project.storage.layout import work_path

_PACKAGES = (
    "basic-pitch==0.4.0",
    "resampy==0.4.2",
    "pretty_midi==0.2.11.post0",
    "setuptools<80",
    "importlib_resources",
)
_FOLDER = work_path("basic-pitch")


def install() -> None:
    if not _FOLDER.is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        _run([*pip, str(_FOLDER), *_PACKAGES])


def basic_pitch(audio: list[Path], folder: Path) -> list[Path]:
    """Transcribe files of different names into `folder`, and return the MIDI files."""
    command = [sys.executable, "-m", "basic_pitch.predict", "--model-serialization", "onnx"]
    _run([*command, str(folder), *map(str, audio)])
    return [folder / f"{path.stem}_basic_pitch.mid" for path in audio]


def _run(command: list[str]) -> None:
    environment = os.environ | {"PYTHONPATH": str(_FOLDER)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise KernscribeError(f"basic-pitch failed: {(done.stdout + done.stderr)[-1000:]}")
