"""Take monophonic lines out of any texture, and shape them for a voice or an instrument."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pipeline.performance.playing import MidiNote

_CHORD = 0.045
"""Notes that start within this many seconds of the first are one chord."""


def chords(notes: Sequence[MidiNote]) -> list[list[MidiNote]]:
    """Group notes that are in order of onset into chords, each from low to high."""
    groups: list[list[MidiNote]] = []
    for note in notes:
        if groups and note.onset - groups[-1][0].onset < _CHORD:
            groups[-1].append(note)
        else:
            groups.append([note])
    return [sorted(group, key=lambda note: note.midi) for group in groups]


def line(notes: Sequence[MidiNote], height: float = 1) -> list[MidiNote]:
    """Return one note of each chord, from the lowest at `height` 0 to the highest at 1."""
    chosen = [chord[round(height * (len(chord) - 1))] for chord in chords(notes)]
    ended = [a._replace(offset=min(a.offset, b.onset)) for a, b in pairwise(chosen)]
    return [note for note in ended + chosen[-1:] if note.offset > note.onset]


def at_pace(notes: Sequence[MidiNote], seconds: float) -> list[MidiNote]:
    """Change the tempo, by a factor of 8 at most, so that onsets are about `seconds` apart."""
    onsets = [chord[0].onset for chord in chords(notes[:80])]
    usual = np.quantile(np.diff(onsets), 0.4) if len(onsets) > 1 else seconds
    scale = float(np.clip(seconds / usual, 1 / 8, 8))
    return [note._replace(onset=note.onset * scale, offset=note.offset * scale) for note in notes]


def thinned(notes: Sequence[MidiNote], shortest: float) -> list[MidiNote]:
    """Drop each note of a line that follows the last within `shortest` seconds."""
    kept: list[MidiNote] = []
    for note in notes:
        if kept and note.onset - kept[-1].onset < shortest:
            kept[-1] = kept[-1]._replace(offset=max(kept[-1].offset, note.offset))
        else:
            kept.append(note)
    return kept


def in_range(
    notes: Sequence[MidiNote], lowest: int, highest: int, rng: np.random.Generator
) -> list[MidiNote]:
    """Transpose to a random place in a range of MIDI pitches, and fold the rest in by octaves."""
    low, high = np.quantile([note.midi for note in notes], [0.08, 0.92])
    shift = round(rng.uniform(*sorted((lowest - low, highest - high))))

    def folded(midi: int) -> int:
        return (
            lowest + (midi - lowest) % 12
            if midi < lowest
            else min(midi, highest - (highest - midi) % 12)
        )

    return [note._replace(midi=folded(note.midi + shift)) for note in notes]


def with_gaps(
    notes: Sequence[MidiNote], gaps: Sequence[float], longest_rest: float
) -> list[MidiNote]:
    """End each note its gap before the next, unless the rest after it exceeds `longest_rest`."""
    shaped = []
    for (note, following), gap in zip(pairwise(notes), gaps, strict=False):
        offset = following.onset - min(gap, 0.45 * (following.onset - note.onset))
        shaped.append(
            note if following.onset - note.offset > longest_rest else note._replace(offset=offset)
        )
    return shaped + list(notes[-1:])
