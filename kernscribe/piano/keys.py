"""Find the keys, bar by bar, and the key signatures. Keys lie on the line of fifths."""

from functools import cache

import numpy as np

from kernscribe.piano.chords import Floats, Integers
from kernscribe.piano.counts import REACH, counts
from kernscribe.piano.placed import Placed
from kernscribe.piano.tuning import T
from kernscribe.pitch import Key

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


def viterbi(scores: Floats, moves: Floats) -> Integers:
    """Return the best states for (steps, states) of scores, and the score of each (from, to)."""
    best, back = scores[0], []
    for row in scores[1:]:
        ways = best[:, None] + moves
        back.append(ways.argmax(axis=0))
        best = ways.max(axis=0) + row
    path = [int(best.argmax())]
    for pointers in reversed(back):
        path.append(int(pointers[path[-1]]))
    return np.array(path[::-1])


def home_key(notes: list[Placed]) -> Key:
    """Weigh the opening, the whole and the last bass note. Of two names, take the plainer."""
    classes = np.array([note.midi % 12 for note in notes])
    fits = _class_profiles()[:, classes]
    early = np.exp(-np.arange(len(notes)) / T.opening)
    scores = fits @ early / early.sum() + T.whole * fits.mean(axis=1)
    tonics = np.array([7 * (key.tonic or 0) % 12 for key in _KEYS])
    for chord, weight in ((notes[-8:], T.final), (notes[:6], T.first)):
        scores += weight * (tonics == min(note.midi for note in chord) % 12)
    plain = [-6 <= key.sharps <= 5 if key.minor else -5 <= key.sharps <= 6 for key in _KEYS]
    return _KEYS[int(np.where(plain, scores, -np.inf).argmax())]


def local_keys(notes: list[Placed], steps: Integers, home: Key) -> list[Key]:
    """Return the key of each step of time, given each note's step. Keys keep near `home`."""
    heard = np.zeros((steps[-1] + 1, 12))
    np.add.at(heard, (steps, np.array([note.midi % 12 for note in notes])), 1)
    heard /= np.maximum(1, heard.sum(axis=1, keepdims=True) / 8) ** 0.5
    away = T.away * np.abs(_SHARPS - home.sharps) + T.remote * np.maximum(0, np.abs(_SHARPS) - 6)
    tonics = np.array([key.tonic for key in _KEYS])
    distances = np.minimum(np.abs(_SHARPS - _SHARPS[:, None]), 1 + np.abs(tonics - tonics[:, None]))
    moves = -(T.modulate + T.fifth * distances) * (1 - np.eye(len(_KEYS)))
    return [_KEYS[state] for state in viterbi(heard @ _class_profiles().T - away, moves)]


def signatures(bars: list[Key], home: Key) -> list[Key]:
    """Return each bar's signature. It changes only for a long stay in a distant key."""
    options = [home, *(key for key in _KEYS if abs(key.sharps) <= 7 and key.sharps != home.sharps)]
    sharps, own = (np.array([key.sharps for key in keys]) for keys in (options, bars))
    distances = np.abs(own[:, None] - sharps)
    is_key = np.array([[key == option for option in options] for key in bars])
    scores = 0.3 * is_key - np.clip(distances - 1, 0, 4) - 0.8 * (sharps != home.sharps)
    scores[0, 1:] = -np.inf
    return [options[n] for n in viterbi(scores, -T.signature * (1 - np.eye(len(options))))]
