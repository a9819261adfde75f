"""Group the notes that were struck together, and trim overlaps that are only legato."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.performance import PlayedNote

GAP = 0.035
"""The longest time from one note of a chord to the next, in seconds."""
SPREAD = 0.09
"""The longest time from a chord's first note to its last, in seconds."""
SPURIOUS = 0.3
"""Two notes are merely legato if their overlap's shares of them add up to less than this."""

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Chords(NamedTuple):
    """Arrays by note, in order of onset; then each chord's first note, and its mean onset."""

    onsets: Floats
    offsets: Floats
    pitches: Integers
    chord: Integers
    firsts: Integers
    times: Floats


def group_chords(notes: Sequence[PlayedNote]) -> Chords:
    """`notes` are in order of onset. A single note is a chord too."""
    firsts, last = [0], notes[0].onset
    for number, note in enumerate(notes):
        if note.onset - last > GAP or note.onset - notes[firsts[-1]].onset > SPREAD:
            firsts.append(number)
        last = note.onset
    onsets, offsets, pitches, _ = np.array(notes, float).T
    sizes = np.diff([*firsts, len(notes)])
    chord, times = np.arange(len(firsts)).repeat(sizes), np.add.reduceat(onsets, firsts) / sizes
    return Chords(onsets, offsets, pitches.astype(int), chord, np.array(firsts), times)


def near_in_pitch(chords: Chords) -> NDArray[np.bool_]:
    """Return whether each chord has a note within a tone of one in the chord before."""
    keys = np.zeros((len(chords.times) + 1, 128 + 4), bool)
    keys[chords.chord[:, None] + 1, chords.pitches[:, None] + np.arange(5)] = True
    return np.logical_or.reduceat(keys[chords.chord, chords.pitches + 2], chords.firsts)


def without_spurious_overlaps(notes: Sequence[PlayedNote]) -> list[PlayedNote]:
    """End a note where a later one starts, if their overlap is a small share of both.

    The two shares must add up to less than `SPURIOUS` (Cogliati et al. 2016).
    """
    onsets = [note.onset for note in notes]
    trimmed = []
    for note in notes:
        length, stop = note.offset - note.onset, bisect_left(onsets, note.offset)
        start = max(stop - 16, bisect_left(onsets, note.offset - SPURIOUS * length))
        for later in notes[start:stop]:
            overlap = note.offset - later.onset
            if overlap / length + overlap / (later.offset - later.onset) < SPURIOUS:
                note = note._replace(offset=later.onset)
                break
        trimmed.append(note)
    return trimmed
