"""Play a score: its dynamics, articulation and fermatas become MIDI velocities and lengths."""

import random
from typing import NamedTuple

from kernscribe.io.kern.labels import bar_to_rows
from kernscribe.io.kern.tokens import ACCENT, SFORZANDO, STACCATISSIMO, STACCATO, TENUTO
from kernscribe.io.playback import Seconds, TimedNote, bar_clocks, score_to_notes
from kernscribe.score import Score

VELOCITIES = {
    "pppp": 40,
    "ppp": 46,
    "pp": 54,
    "p": 64,
    "mp": 74,
    "mf": 84,
    "": 84,
    "f": 96,
    "ff": 108,
    "fff": 116,
    "ffff": 122,
}
"""The MIDI velocity of each dynamic level."""
STRESSES = {ACCENT: 12, SFORZANDO: 22}
"""The velocity that each accent adds."""
SOUNDING_SHARES = {STACCATISSIMO: 0.35, STACCATO: 0.5, TENUTO: 1.0}
"""The share of its written length for which a note with each articulation sounds."""
PLAIN_PLAYING_VELOCITY = 100
"""Every note has this velocity when there is no expression, as in Román et al. (2019)."""
VELOCITY_SPREAD = 3
"""A velocity varies at random by up to this much."""
BREATH: Seconds = 0.03
"""A plain note ends this early, or a tenth early if it is short, so that a repetition is heard."""
SHORTEST_STACCATO: Seconds = 0.06
"""No articulation makes a note shorter than this."""


class MidiNote(NamedTuple):
    onset: Seconds
    offset: Seconds
    midi: int
    velocity: int
    voice: int
    cents: float = 0.0
    vibrato_cents: float = 0.0
    vibrato_rate: float = 0.0


class Rendition(NamedTuple):
    """The notes; the time of every barline, first and last included; of every row; and of the
    end of every fermata."""

    notes: list[MidiNote]
    bar_times: list[Seconds]
    row_times: list[Seconds]
    phrase_ends: list[Seconds]


def play(
    score: Score, *, tempo_scale: float, fermata: float, seed: int, expression: bool = True
) -> Rendition:
    """Play a score. Without `expression`, only a staccato sets one note apart from another."""
    notes, bar_times = score_to_notes(score, scale=tempo_scale, hold=fermata)
    row_times, ends = [], set()
    clocks = bar_clocks(score, scale=tempo_scale, hold=fermata)
    for bar, clock in zip(score.bars, clocks, strict=True):
        for offset, events in bar_to_rows(bar):
            row_times.append(clock(offset))
            ends |= {clock(offset + event.duration) for event in events if event and event.fermata}
    rng = random.Random(seed)
    played = [_played(note, rng) if expression else _played_plainly(note) for note in notes]
    return Rendition(played, bar_times, row_times, sorted(ends))


def _played_plainly(note: TimedNote) -> MidiNote:
    is_short = STACCATO in note.event.articulation or STACCATISSIMO in note.event.articulation
    length = (note.offset - note.onset) * (SOUNDING_SHARES[STACCATO] if is_short else 1)
    return MidiNote(note.onset, note.onset + length, note.midi, PLAIN_PLAYING_VELOCITY, note.voice)


def _played(note: TimedNote, rng: random.Random) -> MidiNote:
    written = note.offset - note.onset
    length = written - min(BREATH, written / 10)
    velocity = VELOCITIES[note.event.dynamic] + round(rng.uniform(-1, 1) * VELOCITY_SPREAD)
    for sign in note.event.articulation:
        velocity += STRESSES.get(sign, 0)
        if sign in SOUNDING_SHARES:
            length = max(written * SOUNDING_SHARES[sign], min(length, SHORTEST_STACCATO))
    return MidiNote(note.onset, note.onset + length, note.midi, min(127, velocity), note.voice)
