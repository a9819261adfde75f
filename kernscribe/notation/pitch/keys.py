"""Find the keys, bar by bar, and the key signatures. Keys lie on the line of fifths."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernscribe._search import viterbi
from kernscribe.durations import Quarters
from kernscribe.notation.placed import QuantisedNote
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.statistics import REACH, counts
from kernscribe.pitch import Key
from kernscribe.score import ZERO

_OPENING_NOTES = 60
"""In finding the main key, a note's extra weight falls by a factor of e over this many notes."""
_FIRST_BASS_GAIN = 0.03
"""A key gains this many nats a note if the piece's first bass note is its tonic."""
_LAST_BASS_GAIN = 0.08
"""A key gains this many nats a note if the piece's last bass note is its tonic."""
_DISTANCE_COST = 0.04
"""A beat costs this many nats for each fifth between its key and the main key."""
_REMOTE_KEY_COST = 0.15
"""A beat costs this many nats for each sharp or flat of its key beyond six."""
_MODULATION_COST = 6.0
"""A change of key costs this many nats."""
_MODULATION_STEP_COST = 0.6
"""A change of key also costs this many nats for each fifth that it moves."""
_SIGNATURE_CHANGE_COST = 20.0
"""A change of signature costs as much as this many bars that lie two fifths from theirs."""
_OTHER_SIGNATURE_COST = 0.8
"""A bar costs this much, in the same unit, under any signature but the main key's."""
_OWN_KEY_GAIN = 0.3
"""A bar gains this much, in the same unit, under the signature of its own key."""
_KEYS = [Key(s, s + 3 * minor, minor) for s in range(-11, 12) for minor in (False, True)]
_SHARPS = np.array([key.sharps for key in _KEYS])


@cache
def profiles() -> Floats:
    """Return how often each spelling occurs, by its fifths from the tonic, in major and minor."""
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


def estimate_key(notes: list[QuantisedNote], sharps: int | None = None) -> Key:
    """Return the main key, judged by the opening, the whole, and the first and last bass notes.

    Of two enharmonic keys, the one with fewer sharps or flats is chosen. If the signature is known,
    as `sharps`, only the mode is estimated.
    """
    classes = np.array([note.midi % 12 for note in notes])
    fits = _class_profiles()[:, classes]
    early = np.exp(-np.arange(len(notes)) / _OPENING_NOTES)
    scores = fits @ early / early.sum() + fits.mean(axis=1)
    tonics = np.array([7 * (key.tonic or 0) % 12 for key in _KEYS])
    for chord, weight in ((notes[-8:], _LAST_BASS_GAIN), (notes[:6], _FIRST_BASS_GAIN)):
        scores += weight * (tonics == min(note.midi for note in chord) % 12)
    plain = [-6 <= key.sharps <= 5 if key.minor else -5 <= key.sharps <= 6 for key in _KEYS]
    allowed = plain if sharps is None else sharps == _SHARPS
    return _KEYS[int(np.where(allowed, scores, -np.inf).argmax())]


def estimate_local_keys(notes: list[QuantisedNote], steps: Integers, main_key: Key) -> list[Key]:
    """Return the key of each step of time, given each note's step. Near keys are favoured."""
    histograms = np.zeros((steps[-1] + 1, 12))
    np.add.at(histograms, (steps, np.array([note.midi % 12 for note in notes])), 1)
    histograms /= np.maximum(1, histograms.sum(axis=1, keepdims=True) / 8) ** 0.5
    away = _DISTANCE_COST * np.abs(_SHARPS - main_key.sharps) + _REMOTE_KEY_COST * np.maximum(
        0, np.abs(_SHARPS) - 6
    )
    tonics = np.array([key.tonic for key in _KEYS])
    distances = np.minimum(np.abs(_SHARPS - _SHARPS[:, None]), 1 + np.abs(tonics - tonics[:, None]))
    moves = -(_MODULATION_COST + _MODULATION_STEP_COST * distances) * (1 - np.eye(len(_KEYS)))
    return [_KEYS[state] for state in viterbi(histograms @ _class_profiles().T - away, moves)]


def _choose_signatures(bars: list[Key], main_key: Key) -> list[Key]:
    """Return each bar's signature. It changes only for a long stay in a distant key."""
    options = [
        main_key,
        *(key for key in _KEYS if abs(key.sharps) <= 7 and key.sharps != main_key.sharps),
    ]
    sharps, own = (np.array([key.sharps for key in keys]) for keys in (options, bars))
    distances = np.abs(own[:, None] - sharps)
    is_key = np.array([[key == option for option in options] for key in bars])
    scores = (
        _OWN_KEY_GAIN * is_key
        - np.clip(distances - 1, 0, 4)
        - _OTHER_SIGNATURE_COST * (sharps != main_key.sharps)
    )
    scores[0, 1:] = -np.inf
    return [
        options[n] for n in viterbi(scores, -_SIGNATURE_CHANGE_COST * (1 - np.eye(len(options))))
    ]


class KeyPlan(NamedTuple):
    """A piece's keys.

    Attributes:
        sections: The main key from each place on, the first from 0.
        is_stated: Whether those are the signatures, as a user or a file gave them.
        local: The key of each beat, up to the last onset.
        beat: The quarters in such a beat.
    """

    sections: list[tuple[Quarters, Key]]
    is_stated: bool
    local: list[Key]
    beat: Quarters

    def signatures(self, barlines: Sequence[Quarters]) -> list[Key]:
        """Return the key signature of each bar between these barlines."""
        if self.is_stated:
            return [[k for at, k in self.sections if at <= start][-1] for start in barlines[:-1]]
        middles = ((start + stop) // (2 * self.beat) for start, stop in pairwise(barlines))
        own = [self.local[min(len(self.local) - 1, beat)] for beat in middles]
        return _choose_signatures(own, self.sections[0][1])


def plan_keys(
    notes: list[QuantisedNote],
    beat: Quarters,
    key: Key | None,
    stated: Sequence[tuple[Quarters, Key]],
) -> KeyPlan:
    """Return the keys of a piece in `key`, or else under the signatures that its file has `stated`.

    A file's signatures are trusted, but not its modes, which many programs leave as major.
    """
    onsets = [note.onset for note in notes]
    beats = (np.array(onsets, float) / float(beat) + 1e-9).astype(int)
    signatures = [(ZERO, None)] if key or not stated else [(at, k.sharps) for at, k in stated]
    starts = [ZERO, *(place for place, _ in signatures[1:])]
    cuts = pairwise([*(bisect_left(onsets, start) for start in starts), len(notes)])
    sections, local = [], list[Key]()
    for start, (_, sharps), (first, last) in zip(starts, signatures, cuts, strict=True):
        main_key = key or estimate_key(notes[first:last] or notes, sharps)
        sections.append((start, main_key))
        if first < last:
            del local[beats[first] :]
            local += estimate_local_keys(
                notes[first:last], beats[first:last] - len(local), main_key
            )
    return KeyPlan(sections, bool(key or stated), local, beat)
