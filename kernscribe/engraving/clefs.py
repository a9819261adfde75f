"""Choose each staff's clefs."""

from collections.abc import Sequence

import numpy as np

from kernscribe._search import viterbi
from kernscribe.instruments import MELODY, Clef
from kernscribe.score import Score, Voice

KERN_CLEFS: dict[Clef, str] = {
    "treble": "*clefG2",
    "bass": "*clefF4",
    "alto": "*clefC3",
    "tenor": "*clefC4",
    "treble_8": "*clefGv2",
    "bass_8": "*clefFv4",
    "treble^8": "*clefG^2",
}

_LOWEST_MEDIAN: dict[Clef, int] = {"treble^8": 84, "treble": 61, "treble_8": 53, "bass": 0}
"""A part that keeps one clef takes the first that it reads whose MIDI pitch its median reaches."""
_COMFORTABLE: dict[Clef, tuple[int, int]] = {
    "treble": (57, 127),
    "bass": (0, 65),
    "alto": (0, 76),
    "tenor": (48, 71),
}
"""The MIDI pitches that need at most two ledger lines on the side of another clef."""
_TENOR_RANGE = range(47, 71)
"""The MIDI pitches of a choir's tenors."""
_TENOR_SHARE = 0.95
"""The third of four parts is a tenor if this share of its notes lie in that range."""
_CHANGE_COST = 3.5
"""A change of clef costs as much as a bar that lies this many semitones outside its range."""
_OTHER_CLEF_COST = 0.6
"""A bar in any clef but the usual one costs this much, in the same semitones."""


def pitches_to_clef(pitches: list[int], clefs: Sequence[Clef] = ("treble", "bass")) -> Clef:
    """Return the one of `clefs` that suits some MIDI pitches; for no pitches, the first."""
    if not pitches:
        return clefs[0]
    middle = sorted(pitches)[len(pitches) // 2]
    fitting = (clef for clef, lowest in _LOWEST_MEDIAN.items() if middle >= lowest)
    return next((clef for clef in fitting if clef in clefs), clefs[0])


def choose_clefs(score: Score) -> list[list[Clef]]:
    """Return each voice's clef in each bar, lowest voice first, for the pitches as written."""
    return [_voice_clefs(score, voice, part) for part in score.parts for voice in part]


def _voice_clefs(score: Score, voice: int, part: tuple[int, ...]) -> list[Clef]:
    bars = [bar.voices[voice] for bar in score.bars]
    if score.grand_staff or len(part) > 1:
        return _changing_clefs(bars, ("bass", "treble") if voice == part[0] else ("treble", "bass"))
    instrument = score.instruments[voice] if score.instruments else MELODY
    clefs, shift = instrument.clefs, instrument.transposition.semitones
    if len(clefs) > 1 and all(clef in _COMFORTABLE for clef in clefs):
        return _changing_clefs(bars, clefs, shift)
    pitches = [e.notes[0].pitch.midi + shift for b in bars for layer in b for e in layer if e.notes]
    if instrument == MELODY and (voice, score.voice_count) == (1, 4):
        is_tenor = sum(midi in _TENOR_RANGE for midi in pitches) > _TENOR_SHARE * len(pitches)
        clefs = ("treble_8", "bass") if is_tenor else ()
    return [pitches_to_clef(pitches, clefs or ("treble", "bass"))] * len(bars)


def _changing_clefs(bars: list[Voice], clefs: Sequence[Clef], shift: int = 0) -> list[Clef]:
    """Return each bar's clef, with few ledger lines and few changes. The first is the usual."""
    lows, highs = np.array([_COMFORTABLE[clef] for clef in clefs]).T - shift
    unusual = _OTHER_CLEF_COST * (np.arange(len(clefs)) > 0)
    costs = np.tile(unusual, (len(bars), 1))
    costs[0] += unusual  # A piece should open in the usual clef.
    for row, bar in zip(costs, bars, strict=True):
        if pitches := [note.pitch.midi for layer in bar for event in layer for note in event.notes]:
            midi = np.array(pitches)[:, None]
            row += np.maximum(0, np.maximum(lows - midi, midi - highs)).mean(axis=0)
    return [clefs[n] for n in viterbi(-costs, -_CHANGE_COST * (1 - np.eye(len(clefs))))]
