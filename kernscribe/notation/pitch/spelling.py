"""Spell each pitch: near its chord's root on the line of fifths, and as key and melody suggest."""

from collections.abc import Sequence

import numpy as np

from kernscribe.notation.pitch.keys import profiles
from kernscribe.notation.placed import QuantisedNote
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.statistics import REACH
from kernscribe.pitch import Key

_FLATTEST, _SHARPEST = -15, 19
"""F double flat and B double sharp."""
_CHORD_CENTRE = 1.5
"""A chord's tones lie about this many fifths above its root."""
_FROM_ROOT, _DOUBLE, _RISING, _FALLING = 0.1, 3.0, 1.5, 0.7
"""In nats: the cost of each fifth from there and of a double accidental, and the gain of
leading up or down."""
_LOOK = 8


def _names(classes: Integers, tonics: Integers, minors: Integers) -> tuple[Integers, Floats]:
    """Return two spellings of each pitch class about its tonic, with their log-probabilities."""
    above = (7 * classes - tonics) % 12
    steps = np.column_stack([above - 12, above])
    names = tonics[:, None] + steps
    likely = np.log(profiles()[minors[:, None], steps + REACH])
    return names, np.where((names < _FLATTEST) | (names > _SHARPEST), -np.inf, likely)


def spell(notes: list[QuantisedNote], keys: Sequence[Key], roots: Integers) -> list[QuantisedNote]:
    """Each note has a key, and a root as a pitch class."""
    midi, onsets = np.array([n.midi for n in notes]), np.array([float(n.onset) for n in notes])
    minors = np.array([key.minor for key in keys], int)
    tonics = np.array([key.sharps for key in keys]) + 3 * minors
    rows = np.arange(len(notes))
    names, scores = _names(roots, tonics, minors)
    root = names[rows, scores.argmax(axis=1)]
    names, scores = _names(midi, tonics, minors)
    scores -= _DOUBLE * (np.abs((names + 1) // 7) > 1) + _FROM_ROOT * np.abs(
        names - root[:, None] - _CHORD_CENTRE
    )
    # A note that goes on by a semitone is written a letter away: sharp going up, flat going down.
    leading = np.zeros(len(notes))
    for ahead in range(_LOOK, 0, -1):
        later = np.minimum(rows + ahead, len(notes) - 1)
        step = midi[later] - midi
        leading = np.where(
            (np.abs(step) <= 2) & (step != 0) & (onsets[later] > onsets),
            step * (np.abs(step) == 1),
            leading,
        )
    scores[:, 1] += np.where(leading > 0, _RISING, _FALLING) * leading
    chosen = names[rows, scores.argmax(axis=1)].tolist()
    return [note._replace(fifths=fifths) for note, fifths in zip(notes, chosen, strict=True)]
