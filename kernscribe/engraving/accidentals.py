"""Decide which notes of a bar are printed with an accidental."""

from collections.abc import Sequence

from kernscribe.durations import Quarters
from kernscribe.pitch import LETTERS, Key, Pitch
from kernscribe.score import Layer, timed


def needed_accidentals(layers: Sequence[Layer], key: Key) -> set[tuple[Quarters, Pitch]]:
    """Return the offset and pitch of each note that needs one, in the layers of one staff."""
    signature = {letter: (key.sharps - index + 6) // 7 for index, letter in enumerate(LETTERS)}
    notes = [
        (offset, note.pitch)
        for layer in layers
        for offset, event in timed(layer)
        for note in event.notes
        if not note.tied_in
    ]
    in_force: dict[tuple[str, int], int] = {}
    needed = set()
    for offset, pitch in sorted(notes) if len(layers) > 1 else notes:
        position = pitch.letter, pitch.octave
        if pitch.alter != in_force.get(position, signature[pitch.letter]):
            needed.add((offset, pitch))
        in_force[position] = pitch.alter
    return needed
