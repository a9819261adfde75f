"""Play a passage with the humaniser's rubato, and with what misleads a beat tracker.

That is uneven chords and touch, the pedal, ornaments, and the errors of a transcription from audio.
"""

import numpy as np
from numpy.typing import NDArray

from kernscribe.notation.rhythm.chords import Floats
from pipeline.accents.sections import DURATION, ONSET, PART, PITCH, Section
from pipeline.performance.humaniser import smooth_noise, stretch_times
from pipeline.performance.sound import Style

START, END, MIDI, SPAN = range(4)
"""The columns of the played notes. The span is in quarters, and is 0 for a note on no beat."""
_STEADY = 0.1
"""The share of passages that is played strictly in time."""
_RUBATO = (0.03, 0.24)
"""The range of the other passages' rubato."""
_PHRASE_ENDS = 0.035
"""The chance that a phrase ends at a barline, if the note before it is of the usual length."""
_TRANSCRIBED = 0.3
"""The share of passages that has the errors of a transcription from audio."""


def perform(passage: Section, quarter: float, rng: np.random.Generator) -> Floats:
    """Return the played notes in order of onset, for a quarter of about so many seconds."""
    notes, spans = passage.notes, passage.spans()
    places, firsts, moments = np.unique(notes[:, ONSET], return_index=True, return_inverse=True)
    written = quarter * np.append(places, (notes[:, ONSET] + notes[:, DURATION]).max() + 0.01)
    played = _timing(written - written[0], spans[firsts] >= float(passage.meter.length), rng)
    onsets = played[moments]
    ends = np.interp(quarter * (notes[:, ONSET] + notes[:, DURATION]), written, played)
    lengths = _touch(onsets, ends - onsets, notes[:, PART].astype(int), spans * quarter, rng)

    count, care = len(notes), rng.uniform(0.15, 1)
    onsets = onsets + rng.normal(0, 0.014 * care, count)[moments]
    onsets += rng.normal(0, 0.013 * care * rng.uniform(0.3, 1), count)
    is_rolled = (rng.random(count) < rng.uniform(-0.1, 0.1))[moments] & (ends - onsets > 0.4)
    onsets -= is_rolled * (notes[:, PITCH].max() - notes[:, PITCH]) * rng.uniform(0.001, 0.005)
    is_grace = notes[:, DURATION] == 0
    onsets -= is_grace * rng.uniform(0.04, 0.16, count)
    pitches = notes[:, PITCH] + rng.integers(-5, 6)
    rows = np.column_stack([onsets, onsets + lengths.clip(0.04), pitches, spans * ~is_grace])
    _, distinct = np.unique(256 * moments + 128 * is_grace + pitches, return_index=True)
    rows = _ornamented(rows[distinct], rng)
    rows = _misheard(rows, rng) if rng.random() < _TRANSCRIBED else rows
    return rows[rows[:, START].argsort()]


def _timing(written: Floats, is_downbeat: NDArray[np.bool_], rng: np.random.Generator) -> Floats:
    """Return when each onset is played. Players sway, linger at barlines and pause at cadences."""
    if rng.random() < _STEADY:
        return written
    style, gaps = Style(rubato=rng.uniform(*_RUBATO)), np.diff(written)
    length = gaps / np.median(gaps)
    ends_bar = np.append(is_downbeat[1:], False)
    chances = _PHRASE_ENDS * (ends_bar + 0.3 * (length > 2.5)) * length.clip(1, 6)
    ends = written[1:][rng.random(len(gaps)) < chances]
    pauses = rng.exponential(style.rubato, len(ends)) * rng.choice([0.2, 1, 1, 5], len(ends))
    lingering = 0.45 * smooth_noise(written[:-1], (0.8, 4), rng)
    lingering += rng.uniform(0, 0.7) * (is_downbeat + 0.7 * ends_bar) / length.clip(1)
    lingering -= rng.uniform(-0.1, 0.4) * np.log(length.clip(0.3, 4))
    return stretch_times(written, dict(zip(ends, pauses, strict=True)), style, rng, lingering)


def _touch(
    onsets: Floats, lengths: Floats, parts: Floats, spans: Floats, rng: np.random.Generator
) -> Floats:
    """Return how long each key is held, from its written length and its span in seconds."""
    count = len(onsets)
    touch = rng.normal(-0.15, 0.25, parts.max() + 1)[parts]
    touch += 0.3 * smooth_noise(onsets, (1, 8), rng) + rng.normal(0, 0.2, count)
    lengths = lengths * np.exp(np.minimum(0.1, touch * rng.uniform(0.2, 1.3)))
    if rng.random() < 0.25:  # A detached touch, or keys let go under the pedal.
        lengths = np.minimum(lengths, rng.uniform(0.08, 0.6) * np.exp(rng.normal(0, 0.3, count)))
    if rng.random() < 0.12:  # Notes that last until the pedal comes up.
        lifts = np.append(onsets[spans > rng.uniform(0.4, 1.5)], np.inf)
        pedalled = np.minimum(2, lifts[np.searchsorted(lifts, onsets + 0.01)] - onsets)
        lengths = np.maximum(lengths, pedalled)
    return np.asarray(lengths)


def _ornamented(rows: Floats, rng: np.random.Generator) -> Floats:
    """Turn a few long, high notes into trills and mordents."""
    able = (rows[:, END] - rows[:, START] > 0.2) & (rows[:, MIDI] >= np.median(rows[:, MIDI]))
    added = []
    for row in np.flatnonzero(able & (rng.random(len(rows)) < rng.uniform(-0.04, 0.04))):
        onset, offset, pitch, _ = rows[row]
        step, interval = rng.uniform(0.055, 0.09), rng.choice([1, 2])
        for beat in range(1, min(int((offset - onset) / step), rng.choice([3, 4, 20]))):
            start = onset + beat * step + rng.normal(0, 0.006)
            added.append((start, start + step, pitch + interval * (beat % 2), 0))
        rows[row, END] = onset + step
    return np.vstack([rows, *added])


def _misheard(rows: Floats, rng: np.random.Generator) -> Floats:
    """Lose some notes, add overtones and false repeats, and blur the onsets and the releases."""
    count, rate = len(rows), rng.uniform(0.01, 0.1)
    overtones, repeats = (rows[rng.random(count) < share * rate] for share in (0.5, 0.25))
    overtones[:, MIDI] += rng.choice([12, 12, 19, -12], len(overtones))
    repeats[:, START] += rng.uniform(0.3, 0.9, len(repeats)) * (repeats[:, END] - repeats[:, START])
    repeats[:, SPAN] = 0
    rows = np.vstack([rows[rng.random(count) > 1.5 * rate], overtones, repeats])
    lengths = (rows[:, END] - rows[:, START]) * np.exp(rng.normal(0, 5 * rate, len(rows)))
    rows[:, START] += rng.normal(0, 0.12 * rate, len(rows))
    rows[:, END] = rows[:, START] + lengths.clip(0.04)
    return rows
