"""Make up keyboard music, as in a prelude or a study: real harmonies in repeated figures."""

from bisect import bisect_left
from fractions import Fraction

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.score import Meter
from pipeline.accents.sections import DURATION, ONSET, PITCH, Section

_METERS = {
    Meter(4, 4): 0.42,
    Meter(3, 4): 0.2,
    Meter(2, 4): 0.1,
    Meter(6, 8): 0.12,
    Meter(3, 8): 0.05,
    Meter(9, 8): 0.04,
    Meter(12, 8): 0.07,
}
"""The share of the made-up passages that is in each meter."""
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
"""The semitones of a major scale."""


def harmonies(section: Section) -> list[list[int]]:
    """Return the successive chords on a section's beats, each as a bass and three close notes."""
    notes, chords = section.notes, list[list[int]]()
    ends = notes[:, ONSET] + notes[:, DURATION]
    for time in np.arange(0, min(ends.max(), 400), float(section.meter.beat)) + 1e-3:
        pitches = notes[(notes[:, ONSET] < time) & (ends > time), PITCH].astype(int).tolist()
        classes = sorted({55 + (pitch - 55) % 12 for pitch in pitches})
        if len(classes) in (3, 4):
            chord = [43 + (min(pitches) - 43) % 12, *classes[-3:]]
            chords += [chord] if not chords or chord[1:] != chords[-1][1:] else []
    return chords


def figured(chords: list[list[int]], sharps: int, onsets: int, rng: np.random.Generator) -> Section:
    """Spread chords over a random meter, with a figure in each hand, for about so many onsets."""
    meter = list(_METERS)[rng.choice(len(_METERS), p=list(_METERS.values()))]
    beat = meter.beat if meter.unit == 4 else Fraction(3, 2)
    lengths = [meter.length] * 2 + [beat if meter.length % (2 * beat) else meter.length / 2]
    scale = np.sort((_SCALE + 7 * sharps) % 12 + 12 * np.arange(11)[:, None], axis=None).tolist()
    rows: list[tuple[float, ...]] = []
    start, chord = 0.0, int(rng.integers(len(chords)))
    while len({row[0] for row in rows}) < onsets:
        length = lengths[rng.integers(3)]
        hands = [_figure(length, beat, hand, rng) for hand in (0, 1)]
        for _ in range(int(rng.choice([2, 4, 8]) * meter.length / length)):
            chord += int(rng.random() < 0.85)
            bass, *upper = chords[chord % len(chords)]
            tones = [
                [*(pitch + 12 for pitch in upper), upper[0] + 24, upper[2]],
                [bass - 12, bass, *upper[:2], bass + 12],
            ]
            if rng.random() < 0.3:
                hands[0] = _figure(length, beat, 0, rng)
            for hand, figure in enumerate(hands):
                for place, duration, tone, steps in figure:
                    pitch = tones[hand][tone]
                    pitch = scale[bisect_left(scale, pitch) + steps] if steps else pitch
                    rows.append((round(start + place, 6), duration, pitch, hand, 0))
            start += float(length)
    return Section(np.array(sorted(rows)), meter, 0, sharps)


def _figure(
    length: Quarters, beat: Quarters, hand: int, rng: np.random.Generator
) -> list[tuple[float, float, int, int]]:
    """Return notes as (place, duration, tone of the chord, steps of the scale from that tone)."""
    parts = [1, 3, 3, 6] if beat > 1 else [1, 1, 2, 2, 2, 4, 4, 4, 4, 3]
    step = beat / int(rng.choice(parts))
    count, kind = int(length / step), rng.choice(["broken", "scale", "melody", "chords"])
    cycle = int(
        rng.choice([count, max(1, int(beat / step)), count // 2 if count % 2 == 0 else count])
    )
    tones = rng.integers(1, 5, cycle)
    tones[0] = 0 if rng.random() < (0.9 if hand else 0.4) else tones[0]
    places = list(range(int(rng.random() < 0.15 and count > 2), count))
    if kind == "melody":
        odds = [0.9 if not n else 0.6 if not n * step % beat else 0.3 for n in range(count)]
        places = [n for n in places if rng.random() < odds[n]]
    walk = np.cumsum(rng.choice([-1, 1]) * rng.choice([1, 1, 1, -1], cycle))
    notes = []
    for place, following in zip(places, [*places[1:], count], strict=False):
        timing = place * float(step), (following - place) * float(step)
        if kind == "scale":
            notes.append((*timing, int(tones[0]), int(walk[place % cycle] - walk[0])))
        elif kind == "chords" and (place or not hand or tones[-1] > 2):
            notes += [(*timing, tone, 0) for tone in (1, 2, 3)]
        else:
            passing = int(rng.choice([-1, 0, 1])) * (kind == "melody" and place > 0)
            notes.append((*timing, int(tones[place % cycle]), passing))
    return notes
