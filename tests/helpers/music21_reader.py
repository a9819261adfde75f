"""The notes that music21 finds in MusicXML, as an independent reading."""

import warnings
from collections import Counter
from fractions import Fraction

from music21 import converter, harmony

from kernscribe.score import timed


def music21_heads(path):
    """Count each written note head by its onset and length in quarters, and its sounding pitch."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        score = converter.parse(path, forceSource=True).toSoundingPitch()
    return Counter(
        (Fraction(note.offset), Fraction(note.quarterLength), pitch.ps)
        for note in score.flatten().notes
        if not isinstance(note, harmony.Harmony)
        for pitch in note.pitches
    )


def our_heads(score):
    heads, start = Counter(), 0
    for bar in score.bars:
        for layer in (layer for voice in bar.voices for layer in voice):
            for offset, event in timed(layer):
                heads.update((start + offset, event.duration, n.pitch.midi) for n in event.notes)
        start += bar.length
    return heads
