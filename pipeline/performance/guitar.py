"""Play a passage on a guitar's six strings: as written, or as strummed and picked chords."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pipeline.performance.lines import chords
from pipeline.performance.playing import MidiNote

OPEN_STRINGS = (40, 45, 50, 55, 59, 64)
"""As MIDI pitches."""
LOWEST = 40
HIGHEST = 84
_STRETCH = 4
"""The frets that the left hand covers."""


def as_written(notes: Sequence[MidiNote], rng: np.random.Generator) -> list[MidiNote]:
    """Return the notes with each chord thinned to a few and rolled, and some left to ring."""
    most, ring = int(rng.integers(2, 7)), max(0, rng.uniform(-0.5, 0.9))
    played = []
    for chord in chords(notes):
        distinct = list({note.midi: note for note in chord}.values())
        spread = rng.uniform(0, 0.014)
        for place, note in enumerate(distinct[:1] + distinct[1:][1 - most :]):
            onset = chord[0].onset + place * spread
            offset = max(note.offset, onset + 0.06) + ring * rng.random()
            played.append(note._replace(onset=onset, offset=offset))
    return played


def accompaniment(
    notes: Sequence[MidiNote], seconds: float, rng: np.random.Generator
) -> list[MidiNote]:
    """Return a rhythm guitar's part over the passage's harmony, for so many seconds."""
    step, steps = rng.uniform(0.11, 0.36), int(rng.choice([6, 8]))
    pattern = rng.random(steps) < rng.uniform(0.25, 0.95)
    pattern[0] = True
    picking, muted = rng.random() < 0.2, rng.random() < 0.35
    spread, played = rng.uniform(0.002, 0.016), list[MidiNote]()
    sounding: dict[int, int] = {}  # For each string, its latest note in `played`.
    for bar in np.arange(0, seconds, step * steps).tolist():
        shape, end = _shape(notes, bar, bar + step * steps, rng), bar + step * steps
        for beat in np.flatnonzero(pattern ^ (rng.random(steps) < 0.1)).tolist():
            strings = _struck(sorted(shape), beat, picking, rng)
            start = max(0.0, bar + beat * step + rng.normal(0, 0.008))
            velocity = rng.normal(70 if beat % 2 else 88, 10)
            length = rng.uniform(0.07, 1.2 * step) if muted and rng.random() < 0.8 else np.inf
            for place, string in enumerate(strings):
                onset = start + place * spread * rng.uniform(0.8, 1.2)
                if string in sounding:
                    last = played[sounding[string]]
                    played[sounding[string]] = last._replace(offset=min(last.offset, onset))
                sounding[string] = len(played)
                offset = max(onset + 0.05, min(onset + length, end - rng.uniform(0, 0.08)))
                strength = int(np.clip(velocity + rng.normal(0, 9), 25, 125))
                played.append(MidiNote(onset, offset, shape[string], strength, 0))
    return played


def _struck(strings: list[int], beat: int, picking: bool, rng: np.random.Generator) -> list[int]:
    """Return the strings of one stroke in order. An upstroke catches only the highest few."""
    if picking or (not beat and rng.random() < 0.25):
        return [strings[0] if not beat else int(rng.choice(strings))]
    if beat % 2:
        return strings[::-1][: rng.integers(2, 5)]
    return strings[rng.integers(2) :][: rng.integers(3, 7)]


def _shape(
    notes: Sequence[MidiNote], start: float, stop: float, rng: np.random.Generator
) -> dict[int, int]:
    """Return a chord shape, as a pitch for each string, of the commonest pitch classes then."""
    heard = Counter(note.midi % 12 for note in notes if start <= note.onset < stop)
    classes = {name for name, _ in heard.most_common(int(rng.integers(3, 5)))}
    root = min(classes, default=int(rng.integers(12)))
    classes = classes if len(classes) > 2 else {root, (root + 4) % 12, (root + 7) % 12}
    position = max(0, int(rng.integers(-3, 10)))
    shape: dict[int, int] = {}
    for string in range(int(rng.integers(3)), len(OPEN_STRINGS)):
        reachable = OPEN_STRINGS[string] + position + np.arange(_STRETCH + 1)
        fitting = [int(m) for m in reachable if m % 12 in classes and m not in shape.values()]
        if fitting:
            shape[string] = fitting[0]
    return shape or {0: LOWEST + (root - LOWEST) % 12}
