"""Share the notes between the staves: few ledger lines, and what two hands can reach."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from kernscribe._search import beam_search
from kernscribe.notation.placed import QuantisedNote

_FINGERS = 5
"""A hand has this many fingers."""
_OCTAVE = 12
"""A hand spans this many semitones with ease."""
_MIDDLE_C = 60
"""The MIDI pitch that lies between the two staves."""
_LEDGER_COST = 0.07
"""The cost of each semitone by which a note lies towards the other staff."""
_SPAN_COST = 0.08
"""The cost of each semitone that a chord spans."""
_STRETCH_COST = 0.5
"""The cost of a chord's semitones beyond an octave, which are raised to the power 1.5."""
_MOVE_COST = 0.075
"""The cost of each semitone by which a hand moves. It falls with the time that the hand has."""
_LEAP_COST = 0.2
"""The cost of each semitone beyond an octave that two chords in a row span together."""
_HOLDING_COST = 0.85
"""The cost of playing while the hand still holds a key."""
_HOLDING_STRETCH_COST = 0.6
"""The cost of each semitone beyond an octave between a held key and a new one."""
_EXTRA_NOTE_COST = 3.0
"""The cost of each note of a chord beyond the fourth."""
_UNEQUAL_LENGTH_COST = 0.8
"""The cost of each doubling between the shortest and the longest note of a hand's chord."""
_IDLE_COST = 0.3
"""The cost of a hand that neither plays nor holds a key."""
_HANDS_APART = 4
"""The right hand is expected to lie at least this many semitones above the left."""
_CROSSING_COST = 0.15
"""The cost of each semitone by which the hands are closer than that."""
_POSITION_UPDATE = 0.85
"""A hand's position moves by this share of the way to each chord that it plays."""
_BEAM_WIDTH = 10
"""The search keeps this many hypotheses."""


class Hand(NamedTuple):
    """A hand's position as a MIDI pitch, and its last chord's time, outer pitches and release."""

    centre: float
    second: float = -10
    low: int = 0
    high: int = 0
    release: float = 0


Hands = tuple[Hand, Hand]


def _play(hand: Hand, notes: list[QuantisedNote], side: int, onset: float) -> tuple[float, Hand]:
    """Return what these notes cost the left hand (`side` -1) or the right, and the hand after."""
    if not notes:
        return _IDLE_COST * (hand.release < onset), hand
    low, high, second = notes[0].midi, notes[-1].midi, notes[0].second
    middle, wait = (low + high) / 2, second - hand.second
    cost = _SPAN_COST * (high - low) + _STRETCH_COST * max(0, high - low - _OCTAVE) ** 1.5
    cost += _EXTRA_NOTE_COST * max(0, len(notes) - _FINGERS + 1)
    lengths = [max(0.25, note.release - onset) for note in notes]
    cost += _UNEQUAL_LENGTH_COST * math.log2(max(lengths) / min(lengths))
    cost += _LEDGER_COST * sum(max(0, side * (_MIDDLE_C - note.midi) + 4) for note in notes)
    cost += _MOVE_COST * abs(middle - hand.centre) / (1 + 0.4 * wait)
    if hand.low:
        beyond = max(0, max(high, hand.high) - min(low, hand.low) - _OCTAVE)
        cost += _LEAP_COST * beyond / (1 + 5 * wait)
        if hand.release > onset + 0.2:
            cost += _HOLDING_COST + _HOLDING_STRETCH_COST * min(8, beyond)
    centre = hand.centre + _POSITION_UPDATE * (middle - hand.centre)
    return cost, Hand(centre, second, low, high, min(note.release for note in notes))


def _successors(hands: Hands, chord: list[QuantisedNote]) -> Iterator[tuple[float, Hands, int]]:
    onset = float(chord[0].onset)
    for split in range(len(chord) + 1):
        if len(chord) > 2 * _FINGERS and abs(2 * split - len(chord)) > _FINGERS:
            continue
        below, left = _play(hands[0], chord[:split], -1, onset)
        above, right = _play(hands[1], chord[split:], 1, onset)
        crossing = _CROSSING_COST * max(0, left.centre - right.centre + _HANDS_APART)
        yield below + above + crossing, (left, right), split


def split_hands(
    chords: list[list[QuantisedNote]],
) -> tuple[list[list[QuantisedNote]], list[list[QuantisedNote]]]:
    """Return the lower staff's chords, and the upper's."""
    splits = beam_search(
        chords, (Hand(50), Hand(70)), _successors, lambda h: (h[0][2:4], h[1][2:4]), _BEAM_WIDTH
    )
    pairs = list(zip(chords, splits, strict=True))
    return [c[:n] for c, n in pairs if n], [c[n:] for c, n in pairs if n < len(c)]
