"""Choose each staff's clefs."""

from typing import Literal

from kernscribe.score import Score, Voice

Clef = Literal["treble", "bass"]
KERN_CLEFS = {"treble": "*clefG2", "bass": "*clefF4"}

_LOWEST_TREBLE = 61
"""The lowest median pitch at which the treble clef needs fewer ledger lines."""
_COMFORTABLE: dict[Clef, tuple[int, int]] = {"treble": (57, 127), "bass": (0, 65)}
"""The pitches that need at most two ledger lines on the side of the other staff."""
_CHANGE, _UNUSUAL = 3.5, 0.6
"""The cost of a change, and of a bar in the other hand's clef, in semitones beyond those."""


def pitches_to_clef(pitches: list[int]) -> Clef:
    """Return the clef for some MIDI pitches; for none, the treble clef."""
    return "bass" if pitches and sorted(pitches)[len(pitches) // 2] < _LOWEST_TREBLE else "treble"


def choose_clefs(score: Score) -> list[list[Clef]]:
    """Return each voice's clef in each bar, lowest voice first. Only a keyboard's change."""
    staves = [[bar.voices[voice] for bar in score.bars] for voice in range(score.voice_count)]
    if score.grand_staff:
        return [_changing(bars, "treble" if n else "bass") for n, bars in enumerate(staves)]
    lowest = (
        [e.notes[0].pitch.midi for b in bars for x in b for e in x if e.notes] for bars in staves
    )
    return [[pitches_to_clef(pitches)] * len(score.bars) for pitches in lowest]


def _changing(bars: list[Voice], usual: Clef) -> list[Clef]:
    totals: dict[Clef, float] = {clef: _UNUSUAL * (clef != usual) for clef in _COMFORTABLE}
    back: list[dict[Clef, Clef]] = []
    for bar in bars:
        pitches = [note.pitch.midi for layer in bar for event in layer for note in event.notes]
        back.append({c: min(totals, key=lambda b: totals[b] + _CHANGE * (b != c)) for c in totals})
        totals = {
            clef: totals[back[-1][clef]]
            + _CHANGE * (back[-1][clef] != clef)
            + _UNUSUAL * (clef != usual)
            + sum(max(0, low - midi, midi - high) for midi in pitches) / max(1, len(pitches))
            for clef, (low, high) in _COMFORTABLE.items()
        }
    clefs = [min(totals, key=totals.__getitem__)]
    for before in reversed(back[1:]):
        clefs.append(before[clefs[-1]])
    return clefs[::-1]
