"""Find the keys, bar by bar, and the key signatures. Keys lie on the line of fifths."""

from functools import cache

import numpy as np

from kernscribe._search import viterbi
from kernscribe.notation.placed import QuantisedNote
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.statistics import REACH, counts
from kernscribe.pitch import Key

_OPENING = 60
"""The notes over which the opening's weight falls by a factor of e."""
_FIRST_BASS, _LAST_BASS = 0.03, 0.08
_AWAY, _REMOTE = 0.04, 0.15
"""What a beat costs for each fifth from the home key, and for each sharp or flat beyond six."""
_MODULATION, _A_FIFTH = 6.0, 0.6
_NEW_SIGNATURE, _NOT_HOME, _OWN_KEY = 20.0, 0.8, 0.3
"""Against a cost of 1 for a bar that lies two fifths from its signature."""
_KEYS = [Key(s, s + 3 * minor, minor) for s in range(-11, 12) for minor in (False, True)]
_SHARPS = np.array([key.sharps for key in _KEYS])


@cache
def profiles() -> Floats:
    shares = counts()["spellings"]
    return np.array([shares["major"], shares["minor"]])


@cache
def _class_profiles() -> Floats:
    """Return (keys, 12): each pitch class's log-probability."""
    table = np.zeros((len(_KEYS), 12))
    for row, key in zip(table, _KEYS, strict=True):
        fifths = key.sharps + 3 * key.minor + np.arange(-REACH, REACH + 1)
        np.add.at(row, fifths * 7 % 12, profiles()[int(key.minor)])
    return np.log(table)


def estimate_key(notes: list[QuantisedNote]) -> Key:
    """Weigh the opening, the whole and the last bass note. Of two names, take the plainer."""
    classes = np.array([note.midi % 12 for note in notes])
    fits = _class_profiles()[:, classes]
    early = np.exp(-np.arange(len(notes)) / _OPENING)
    scores = fits @ early / early.sum() + fits.mean(axis=1)
    tonics = np.array([7 * (key.tonic or 0) % 12 for key in _KEYS])
    for chord, weight in ((notes[-8:], _LAST_BASS), (notes[:6], _FIRST_BASS)):
        scores += weight * (tonics == min(note.midi for note in chord) % 12)
    plain = [-6 <= key.sharps <= 5 if key.minor else -5 <= key.sharps <= 6 for key in _KEYS]
    return _KEYS[int(np.where(plain, scores, -np.inf).argmax())]


def estimate_local_keys(notes: list[QuantisedNote], steps: Integers, home: Key) -> list[Key]:
    """Return the key of each step of time, given each note's step. Keys keep near `home`."""
    heard = np.zeros((steps[-1] + 1, 12))
    np.add.at(heard, (steps, np.array([note.midi % 12 for note in notes])), 1)
    heard /= np.maximum(1, heard.sum(axis=1, keepdims=True) / 8) ** 0.5
    away = _AWAY * np.abs(_SHARPS - home.sharps) + _REMOTE * np.maximum(0, np.abs(_SHARPS) - 6)
    tonics = np.array([key.tonic for key in _KEYS])
    distances = np.minimum(np.abs(_SHARPS - _SHARPS[:, None]), 1 + np.abs(tonics - tonics[:, None]))
    moves = -(_MODULATION + _A_FIFTH * distances) * (1 - np.eye(len(_KEYS)))
    return [_KEYS[state] for state in viterbi(heard @ _class_profiles().T - away, moves)]


def signatures(bars: list[Key], home: Key) -> list[Key]:
    """Return each bar's signature. It changes only for a long stay in a distant key."""
    options = [home, *(key for key in _KEYS if abs(key.sharps) <= 7 and key.sharps != home.sharps)]
    sharps, own = (np.array([key.sharps for key in keys]) for keys in (options, bars))
    distances = np.abs(own[:, None] - sharps)
    is_key = np.array([[key == option for option in options] for key in bars])
    scores = _OWN_KEY * is_key - np.clip(distances - 1, 0, 4) - _NOT_HOME * (sharps != home.sharps)
    scores[0, 1:] = -np.inf
    return [options[n] for n in viterbi(scores, -_NEW_SIGNATURE * (1 - np.eye(len(options))))]
