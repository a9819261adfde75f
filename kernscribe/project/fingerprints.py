"""Hashes of values, files and code, which serve as random seeds and as cache keys."""

import hashlib
import importlib
import json
import sys
from collections.abc import Iterable
from pathlib import Path


def fingerprint(*parts: object) -> str:
    """Return a hash of values that JSON, or else `repr`, can write."""
    text = json.dumps(parts, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def seed_for(*parts: object) -> int:
    """Return a 63-bit seed that depends on `parts` and on nothing else."""
    return int(fingerprint(*parts), 16) >> 65


def bytes_checksum(data: bytes) -> str:
    """Return what `file_checksum` gives for a file of these bytes."""
    return hashlib.sha256(data).hexdigest()[:32]


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def loaded_modules() -> list[str]:
    """Return the names of this project's modules that have been imported."""
    return sorted(m for m in sys.modules if m.split(".")[0] in ("kernscribe", "pipeline", "model"))


def code_fingerprint(modules: Iterable[str]) -> str:
    """Return a hash of these modules' source."""
    files = (importlib.import_module(name).__file__ for name in modules)
    return fingerprint([file_checksum(Path(file)) for file in files if file])
