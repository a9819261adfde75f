"""Choose each staff's clefs."""

from typing import Literal

import numpy as np

from kernscribe._search import viterbi
from kernscribe.score import Score, Voice

Clef = Literal["treble", "bass"]
KERN_CLEFS = {"treble": "*clefG2", "bass": "*clefF4"}

_LOWEST_TREBLE = 61
"""The lowest median MIDI pitch at which the treble clef needs fewer ledger lines than the bass."""
_COMFORTABLE: dict[Clef, tuple[int, int]] = {"treble": (57, 127), "bass": (0, 65)}
"""The MIDI pitches that need at most two ledger lines on the side of the other staff."""
_CHANGE_COST = 3.5
"""A change of clef costs as much as a bar that lies this many semitones outside that range."""
_OTHER_HAND_COST = 0.6
"""A bar in the other hand's clef costs this much, in the same semitones."""


def pitches_to_clef(pitches: list[int]) -> Clef:
    """Return the clef for some MIDI pitches; for none, the treble clef."""
    return "bass" if pitches and sorted(pitches)[len(pitches) // 2] < _LOWEST_TREBLE else "treble"


def choose_clefs(score: Score) -> list[list[Clef]]:
    """Return each voice's clef in each bar, lowest voice first. Only a keyboard changes clef."""
    staves = [[bar.voices[voice] for bar in score.bars] for voice in range(score.voice_count)]
    if score.grand_staff:
        return [_changing_clefs(bars, "treble" if n else "bass") for n, bars in enumerate(staves)]
    lowest = (
        [e.notes[0].pitch.midi for b in bars for x in b for e in x if e.notes] for bars in staves
    )
    return [[pitches_to_clef(pitches)] * len(score.bars) for pitches in lowest]


def _changing_clefs(bars: list[Voice], usual: Clef) -> list[Clef]:
    """Return the clef of each bar of a keyboard's staff, with few ledger lines and few changes."""
    clefs = list(_COMFORTABLE)
    costs = np.array([[_ledger_cost(bar, clef) for clef in clefs] for bar in bars])
    unusual = _OTHER_HAND_COST * np.array([clef != usual for clef in clefs])
    costs += unusual
    costs[0] += unusual  # A piece should open in the usual clef.
    return [clefs[n] for n in viterbi(-costs, -_CHANGE_COST * (1 - np.eye(len(clefs))))]


def _ledger_cost(bar: Voice, clef: Clef) -> float:
    """Return the mean number of semitones by which a bar's notes lie outside a clef's range."""
    low, high = _COMFORTABLE[clef]
    pitches = [note.pitch.midi for layer in bar for event in layer for note in event.notes]
    return sum(max(0, low - midi, midi - high) for midi in pitches) / max(1, len(pitches))
