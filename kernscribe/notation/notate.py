"""From a piano performance to a score on two staves, after Cogliati, Temperley and Duan (2016).

1. `rhythm` finds the meter and the beats, and gives each note its place in a bar.
2. `pitch.keys` finds the keys, and `pitch.spelling` names the pitches.
3. `voices.hands` shares the notes between the staves, and `voices.streams` finds the voices.
4. `voices.bars` cuts the voices into bars, with ties and rests.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from kernscribe.io.midi.reader import read_midi
from kernscribe.io.text import file_title
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.pitch.keys import estimate_key, estimate_local_keys, signatures
from kernscribe.notation.pitch.spelling import spell
from kernscribe.notation.placed import by_onset
from kernscribe.notation.rhythm.chords import without_spurious_overlaps
from kernscribe.notation.rhythm.placement import estimate_rhythm
from kernscribe.notation.voices.bars import staff_to_voices
from kernscribe.notation.voices.hands import split_hands
from kernscribe.notation.voices.streams import estimate_voices
from kernscribe.performance import PlayedNote
from kernscribe.score import Bar, Marking, Score


def notes_to_score(played: Sequence[PlayedNote], hints: Hints) -> Score:
    """Return a score with every one of these notes, and no other."""
    rhythm = estimate_rhythm(without_spurious_overlaps(sorted(played)), hints)
    notes, pulse, meter = rhythm.notes, rhythm.pulse, rhythm.pulse.meter
    home, beats = (
        hints.key or estimate_key(notes),
        np.array([n.onset // pulse.tactus for n in notes]),
    )
    keys = estimate_local_keys(notes, beats, home)
    notes = spell(notes, [keys[beat] for beat in beats], rhythm.roots.take(beats, mode="clip"))
    staves = [estimate_voices(chords, pulse) for chords in split_hands(by_onset(notes))]
    end = max(span.end for staff in staves for stream in staff for span in stream)
    edges = [meter.length * bar for bar in range(math.ceil(end / meter.length) + 1)]
    edges[0] = rhythm.start
    middles = (min(len(keys) - 1, (edge + meter.length / 2) // pulse.tactus) for edge in edges[:-1])
    shown = [home] * (len(edges) - 1) if hints.key else signatures([keys[n] for n in middles], home)
    voices = zip(*(staff_to_voices(staff, edges, meter) for staff in staves), strict=True)
    bars = [
        Bar(both, meter, key, number=number)
        for number, (both, key) in enumerate(zip(voices, shown, strict=True), int(not rhythm.start))
    ]
    bars[0] = replace(bars[0], markings=(Marking(tempo=rhythm.tempo),))
    times = tuple(
        (place - rhythm.start, second) for place, second in rhythm.times if place < edges[-1]
    )
    return Score(tuple(bars), times=times, grand_staff=True)


def notate(
    path: str | PathLike[str],
    *,
    tempo: float | None = None,
    meter: str | None = None,
    key: str | None = None,
) -> Score:
    """Write a piano performance in a MIDI file on two staves. The title is the file's name.

    Only the notes' pitches and times are used, and not the file's own tempo or signatures. Drums
    are left out, with a `UserWarning`.

    Args:
        path: A MIDI file of type 0 or 1.
        tempo: Quarter notes a minute, roughly as played. By default, it is estimated.
        meter: A time signature, such as ``"3/4"``. By default, it is estimated.
        key: A key, such as ``"G"``, ``"Bb"`` or ``"F# minor"``. By default, it is estimated.

    Returns:
        The score, with every note of the file once.

    Raises:
        ScoreError: The file is unreadable, empty, damaged, past a limit, or holds no notes.
        KernscribeError: A hint cannot be used.
    """
    hints, file = parse_hints(tempo, meter, key), Path(path)
    performance, drum_notes = read_midi(file)
    if drum_notes:
        warnings.warn(
            f"{file}: skipped the drums on channel 10 (notes: {drum_notes:,})", stacklevel=2
        )
    return replace(notes_to_score(performance.notes, hints), references=file_title(file))
