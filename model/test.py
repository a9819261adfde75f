"""``python -m model.test MODEL``: evaluate any model folder on the project's present corpus."""

import argparse
from pathlib import Path
from typing import Any

from kernscribe.io.process import run
from kernscribe.project.fingerprints import fingerprint
from kernscribe.project.params import Params
from kernscribe.project.storage.layout import METRICS, RESULTS
from kernscribe.transcription.model_folder import PACKAGED, PACKAGED_NOTES
from model.evaluation.held_out import load_model
from model.evaluation.results import write_results

_PACKAGED = {"packaged-rows": PACKAGED, "packaged-notes": PACKAGED_NOTES}


def main() -> None:
    parser = argparse.ArgumentParser("python -m model.test", description=__doc__.partition(": ")[2])
    parser.add_argument("model", help=f"a model's folder, or {' or '.join(_PACKAGED)}")
    parser.add_argument("-o", "--output", type=Path, help="the folder for the results")
    arguments, params = parser.parse_args(), Params()
    folder = _PACKAGED.get(arguments.model, Path(arguments.model))
    name = arguments.model if arguments.model in _PACKAGED else folder.resolve().name
    card = load_model(folder).card
    sound = params.of_corpus("sound", dict[str, Any])
    synthesis = params.get("synthesize", dict[str, Any])
    sound |= {key: value for key, value in synthesis.items() if key != "splits"}
    names = {"model": name, "trained_on": card.get("corpus"), "sound": sound}
    default = RESULTS / "tests" / f"{name}-on-{params.corpus}-{fingerprint(sound)[:6]}"
    results = arguments.output or default
    write_results(folder, results, params, names=names)
    print(f"wrote {results / METRICS.name}")


if __name__ == "__main__":
    run(main)
