"""Play as people do: with rubato, breaths, uneven onsets, vibrato and imperfect tuning."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.playback import Seconds
from pipeline.performance.playing import MidiNote, Rendition
from pipeline.performance.sound import Style

Floats = NDArray[np.float64]

_RITARDANDO: Seconds = 2.0
"""How long before a phrase's end the tempo starts to slacken."""
_SHORTEST: Seconds = 0.04
"""No note is cut shorter than this."""
_TOUCHING: Seconds = 0.035
"""A note that ends this near the next is not marked short, and may be played legato."""


def smooth_noise(times: Floats, periods: tuple[float, float], rng: np.random.Generator) -> Floats:
    """Return a smooth random curve with a standard deviation of 1, of waves with these periods."""
    waves = 4
    rates = 2 * np.pi / np.exp(rng.uniform(np.log(periods[0]), np.log(periods[1]), waves))
    curve: Floats = np.sin(times[:, None] * rates + rng.uniform(0, 2 * np.pi, waves)).sum(axis=1)
    return curve / math.sqrt(waves / 2)


def humanise(rendition: Rendition, style: Style, rng: np.random.Generator) -> Rendition:
    """Return a performance in this manner. Its bar and row times move with the notes."""
    written = np.array([*rendition.row_times, rendition.bar_times[-1]])
    breaths = {end: style.breath * rng.uniform(0.5, 1) for end in rendition.phrase_ends}
    played = stretch_times(written, breaths, style, rng)

    def moved(times: list[Seconds]) -> list[Seconds]:
        return list(map(float, np.interp(times, written, played)))

    pauses = dict(zip(moved(list(breaths)), breaths.values(), strict=True))
    voices = defaultdict(list)
    onsets, offsets = (moved([note[edge] for note in rendition.notes]) for edge in (0, 1))
    for note, onset, offset in zip(rendition.notes, onsets, offsets, strict=True):
        for end, breath in pauses.items():
            if onset < end - breath < offset < end + _TOUCHING:
                offset = end - breath
        voices[note.voice].append(note._replace(onset=onset, offset=offset))
    pitch = rng.normal(0, style.detuning_cents / 2)
    notes = [note for part in voices.values() for note in _by_one_player(part, pitch, style, rng)]
    return Rendition(
        sorted(notes), moved(rendition.bar_times), moved(rendition.row_times), list(pauses)
    )


def stretch_times(
    written: Floats,
    breaths: dict[Seconds, Seconds],
    style: Style,
    rng: np.random.Generator,
    lingering: Floats | float = 0,
) -> Floats:
    """Return the times at which a score's rows are played, with rubato and ritardandos.

    Args:
        written: The time of each row at a steady tempo, and then the end of the last.
        breaths: The pause that follows each phrase, by the written time of its end.
        style: The manner of playing, of which only the rubato counts here.
        rng: The source of randomness.
        lingering: Each row's further lengthening, in units of the style's rubato.
    """
    starts, lengths = written[:-1], np.diff(written)
    slowing = smooth_noise(starts, (4, 40), rng) / 2 + rng.normal(0, 0.3, len(starts)) + lingering
    extra = np.zeros(len(starts))
    for end, breath in breaths.items():
        nearness = 1 - (end - starts) / _RITARDANDO
        slowing += np.where(starts < end, rng.uniform(0, 3) * nearness.clip(0), 0)
        extra[np.abs(written[1:] - end).argmin()] += breath
    return np.concatenate([[0], np.cumsum(lengths * np.exp(style.rubato * slowing) + extra)])


def _by_one_player(
    notes: list[MidiNote], pitch: float, style: Style, rng: np.random.Generator
) -> Iterator[MidiNote]:
    """Yield one voice's notes, for an ensemble tuned `pitch` cents from A440."""
    count, spread = len(notes), style.onset_spread
    lateness = rng.normal(rng.normal(0, spread / 3), spread, count)
    lateness = np.clip(lateness, *np.outer([-0.25, 0.25], [n.offset - n.onset for n in notes]))
    onsets = np.maximum(0, lateness + [note.onset for note in notes]).tolist()
    gaps = spread * (rng.uniform(-0.5, 2) + rng.normal(0, 0.5, count))
    detuning = style.detuning_cents
    cents = rng.normal(pitch + rng.normal(0, detuning / 3), detuning / 2, count)
    vibrato = style.vibrato_cents * max(0, rng.uniform(-0.5, 1)) * rng.uniform(0.3, 1, count)
    rates = rng.normal(rng.uniform(4.5, 7), 0.3, count)
    loudness = rng.normal(rng.normal(0, 2 * style.dynamics_db), style.dynamics_db, count)
    for i, (note, following) in enumerate(zip_longest(notes, notes[1:])):
        offset = note.offset
        if following and spread and 0 <= following.onset - offset < 2 * _TOUCHING:
            gap = max(gaps[i], rng.uniform(0.02, 0.1)) if following.midi == note.midi else gaps[i]
            offset = onsets[i + 1] - min(gap, (note.offset - note.onset) / 3)
        yield note._replace(
            onset=onsets[i],
            offset=float(max(offset, onsets[i] + min(_SHORTEST, note.offset - note.onset))),
            velocity=int(np.clip(note.velocity + loudness[i], 30, 127)),
            cents=float(cents[i]),
            vibrato_cents=float(vibrato[i]),
            vibrato_rate=float(rates[i]),
        )
