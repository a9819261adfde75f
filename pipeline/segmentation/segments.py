"""Cut a piece into segments of equal length."""

import re
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from kernscribe.project.params import Section
from kernscribe.project.storage.tables import Record
from pipeline.corpora.works import name_to_work

_SHORTEST = 0.5
"""A piece's last segment is left out if it is under this many seconds long and holds no onset."""
_BWV = re.compile(r"bwv[-_ ]?([0-9]+)", re.IGNORECASE)


class Segments(Section):
    seconds: Annotated[float, Field(ge=1, le=60)] = 10
    hop: Annotated[float, Field(ge=0.1)] = 5


def piece_to_work(piece: Record, rule: str) -> str:
    """Return a piece's work. By ``name``, a prelude and fugue of one BWV number are one."""
    name: str = piece["work"] or piece["score"]
    if rule == "file" or piece["recording"] or piece["split"]:
        return name
    return f"bwv{number[1]}" if (number := _BWV.search(name)) else name_to_work(name)


def cut_segments(piece: Record, work: str, split: str, params: Segments) -> Iterator[Record]:
    """Yield a piece's segments. Held-out ones never overlap, and cover every note.

    Training segments start every `hop` seconds, and each holds an onset.
    """
    onsets, total = np.array(piece["onsets"]), piece["seconds"]
    for number, start in enumerate(
        np.arange(0, total, params.hop if split == "train" else params.seconds).tolist()
    ):
        stop = min(total, start + params.seconds)
        if ((onsets >= start) & (onsets < stop)).any() or (
            split != "train" and stop - start >= _SHORTEST
        ):
            yield {
                "id": f"{piece['score']}@{number}",
                "score": piece["score"],
                "work": work,
                "composer": piece["composer"] or "",
                "split": split,
                "seconds": stop - start,
                "from_second": start,
                "to_second": stop,
            }
        if stop == total:
            return
