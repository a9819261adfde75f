"""``python -m model.two_stages``: train ``parts`` and then ``notator``, into one model folder.

Each is an ordinary DVC experiment. The first one's model is kept under a name that holds its
checksum, because DVC sees only that name when the second one exports it.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from kernscribe.errors import KernscribeError
from kernscribe.io.process import run
from kernscribe.project.fingerprints import file_checksum, fingerprint
from kernscribe.project.storage.layout import METRICS, MODEL
from kernscribe.transcription.model_folder import CARD, GRAPH

KEPT = Path("models")
"""The folder in which each first stage is kept."""


def experiment(settings: list[str], *targets: str) -> None:
    options = [word for setting in settings for word in ("-S", setting)]
    if subprocess.run([sys.executable, "-m", "dvc", "exp", "run", *targets, *options]).returncode:
        raise KernscribeError("DVC stopped, for the reason above; the same command carries on")


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m model.two_stages", description="Train parts and then notator, into one model."
    )
    parser.add_argument(
        "-S",
        dest="settings",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="set a parameter for both stages, as with dvc exp run",
    )
    settings = parser.parse_args().settings
    experiment([*settings, "system=parts"], "evaluate")
    checksum = fingerprint([file_checksum(MODEL / name) for name in (CARD, GRAPH)])
    hearing = KEPT / f"parts-{checksum[:8]}"
    hearing.mkdir(parents=True, exist_ok=True)
    for path in (MODEL / CARD, MODEL / GRAPH, METRICS):
        shutil.copyfile(path, hearing / path.name)
    experiment([*settings, "system=notator", f"export.hearing={hearing.as_posix()}"])
    print(f"{MODEL} holds both stages. The first alone is in {hearing}, with its metrics.")


if __name__ == "__main__":
    run(main)
