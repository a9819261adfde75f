"""What is simply counted in the corpus: each key's spellings, and each meter's customs."""

import math
from collections import defaultdict
from itertools import groupby
from operator import attrgetter
from statistics import fmean

import numpy as np

from kernscribe.io.musicxml.note_list import NoteList
from kernscribe.notation.rhythm.meter import METERS
from kernscribe.notation.statistics import REACH

_BARS = 12
"""So many bars at each end of a piece are taken to be in its key."""
_OPENING = 32
"""The bars of a piece in which its meter's chords are counted."""


def count_spellings(sheets: list[NoteList]) -> dict[str, list[float]]:
    """A piece counts if its signature never changes, and its last bass is a tonic of that."""
    counts = np.ones((2, 2 * REACH + 1)) / 4
    for notes, bars in sheets:
        last = min(note.pitch for note in notes if note.bar == notes[-1].bar).fifths
        if len({bar.sharps for bar in bars}) == 1 and last - bars[0].sharps in (0, 3):
            ends = [n for n in notes if not _BARS <= n.bar < len(bars) - _BARS]
            steps = np.array([note.pitch.fifths - last for note in ends])
            np.add.at(counts[int(last != bars[0].sharps)], steps[abs(steps) <= REACH] + REACH, 1)
    shares = counts / counts.sum(axis=1, keepdims=True)
    return {
        mode: [float(f"{share:.3g}") for share in row]
        for mode, row in zip(("major", "minor"), shares, strict=True)
    }


def count_meters(sheets: list[NoteList]) -> dict[str, dict[str, float]]:
    """Return each meter's share of the pieces, and its usual chords a quarter.

    Each is smoothed with one more piece, which is like the mean of them all.
    """
    densities = defaultdict(list)
    for notes, bars in sheets:
        meter, run = next(groupby(bars[:_OPENING], attrgetter("meter")))
        opening = list(run)
        onsets = {note.onset for note in notes if note.bar < len(opening)}
        densities[meter].append(math.log(len(onsets) / sum(bar.length for bar in opening)))
    usual = fmean(density for each in densities.values() for density in each)
    return {
        str(meter): {
            "share": round((len(densities[meter]) + 1) / (len(sheets) + len(METERS)), 3),
            "chords": round(math.exp(fmean([*densities[meter], usual])), 2),
        }
        for meter in METERS
    }
