"""Arrange a passage of timed notes for a kind of source: a piano, a guitar, a voice, and so on.

Each scoring is a function from the notes as they were pressed to an `Arrangement`. The music is
only raw material, so its tempo, register, touch and tuning are all drawn anew.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kernscribe.performance import DetailedNote, is_on_piano
from pipeline.performance import guitar, lines
from pipeline.performance.playing import MidiNote
from pipeline.performance.sound import DRUMS, RANGES, SPEECH

Notes = Sequence[MidiNote]
Generator = np.random.Generator

_KEYBOARDS = (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 2, 4)
_GUITARS = (24, 24, 25, 25, 25, 25, 26, 27)
_BASSES = (32, 33, 34, 35)
_VOICES = (52, 53, 54)
_BAND_CHORDS = (0, 4, 16, 18, 25, 27, 29, 30, 48, 50, 61, 89)
"""Each of these is a list of General MIDI programs to draw from, the commoner ones repeated."""
_STRINGS = (40, 41, 42)
"""The programs that may play double stops."""
_KIT = (36, 38, 42, 46, 51, 49, 45, 48, 41, 37, 39, 54)
"""General MIDI's bass drum, snare, hi-hats, cymbals, toms and small percussion."""


class Arrangement(NamedTuple):
    """Notes as they sound, and a General MIDI program for each voice."""

    notes: list[MidiNote]
    programs: list[int]
    releases: dict[tuple[float, int], float] | None = None
    """By onset and pitch, when a key came up, where the pedal may have held its note longer."""

    def labels(self) -> list[DetailedNote]:
        """Return the pitched notes, each on the semitone nearest to its sound."""
        labels = []
        for note in self.notes:
            steps = round(note.cents / 100)
            if self.programs[note.voice] != DRUMS and is_on_piano(note.midi + steps):
                release = min(
                    note.offset, (self.releases or {}).get((note.onset, note.midi), np.inf)
                )
                timing = note.onset, note.offset
                cents = round(note.cents - 100 * steps)
                labels.append(
                    DetailedNote(*timing, note.midi + steps, note.velocity, release, cents)
                )
        return labels


def log_uniform(low: float, high: float, rng: Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _opening(notes: Notes, seconds: float) -> list[MidiNote]:
    """Return the notes of the first `seconds`, and at least one."""
    return [note for note in notes if note.onset < seconds] or list(notes[:1])


def _melody(notes: Notes, rng: Generator) -> list[MidiNote]:
    """Return the top line of one part, most often of the highest, from time 0."""
    parts = sorted({note.voice for note in notes[:60]})
    part = parts[-1] if rng.random() < 0.7 else rng.choice(parts)
    melody = lines.line([note for note in notes if note.voice == part])
    start = melody[0].onset
    return [note._replace(onset=note.onset - start, offset=note.offset - start) for note in melody]


def _expressive(
    notes: Notes, rng: Generator, *, voice: int = 0, cents: float, vibrato: float = 0
) -> list[MidiNote]:
    """Give notes to one player: uneven velocities, `cents` of scatter, up to `vibrato` cents."""
    tuning = np.clip(rng.normal(0, 10), -22, 22)
    loudness, unevenness = rng.normal(0, 10), rng.uniform(2, 13)
    depth, rate = vibrato * max(0, rng.uniform(-0.5, 1)), rng.uniform(4.5, 7)
    return [
        note._replace(
            voice=voice,
            velocity=int(np.clip(note.velocity + loudness + rng.normal(0, unevenness), 18, 125)),
            cents=float(tuning + rng.normal(0, cents)),
            vibrato_cents=depth * rng.uniform(0.3, 1),
            vibrato_rate=rate * rng.uniform(0.93, 1.07) * bool(depth),
        )
        for note in notes
    ]


def _piano(notes: Notes, seconds: float, _: Sequence[int], rng: Generator) -> Arrangement:
    """Every note, with each part at its own loudness and perhaps doubled at the octave."""
    notes = _melody(notes, rng) if rng.random() < 0.08 else notes
    notes = _opening(lines.at_pace(notes, log_uniform(0.075, 0.5, rng)), seconds)
    shift = int(rng.integers(-6, 7) + rng.choice([-12, 0, 12], p=[0.07, 0.85, 0.08]))
    balance, doubling = rng.normal(0, 7, 4), rng.choice([-12, 0, 12], 4, p=[0.05, 0.9, 0.05])
    touch, asynchrony = rng.normal(-0.12, 0.25), rng.uniform(0.002, 0.014)
    detached = rng.uniform(0.05, 0.2) if rng.random() < 0.15 else np.inf
    played = []
    for note in notes:
        # A few wrong notes keep the network from leaning on harmony.
        midi = note.midi + shift + int(rng.integers(-12, 13)) * (rng.random() < 0.04)
        length = min(detached, (note.offset - note.onset) * np.exp(touch)) * rng.lognormal(0, 0.15)
        for key in {midi, midi + int(doubling[note.voice % 4])}:
            onset = max(0.0, note.onset + rng.normal(0, asynchrony))
            velocity = note.velocity + balance[note.voice % 4]
            if is_on_piano(key):
                played.append(MidiNote(onset, onset + length, key, int(velocity), 0))
    stretch = rng.uniform(0, 0.4)  # In cents a semitone, as tuners stretch the octaves.
    played = [
        note._replace(cents=note.cents + stretch * (note.midi - 64))
        for note in _expressive(played, rng, cents=0)
    ]
    return Arrangement(played, [int(rng.choice(_KEYBOARDS))])


def _guitar(notes: Notes, seconds: float, _: Sequence[int], rng: Generator) -> Arrangement:
    """An accompaniment of chords, or the melody alone, or as much as six strings can play."""
    style = rng.random()
    if style < 0.4:
        played = guitar.accompaniment(lines.at_pace(notes, 0.25), seconds, rng)
    else:
        texture = _melody(notes, rng) if style < 0.75 else notes
        texture = _opening(lines.at_pace(texture, log_uniform(0.12, 0.45, rng)), seconds)
        played = lines.in_range(texture, guitar.LOWEST, guitar.HIGHEST - 4, rng)
        played = guitar.as_written(played, rng)
    return Arrangement(_expressive(played, rng, cents=4, vibrato=8), [int(rng.choice(_GUITARS))])


def _bass(notes: Notes, seconds: float, _: Sequence[int], rng: Generator) -> Arrangement:
    lowest = min(note.voice for note in notes[:60])
    line = lines.line([note for note in notes if note.voice == lowest], height=0)
    line = _opening(lines.at_pace(line, log_uniform(0.18, 0.6, rng)), seconds)
    played = lines.in_range(lines.thinned(line, 0.1), 28, 57, rng)
    return Arrangement(_expressive(played, rng, cents=3), [int(rng.choice(_BASSES))])


def _voice(notes: Notes, seconds: float, _: Sequence[int], rng: Generator) -> Arrangement:
    """An untrained singer is in no fixed tuning, and misses each note by a little."""
    melody = lines.at_pace(_melody(notes, rng), log_uniform(0.22, 0.7, rng))
    lowest = int(rng.choice([40, 45, 52, 55, 57, 60]))
    melody = lines.in_range(
        lines.thinned(_opening(melody, seconds), 0.13), lowest, lowest + 22, rng
    )
    slurs, consonant = max(0, rng.uniform(-0.25, 0.5)), rng.uniform(0.05, 0.14)
    gaps = consonant * rng.lognormal(0, 0.4, len(melody)) * (rng.random(len(melody)) > slurs)
    melody = lines.with_gaps(melody, gaps.tolist(), longest_rest=0.45)
    sung = _expressive(melody, rng, cents=rng.uniform(5, 30), vibrato=80)
    tuning = rng.uniform(-50, 50)
    sung = [n._replace(cents=n.cents + tuning, velocity=(n.velocity + 160) // 3) for n in sung]
    return Arrangement(sung, [int(rng.choice(_VOICES))])


def _sustained(notes: Notes, voice: int, rng: Generator) -> list[MidiNote]:
    """Give a line to one bowed or blown instrument, legato or with short gaps."""
    gaps = max(0, rng.uniform(-0.04, 0.07)) * rng.uniform(0, 2, len(notes))
    repeats = [a.midi == b.midi for a, b in zip(notes, [*notes[1:], notes[0]], strict=True)]
    shaped = lines.with_gaps(notes, np.maximum(gaps, 0.025 * np.array(repeats)).tolist(), 0.15)
    shaped = [note._replace(velocity=(note.velocity + 90) // 2) for note in shaped]
    return _expressive(shaped, rng, voice=voice, cents=rng.uniform(2, 12), vibrato=45)


def _line(notes: Notes, seconds: float, programs: Sequence[int], rng: Generator) -> Arrangement:
    """A melody on one instrument. A string instrument adds double stops and broken chords."""
    program = int(rng.choice(programs))
    melody = lines.at_pace(_melody(notes, rng), log_uniform(0.09, 0.7, rng))
    lowest, highest = RANGES.get(program, (48, 84))
    melody = lines.in_range(
        lines.thinned(_opening(melody, seconds), 0.06), lowest, highest - 4, rng
    )
    played = _sustained(melody, 0, rng)
    stops = max(0, rng.uniform(-0.5, 0.7)) * (program in _STRINGS)
    for note in played[:]:
        if note.offset - note.onset > 0.15 and rng.random() < stops:
            # The lower strings of a broken chord are struck first, and left at once.
            below = note.midi - np.cumsum(
                rng.choice([3, 4, 5, 7, 8, 9, 12], rng.choice([1, 1, 2, 3]))
            )
            for place, midi in enumerate(below[below >= lowest].tolist()):
                onset = max(0.0, note.onset - 0.05 * place)
                offset = note.onset + 0.06 if place else note.offset
                played.append(note._replace(onset=onset, offset=offset, midi=midi))
    return Arrangement(played, [program])


def _parts(notes: Notes, seconds: float, programs: Sequence[int], rng: Generator) -> Arrangement:
    """Two to four lines: the score's own parts if it has enough, or else strands of its chords."""
    count = int(rng.choice([2, 2, 3, 4, 4]))
    notes = _opening(lines.at_pace(notes, log_uniform(0.18, 0.9, rng)), seconds)
    notes = lines.in_range(notes, 36, 88, rng)
    voices = sorted({note.voice for note in notes})
    played, chosen = list[MidiNote](), list[int]()
    for voice, height in enumerate(np.linspace(0, 1, count).tolist()):
        own = [n for n in notes if n.voice == voices[round(height * (len(voices) - 1))]]
        line = lines.thinned(lines.line(own, height), 0.09)
        new = {(n.onset, n.midi) for n in line} - {(n.onset, n.midi) for n in played}
        if len(new) < len(line) / 2:  # It would only double another part.
            line = [note._replace(midi=note.midi + int(rng.choice([3, 4, 7, 9]))) for note in line]
        low, high = np.quantile([note.midi for note in line], [0.1, 0.9])
        able = [
            p
            for p in programs
            if RANGES.get(p, (0, 127))[0] <= low <= high <= RANGES.get(p, (0, 127))[1]
        ]
        chosen.append(int(rng.choice([*able, _VOICES[0]])))
        played += _sustained(line, voice, rng)
    return Arrangement(played, chosen)


def _drums(_: Notes, seconds: float, __: Sequence[int], rng: Generator) -> Arrangement:
    """A random pattern of eight steps, repeated with a few changes."""
    step = rng.uniform(0.11, 0.3)
    odds = np.array([0.3, 0.25, 0.7, 0.1, 0.2, 0.03, *[0.07] * 6]) * rng.lognormal(
        0, 0.7, len(_KIT)
    )
    pattern = rng.random((8, len(_KIT))) < odds
    pattern[0, 0] = pattern[4, 1] = True
    hits = [
        MidiNote(beat * step, (beat + 0.9) * step, _KIT[drum], int(rng.integers(60, 120)), 0)
        for beat in range(int(seconds / step))
        for drum in np.flatnonzero(pattern[beat % 8] ^ (rng.random(len(_KIT)) < 0.02))
    ]
    return Arrangement(hits, [DRUMS])


def _band(notes: Notes, seconds: float, programs: Sequence[int], rng: Generator) -> Arrangement:
    """A lead, chords, and most often a bass and drums."""
    chords = Arrangement(
        guitar.accompaniment(lines.at_pace(notes, 0.25), seconds, rng),
        [int(rng.choice(_BAND_CHORDS))],
    )
    lead = _voice if rng.random() < 0.6 else _line
    others = [lead, *[_bass] * (rng.random() < 0.9), *[_drums] * (rng.random() < 0.85)]
    players = [chords, *(play(notes, seconds, programs, rng) for play in others)]
    return Arrangement(
        [note._replace(voice=voice) for voice, each in enumerate(players) for note in each.notes],
        [each.programs[0] for each in players],
    )


def _speech(*_: object) -> Arrangement:
    return Arrangement([], [SPEECH])


SCORINGS: dict[str, tuple[str, Callable[[Notes, float, Sequence[int], Generator], Arrangement]]] = {
    "piano": ("piano", _piano),
    "guitar": ("plucked", _guitar),
    "bass": ("plucked", _bass),
    "voice": ("voice", _voice),
    "line": ("line", _line),
    "parts": ("parts", _parts),
    "band": ("band", _band),
    "drums": ("drums", _drums),
    "speech": ("speech", _speech),
}
"""Each scoring's kind of source, which is what a model learns to name, and its function."""
