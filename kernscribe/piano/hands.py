"""Share the notes between the staves: few ledger lines, and what two hands can reach."""

from collections.abc import Iterator
from typing import NamedTuple

from kernscribe.piano.placed import Placed, cheapest
from kernscribe.piano.tuning import T

_FINGERS = 5
_WIDTH = 10


class Hand(NamedTuple):
    """Where a hand has been of late; and its last chord's second, outer pitches and release."""

    centre: float
    second: float = -10
    low: int = 0
    high: int = 0
    release: float = 0


Hands = tuple[Hand, Hand]


def _play(hand: Hand, notes: list[Placed], side: int, onset: float) -> tuple[float, Hand]:
    """Return what these notes cost the left hand (`side` -1) or the right, and the hand after."""
    if not notes:
        return T.idle * (hand.release < onset), hand
    low, high, second = notes[0].midi, notes[-1].midi, notes[0].second
    middle, wait = (low + high) / 2, second - hand.second
    cost = T.reach * max(0, high - low - 12) ** 1.5 + T.wide * (high - low) + 3 * max(0, len(notes) - _FINGERS + 1)
    cost += T.ledger * sum(max(0, side * (T.middle - note.midi) + T.margin) for note in notes)
    cost += T.move * abs(middle - hand.centre) / (1 + T.wait * wait)
    if hand.low:
        stretch = max(high, hand.high) - min(low, hand.low)
        cost += T.leap * max(0, stretch - 12) / (1 + 5 * wait)
        if hand.release > onset + 0.2:
            cost += T.held + T.heldfar * min(8, max(0, stretch - 12))
    centre = hand.centre + T.follow_hand * (middle - hand.centre)
    return cost, Hand(centre, second, low, high, max(note.release for note in notes))


def _ways(hands: Hands, chord: list[Placed]) -> Iterator[tuple[float, Hands, int]]:
    onset = float(chord[0].onset)
    for split in range(len(chord) + 1):
        if len(chord) > 2 * _FINGERS and abs(2 * split - len(chord)) > _FINGERS:
            continue
        below, left = _play(hands[0], chord[:split], -1, onset)
        above, right = _play(hands[1], chord[split:], 1, onset)
        crossing = T.cross * max(0, left.centre - right.centre + T.apart)
        yield below + above + crossing, (left, right), split


def split_hands(chords: list[list[Placed]]) -> tuple[list[list[Placed]], list[list[Placed]]]:
    """Return the lower staff's chords, and the upper's."""
    splits = cheapest(chords, (Hand(50), Hand(70)), _ways, lambda h: (h[0][2:4], h[1][2:4]), _WIDTH)
    pairs = list(zip(chords, splits, strict=True))
    return [c[:n] for c, n in pairs if n], [c[n:] for c, n in pairs if n < len(c)]
