"""``python -m pipeline.accents FOLDER``: write what `python -m model.accents` learns from.

``passages.npz`` holds every passage's ``notes`` end to end, with the columns of
`pipeline.accents.playing`; and for each passage, its number of notes (``sizes``), its meter
(``meters``) and the seconds of its quarter (``quarters``). ``statistics.json`` holds the spellings.
"""

import argparse
from pathlib import Path

import numpy as np

from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.io.progress import progress_bar
from pipeline.accents.corpus import read_corpus
from pipeline.accents.counting import count_spellings
from pipeline.accents.passages import Passages
from pipeline.accents.playing import perform
from pipeline.accents.sections import Section

_COUNTED = ("quartets", "chopin", "piano", "lieder")
"""The statistics are of these genres, whose signatures follow today's conventions."""


def write_passages(corpus: dict[str, list[Section]], count: int, path: Path) -> None:
    rng = np.random.default_rng(0)
    passages, notes, meters, quarters = Passages(corpus, rng), [], [], []
    for _ in progress_bar(range(count), "perform"):
        passage, quarter = passages.draw()
        notes.append(perform(passage, quarter, rng).astype(np.float32))
        meters.append(passage.meter)
        quarters.append(quarter)
    sizes = [len(each) for each in notes]
    with atomic.replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, notes=np.concatenate(notes), sizes=sizes, meters=meters, quarters=quarters)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pipeline.accents")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--passages", type=int, required=True)
    arguments, corpus = parser.parse_args(), read_corpus()
    counted = [section for genre in _COUNTED for section in corpus[genre]]
    statistics = {"spellings": count_spellings(counted)}
    atomic.write_json(arguments.folder / "statistics.json", statistics)
    write_passages(corpus, arguments.passages, arguments.folder / "passages.npz")


if __name__ == "__main__":
    run(main)
