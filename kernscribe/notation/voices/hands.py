"""Share the notes between the staves: few ledger lines, and what two hands can reach."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from kernscribe._search import beam_search
from kernscribe.notation.placed import QuantisedNote

_FINGERS, _OCTAVE, _MIDDLE_C = 5, 12, 60
_LEDGER, _WIDE, _TOO_WIDE, _MOVE, _LEAP, _BUSY_FAR_OFF = 0.07, 0.08, 0.5, 0.075, 0.2, 0.6
"""Costs for each semitone: towards the other staff; of a chord's width; of that beyond an octave;
from the hand's place; of a leap beyond an octave; and of that while the hand holds a key."""
_TOO_MANY, _UNLIKE, _BUSY, _IDLE = 3.0, 0.8, 0.85, 0.3
_CROSSING, _APART = 0.15, 4
"""The cost of each semitone by which the hands are less than so many apart."""
_FOLLOWING = 0.85
_WIDTH = 10


class Hand(NamedTuple):
    """Where a hand has been; and its last chord's second, outer pitches and first release."""

    centre: float
    second: float = -10
    low: int = 0
    high: int = 0
    release: float = 0


Hands = tuple[Hand, Hand]


def _play(hand: Hand, notes: list[QuantisedNote], side: int, onset: float) -> tuple[float, Hand]:
    """Return what these notes cost the left hand (`side` -1) or the right, and the hand after."""
    if not notes:
        return _IDLE * (hand.release < onset), hand
    low, high, second = notes[0].midi, notes[-1].midi, notes[0].second
    middle, wait = (low + high) / 2, second - hand.second
    cost = _WIDE * (high - low) + _TOO_WIDE * max(0, high - low - _OCTAVE) ** 1.5
    cost += _TOO_MANY * max(0, len(notes) - _FINGERS + 1)
    lengths = [max(0.25, note.release - onset) for note in notes]
    cost += _UNLIKE * math.log2(max(lengths) / min(lengths))
    cost += _LEDGER * sum(max(0, side * (_MIDDLE_C - note.midi) + 4) for note in notes)
    cost += _MOVE * abs(middle - hand.centre) / (1 + 0.4 * wait)
    if hand.low:
        beyond = max(0, max(high, hand.high) - min(low, hand.low) - _OCTAVE)
        cost += _LEAP * beyond / (1 + 5 * wait)
        if hand.release > onset + 0.2:
            cost += _BUSY + _BUSY_FAR_OFF * min(8, beyond)
    centre = hand.centre + _FOLLOWING * (middle - hand.centre)
    return cost, Hand(centre, second, low, high, min(note.release for note in notes))


def _ways(hands: Hands, chord: list[QuantisedNote]) -> Iterator[tuple[float, Hands, int]]:
    onset = float(chord[0].onset)
    for split in range(len(chord) + 1):
        if len(chord) > 2 * _FINGERS and abs(2 * split - len(chord)) > _FINGERS:
            continue
        below, left = _play(hands[0], chord[:split], -1, onset)
        above, right = _play(hands[1], chord[split:], 1, onset)
        crossing = _CROSSING * max(0, left.centre - right.centre + _APART)
        yield below + above + crossing, (left, right), split


def split_hands(
    chords: list[list[QuantisedNote]],
) -> tuple[list[list[QuantisedNote]], list[list[QuantisedNote]]]:
    """Return the lower staff's chords, and the upper's."""
    splits = beam_search(
        chords, (Hand(50), Hand(70)), _ways, lambda h: (h[0][2:4], h[1][2:4]), _WIDTH
    )
    pairs = list(zip(chords, splits, strict=True))
    return [c[:n] for c, n in pairs if n], [c[n:] for c, n in pairs if n < len(c)]
