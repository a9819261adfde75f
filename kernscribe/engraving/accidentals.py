"""Decide which notes of a bar are printed with an accidental."""

from collections.abc import Sequence
from operator import itemgetter

from kernscribe.durations import ticks_in_quarter
from kernscribe.pitch import LETTERS, Key, Pitch
from kernscribe.score import Layer


def signature_alter(letter: str, key: Key) -> int:
    """Return the sharps (negative for flats) that a key signature gives a letter."""
    return (key.sharps - LETTERS.index(letter) + 6) // 7


def needed_accidentals(layers: Sequence[Layer], key: Key) -> set[tuple[int, int, Pitch]]:
    """Return the layer, event index and pitch of each note that needs one, on one staff."""
    grid = ticks_in_quarter(event.duration for layer in layers for event in layer)
    notes = []
    for number, layer in enumerate(layers):
        tick = 0
        for index, event in enumerate(layer):
            ticks = event.duration.numerator * grid // event.duration.denominator
            moment = 2 * tick + bool(ticks)  # Grace notes come before their beat.
            notes += [(moment, number, index, n.pitch) for n in event.notes if not n.tied_in]
            tick += ticks
    in_force: dict[tuple[int, int], int] = {}
    needed = set()
    for _, number, index, pitch in sorted(notes, key=itemgetter(0)):
        alter, letter = divmod(pitch.fifths + 1, 7)
        position = letter, (pitch.midi - alter) // 12
        if alter != in_force.get(position, signature_alter(LETTERS[letter], key)):
            needed.add((number, index, pitch))
        in_force[position] = alter
    return needed
