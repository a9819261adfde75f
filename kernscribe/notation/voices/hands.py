"""Share the notes between the staves: few ledger lines, and what two hands can reach."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from kernscribe._search import beam_search
from kernscribe.notation.barlines import QUARTER
from kernscribe.notation.voices.lengths import without_overlaps
from kernscribe.notation.voices.notes import Chord

_FINGERS = 5
"""A hand has this many fingers."""
_OCTAVE = 12
"""A hand spans this many semitones with ease."""
_LEDGER_COST = 0.07
"""The cost of each semitone by which a note lies towards the other staff."""
_FAR = 24
"""A note so many semitones towards the other staff belongs there, whichever hand plays it."""
_FAR_COST = 0.5
"""The cost of each semitone beyond that."""
_SPAN_COST = 0.08
"""The cost of each semitone that a chord spans."""
_STRETCH_COST = 0.5
"""The cost of a chord's semitones beyond an octave, which are raised to the power 1.5."""
_MOVE_COST = 0.075
"""The cost of each semitone by which a hand moves. It falls with the time that the hand has."""
_LEAP_COST = 0.35
"""The cost of each semitone beyond an octave that two chords in a row span together."""
_HOLDING_COST = 0.85
"""The cost of playing while the hand still holds a key."""
_HOLDING_STRETCH_COST = 0.6
"""The cost of each semitone beyond an octave between a held key and a new one."""
_EXTRA_NOTE_COST = 3.0
"""The cost of each note of a chord beyond the fourth."""
_UNEQUAL_LENGTH_COST = 0.8
"""The cost of each doubling between the shortest and the longest note of a hand's chord."""
_ORNAMENT_COST = 1.0
"""The cost of playing other notes with the hand that plays an ornament."""
_TRILLING_COST = 2.0
"""The cost of playing while the hand is still busy with a trill."""
_TEXTURE_COST = 0.5
"""The cost of each note by which a hand's chord is thicker or thinner than its last."""
_LEFT_CHORD_GAIN = 0.3
"""A chord gains this much in the left hand, since the right more often has a single line."""
_LEFT_REACH = 56
"""The highest MIDI pitch that costs the left hand nothing."""
_RIGHT_REACH = 64
"""The lowest MIDI pitch that costs the right hand nothing."""
_IDLE_COST = 0.1
"""The cost of a hand that neither plays nor holds a key."""
_HANDS_APART = 4
"""The right hand is expected to lie at least this many semitones above the left."""
_CROSSING_COST = 0.15
"""The cost of each semitone by which the hands are closer than that."""
_POSITION_UPDATE = 0.85
"""A hand's position moves by this share of the way to each chord that it plays."""
_BEAM_WIDTH = 10
"""The search keeps this many hypotheses."""
_BEAM_MARGIN = 3.0
"""The search drops a hypothesis that costs this much more than the best."""
_HOPELESS = 6.0
"""A way to share a chord is not tried if its shape alone costs this much more than the best."""


class _Grip(NamedTuple):
    """The notes that one hand takes from a chord. `cost` is what they cost wherever it was."""

    cost: float
    low: int
    high: int
    second: float
    release: float
    size: int = 1
    trills_until: float = 0


class _Step(NamedTuple):
    """A chord's onset, and each way to share it: the left hand's count of notes, and both grips."""

    onset: int
    ways: list[tuple[int, _Grip | None, _Grip | None]]


_Hand = tuple[float, _Grip]
"""A hand's position as a MIDI pitch, and what it played last."""
_Hands = tuple[_Hand, _Hand]


def split_hands(chords: list[Chord], trust_releases: bool) -> tuple[list[Chord], list[Chord]]:
    """Return the lower staff's chords, and the upper's.

    Unless it may `trust_releases`, the search takes each key to be let go at the next chord.
    """
    nothing = _Grip(0, 0, 0, -10, 0)
    splits = beam_search(
        [_step(chord) for chord in (chords if trust_releases else without_overlaps(chords))],
        ((50.0, nothing), (70.0, nothing)),
        _successors,
        lambda hands: (hands[0][1][1:3], hands[1][1][1:3]),
        _BEAM_WIDTH,
        margin=_BEAM_MARGIN,
    )
    pairs = list(zip(chords, splits, strict=True))
    return [c[:n] for c, n in pairs if n], [c[n:] for c, n in pairs if n < len(c)]


def _step(chord: Chord) -> _Step:
    size = len(chord)
    ways = [
        (split, _grip(chord[:split], -1), _grip(chord[split:], 1))
        for split in range(size + 1)
        if size <= 2 * _FINGERS or abs(2 * split - size) <= _FINGERS
    ]
    costs = [(left.cost if left else 0) + (right.cost if right else 0) for _, left, right in ways]
    limit = min(costs) + _HOPELESS
    return _Step(chord[0].onset, [w for w, cost in zip(ways, costs, strict=True) if cost <= limit])


def _grip(notes: Chord, side: int) -> _Grip | None:
    """Return these notes as the left hand (`side` -1) or the right hand (1) would take them."""
    if not notes:
        return None
    low, high = notes[0].midi, notes[-1].midi
    releases = [note.release for note in notes]
    reach = _RIGHT_REACH if side > 0 else _LEFT_REACH
    cost = _LEDGER_COST * sum([max(0, side * (reach - note.midi)) for note in notes])
    cost += _FAR_COST * max(0, reach - low - _FAR if side > 0 else high - reach - _FAR)
    if len(notes) > 1:
        cost += _SPAN_COST * (high - low) + _STRETCH_COST * max(0, high - low - _OCTAVE) ** 1.5
        cost += _EXTRA_NOTE_COST * max(0, len(notes) - _FINGERS + 1)
        cost += _ORNAMENT_COST * any(note.has_sign for note in notes)
        longest, shortest = (max(QUARTER / 4, f(releases) - notes[0].onset) for f in (max, min))
        cost += _UNEQUAL_LENGTH_COST * math.log2(longest / shortest)
        cost -= _LEFT_CHORD_GAIN * (side < 0)
    trill = max([note.release for note in notes if note.signs in ("t", "T")], default=0)
    return _Grip(cost, low, high, notes[0].second, min(releases), len(notes), trill)


def _play(hand: _Hand, grip: _Grip | None, onset: int) -> tuple[float, _Hand]:
    """Return what it costs a hand to take a grip, or to take none, and the hand afterwards."""
    position, (_, last_low, last_high, last_second, release, last_size, trills_until) = hand
    if grip is None:
        return (_IDLE_COST if release < onset else 0), hand
    cost, low, high, second, _, size, _ = grip
    move, wait = (low + high) / 2 - position, abs(second - last_second)
    cost += _MOVE_COST * abs(move) / (1 + 0.4 * wait)
    if trills_until > onset + QUARTER / 5:
        cost += _TRILLING_COST
    if last_low:
        cost += _TEXTURE_COST * abs(size - last_size)
        beyond = max(0, max(high, last_high) - min(low, last_low) - _OCTAVE)
        cost += _LEAP_COST * beyond / (1 + 5 * wait)
        if release > onset + QUARTER / 5:
            cost += _HOLDING_COST + _HOLDING_STRETCH_COST * min(8, beyond)
    return cost, (position + _POSITION_UPDATE * move, grip)


def _successors(hands: _Hands, step: _Step) -> Iterator[tuple[float, _Hands, int]]:
    for split, lower, upper in step.ways:
        below, left = _play(hands[0], lower, step.onset)
        above, right = _play(hands[1], upper, step.onset)
        crossing = _CROSSING_COST * max(0, left[0] - right[0] + _HANDS_APART)
        yield below + above + crossing, (left, right), split
