"""Passages to learn from: excerpts of music21's scores, and its chorales in keyboard figures."""

from fractions import Fraction
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np
from music21 import converter, stream

from kernscribe.durations import Quarters
from kernscribe.io.musicxml.note_list import NoteList, read_note_list
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.pulse import span_at
from kernscribe.score import Meter

INSTRUMENTAL = (
    *("beethoven", "chopin", "corelli", "cpebach", "handel", "haydn", "joplin", "mozart"),
    *("schubert", "schumann_clara", "schumann_robert", "weber"),
)
ONSET, DURATION, PITCH, PART, SPAN = range(5)
"""A passage's columns. The span is the longest unit of the meter that starts with the note."""
_METERS = (
    [Meter(4, 4)] * 4
    + [Meter(3, 4)] * 3
    + [Meter(2, 4), Meter(6, 8), Meter(6, 8), Meter(9, 8), Meter(12, 8)]
)
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


class Corpus(NamedTuple):
    """Passages of three kinds; and each chorale's key signature and chords, a quarter each."""

    works: list[Floats]
    chorales: list[Floats]
    tunes: list[Floats]
    harmonies: list[tuple[int, list[list[int]]]]


def _paths(folder: str, pattern: str) -> list[Path]:
    root = Path(str(distribution("music21").locate_file("music21/corpus")))
    return sorted((root / folder).rglob(pattern))


def corpus_sheets(*folders: str) -> list[NoteList]:
    return [read_note_list(path) for folder in folders for path in _paths(folder, "*.*x*l")]


def _tune(path: Path) -> Floats:
    """Read a fiddle tune's full bars. An upbeat's place is in doubt, so it is left out."""
    rows, start = [], Fraction(0)
    tune = converter.parse(path, forceSource=True, storePickle=False)
    signature = tune.recurse().getElementsByClass("TimeSignature").first()
    meter = Meter(signature.numerator, signature.denominator) if signature else Meter(4, 4)
    for bar in tune.recurse().getElementsByClass(stream.Measure):
        if bar.highestTime == meter.length:
            for note in bar.notes:
                place = Fraction(note.offset)
                rows.append(
                    (
                        start + place,
                        note.quarterLength,
                        note.pitches[0].midi,
                        0,
                        span_at(place, meter),
                    )
                )
            start += meter.length
    return np.array(rows, float)


def _passage(sheet: NoteList) -> Floats:
    """A short bar that follows another, as after a repeat sign, is an upbeat."""
    rows = []
    for note in sheet.notes:
        bar, before = sheet.bars[note.bar], sheet.bars[note.bar - 1]
        is_upbeat = note.bar and bar.length + before.length == bar.meter.length
        span = span_at(note.place + before.length * is_upbeat, bar.meter)
        rows.append((note.onset, note.duration, note.pitch.midi, note.staff, span))
    return np.array(rows, float)


def _chords(sheet: NoteList) -> list[list[int]]:
    chords: dict[int, list[int]] = {}
    for note in sheet.notes:
        for quarter in range(-(-note.onset // 1), -(-(note.onset + note.duration) // 1)):
            chords.setdefault(quarter, []).append(note.pitch.midi)
    return [sorted(chord) for _, chord in sorted(chords.items()) if len(chord) == 4]


def read_corpus() -> Corpus:
    chorales = corpus_sheets("bach")
    harmonies = [(sheet.bars[0].sharps, _chords(sheet)) for sheet in chorales]
    return Corpus(
        [_passage(sheet) for sheet in corpus_sheets(*INSTRUMENTAL) if sheet.notes],
        list(map(_passage, chorales)),
        [tune for tune in map(_tune, _paths("ryansMammoth", "*.abc")) if len(tune) > 60],
        [harmony for harmony in harmonies if len(harmony[1]) > 24],
    )


def excerpt(work: Floats, onsets: int, rng: np.random.Generator) -> Floats:
    """Return about so many onsets of a work. Parts may be left out, for a thinner texture."""
    parts = np.unique(work[:, PART])
    if len(parts) > 2 and rng.random() < 0.7:
        kept = (rng.random(len(parts)) < 0.45) | (
            np.isin(parts, parts[[0, -1]]) & (rng.random() < 0.8)
        )
        work = work[np.isin(work[:, PART], parts[kept])] if kept.any() else work
    times = np.unique(work[:, ONSET])
    first = max(0, int(rng.integers(-onsets // 8, max(1, len(times) - onsets))))
    last = times[min(len(times) - 1, first + onsets)]
    return work.compress((work[:, ONSET] >= times[first]) & (work[:, ONSET] <= last), axis=0)


def figured(chorale: tuple[int, list[list[int]]], onsets: int, rng: np.random.Generator) -> Floats:
    """Spread a chorale's chords over another meter, with a figure repeated in each hand."""
    sharps, chords = chorale
    meter = _METERS[rng.integers(len(_METERS))]
    beat = meter.beat
    lengths = [meter.length] * 2 + [beat if meter.length % (2 * beat) else meter.length / 2]
    scale = np.sort((_SCALE + 7 * sharps) % 12 + 12 * np.arange(11)[:, None], axis=None)
    rows: list[tuple[Quarters, Quarters, int, int, Quarters]] = []
    start, chord = Fraction(0), int(rng.integers(len(chords)))
    while len({row[0] for row in rows}) < onsets:
        length = lengths[rng.integers(3)]
        hands = [_figure(length, beat, hand, rng) for hand in (0, 1)]
        for _ in range(int(rng.choice([2, 4, 8]) * meter.length / length)):
            chord += int(rng.random() < 0.85)
            bass, *upper = chords[chord % len(chords)]
            tones = [
                [*upper, upper[0] + 12, upper[1] + 12],
                [bass - 12, bass, *upper[:2], bass + 12],
            ]
            if rng.random() < 0.3:
                hands[0] = _figure(length, beat, 0, rng)
            for hand, figure in enumerate(hands):
                for place, duration, tone, steps in figure:
                    pitch = tones[hand][tone]
                    pitch = scale[np.searchsorted(scale, pitch) + steps] if steps else pitch
                    span = span_at((start + place) % meter.length, meter)
                    rows.append((start + place, duration, pitch, hand, span))
            start += length
    return np.array(sorted(rows), float)


def _figure(
    length: Quarters, beat: Quarters, hand: int, rng: np.random.Generator
) -> list[tuple[Quarters, Quarters, int, int]]:
    """Return notes as (place, duration, tone of the chord, steps of the scale from that tone)."""
    parts = [1, 3, 3, 6] if beat > 1 else [1, 1, 2, 2, 2, 4, 4, 4, 3]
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
        timing = place * step, (following - place) * step
        if kind == "scale":
            notes.append((*timing, int(tones[0]), int(walk[place % cycle] - walk[0])))
        elif kind == "chords" and (place or not hand or tones[-1] > 2):
            notes += [(*timing, tone, 0) for tone in (1, 2, 3)]
        else:
            passing = int(rng.choice([-1, 0, 1])) * (kind == "melody" and place > 0)
            notes.append((*timing, int(tones[place % cycle]), passing))
    return notes
