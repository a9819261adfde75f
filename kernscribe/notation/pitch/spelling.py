"""Spell each pitch: near its chord's root on the line of fifths, and as key and melody suggest."""

from collections.abc import Sequence

import numpy as np

from kernscribe.notation.pitch.keys import profiles
from kernscribe.notation.placed import QuantisedNote
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.statistics import REACH
from kernscribe.pitch import Key, Pitch

_FLATTEST = -15
"""The flattest spelling is F double flat, at this place on the line of fifths."""
_SHARPEST = 19
"""The sharpest spelling is B double sharp."""
_CHORD_CENTRE = 1.5
"""A chord's tones lie about this many fifths above its root."""
_ROOT_DISTANCE_COST = 0.1
"""A spelling costs this many nats for each fifth between it and its chord's centre."""
_DOUBLE_ACCIDENTAL_COST = 3.0
"""A double sharp or flat costs this many nats."""
_RISING_GAIN = 1.5
"""The sharper spelling gains this many nats if the note goes on a semitone up."""
_FALLING_GAIN = 0.7
"""The flatter spelling gains this many nats if the note goes on a semitone down."""
_LOOKAHEAD = 8
"""The note on which a note resolves is sought among this many that follow it."""
_STEPS = {-2: -2, -1: 5, 0: 0, 1: -5, 2: 2}
"""The fifths of a unison and of each second, by their semitones."""


def _spellings(classes: Integers, tonics: Integers, minors: Integers) -> tuple[Integers, Floats]:
    """Return two spellings of each pitch class about its tonic, with their log-probabilities."""
    above = (7 * classes - tonics) % 12
    steps = np.column_stack([above - 12, above])
    names = tonics[:, None] + steps
    likely = np.log(profiles()[minors[:, None], steps + REACH])
    return names, np.where((names < _FLATTEST) | (names > _SHARPEST), -np.inf, likely)


def spell(notes: list[QuantisedNote], keys: Sequence[Key], roots: Integers) -> list[int]:
    """Return each note's place on the line of fifths, given its key and its chord's root."""
    midi, onsets = np.array([n.midi for n in notes]), np.array([float(n.onset) for n in notes])
    minors = np.array([key.minor for key in keys], int)
    tonics = np.array([key.sharps for key in keys]) + 3 * minors
    rows = np.arange(len(notes))
    names, scores = _spellings(roots, tonics, minors)
    root = names[rows, scores.argmax(axis=1)]
    names, scores = _spellings(midi, tonics, minors)
    scores -= _DOUBLE_ACCIDENTAL_COST * (
        np.abs((names + 1) // 7) > 1
    ) + _ROOT_DISTANCE_COST * np.abs(names - root[:, None] - _CHORD_CENTRE)
    # A note that goes on by a semitone is written a letter away: sharp going up, flat going down.
    leading = np.zeros(len(notes))
    for ahead in range(_LOOKAHEAD, 0, -1):
        later = np.minimum(rows + ahead, len(notes) - 1)
        step = midi[later] - midi
        leading = np.where(
            (np.abs(step) <= 2) & (step != 0) & (onsets[later] > onsets),
            step * (np.abs(step) == 1),
            leading,
        )
    scores[:, 1] += np.where(leading > 0, _RISING_GAIN, _FALLING_GAIN) * leading
    chosen: list[int] = names[rows, scores.argmax(axis=1)].tolist()
    return chosen


def spell_grace_note(midi: int, main: Pitch, key: Key) -> Pitch:
    """Spell a grace note: on the next letter if it is a step from its note, or else in its key."""
    if midi - main.midi in _STEPS:
        neighbour = Pitch(midi, main.fifths + _STEPS[midi - main.midi])
        if abs(neighbour.alter) <= 1 or midi == main.midi:
            return neighbour
    return spell_in_key(midi, key)


def spell_in_key(midi: int, key: Key) -> Pitch:
    """Spell a pitch by its key alone."""
    flattest = key.sharps - 3 + key.minor
    return Pitch(midi, flattest + (7 * midi - flattest) % 12)
