"""Play a passage as a pianist might: with rubato, uneven touch, ornaments and pauses."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from kernscribe.notation.rhythm.chords import Floats
from kernscribe.performance import PlayedNote
from model.accents.passages import DURATION, ONSET, PART, PITCH, SPAN

_STEP = 0.25
"""The tempo changes every so many quarters."""
_ORNAMENT = 0.04
"""The span, in seconds, of a note that is on no beat."""


def _smooth(size: int, width: float, rng: np.random.Generator) -> Floats:
    curve = gaussian_filter1d(rng.normal(size=size), width, mode="wrap")
    return np.asarray(curve * (2 * np.sqrt(np.pi) * width) ** 0.5)


def _quarter(passage: Floats, rng: np.random.Generator) -> float:
    """Draw a quarter's seconds. Music with many notes to the quarter is slower."""
    onsets = np.unique(passage[:, ONSET])
    density = len(onsets) / (np.ptp(onsets) + 1)
    slow = rng.choice([1, 1.8], p=[0.75, 0.25])
    return float(0.57 * (density / 3.3) ** 0.8 * slow * np.exp(rng.normal(0, 0.25)))


def perform(passage: Floats, rng: np.random.Generator) -> tuple[list[PlayedNote], Floats]:
    """Return the notes in order of onset, and each one's span in seconds."""
    places, values = passage[:, ONSET] - passage[:, ONSET].min(), passage[:, DURATION]
    size, count, freedom = (
        int((places + values).max() / _STEP) + 2,
        len(passage),
        rng.uniform(0.1, 1),
    )
    quarters = _quarter(passage, rng) * np.exp(0.1 * freedom * _smooth(size, 12, rng))
    slowing = freedom * (0.1 * _smooth(size, 2, rng) + 0.07 * rng.normal(size=size))
    slowing += gaussian_filter1d((rng.random(size) < 0.006) * rng.uniform(0, 4, size), 2)
    seconds = np.concatenate([[0], np.cumsum(_STEP * quarters * np.exp(slowing))])
    grid = _STEP * np.arange(size + 1)
    onsets, ends = (np.interp(edge, grid, seconds) for edge in (places, places + values))
    spans = np.where(
        values > 0, passage[:, SPAN] * quarters[(places / _STEP).astype(int)], _ORNAMENT
    )
    parts, (_, moments) = passage[:, PART].astype(int), np.unique(places, return_inverse=True)
    touch = rng.normal(-0.15, 0.25, parts.max() + 1)[parts] + 0.3 * _smooth(count, 10, rng)
    lengths = (ends - onsets) * np.exp(np.minimum(0.15, touch + rng.normal(0, 0.2, count)))
    if rng.random() < 0.3:  # The pedal, or a detached touch, hides how long the keys are held.
        lengths = np.minimum(lengths, rng.uniform(0.08, 0.5) * np.exp(rng.normal(0, 0.3, count)))
    if rng.random() < 0.15:
        lifts = np.append(onsets[spans > rng.uniform(0.4, 1.5)], np.inf)
        lengths = np.maximum(
            lengths, np.minimum(2, lifts[np.searchsorted(lifts, onsets + 0.01)] - onsets)
        )
    onsets += rng.normal(0, rng.uniform(0.003, 0.014), count)[moments]
    onsets += rng.normal(0, rng.uniform(0.002, 0.013), count)
    onsets -= (values == 0) * rng.uniform(0.04, 0.16, count)
    pitches = (
        passage[:, PITCH] + rng.integers(-5, 6) - 12 * (parts == parts.max()) * (rng.random() < 0.2)
    )
    rows = np.column_stack([onsets, onsets + lengths.clip(0.04), pitches, spans])
    _, distinct = np.unique(
        np.column_stack([places - (values == 0), pitches]), axis=0, return_index=True
    )
    rows = _ornamented(rows[distinct][rng.random(len(distinct)) > 0.01], rng)
    rows = rows[rows[:, 0].argsort()]
    return [PlayedNote(a, b, int(p)) for a, b, p, _ in rows.tolist()], rows[:, 3]


def _ornamented(rows: Floats, rng: np.random.Generator) -> Floats:
    """Turn a few long, high notes into trills and mordents."""
    able = (rows[:, 1] - rows[:, 0] > 0.2) & (rows[:, 2] >= np.median(rows[:, 2]))
    added = []
    for row in np.flatnonzero(able & (rng.random(len(rows)) < rng.uniform(-0.02, 0.05))):
        onset, offset, pitch, _ = rows[row]
        step, interval = rng.uniform(0.055, 0.09), rng.choice([1, 2])
        for beat in range(1, min(int((offset - onset) / step), rng.choice([3, 4, 30]))):
            start = onset + beat * step + rng.normal(0, 0.006)
            added.append((start, start + step, pitch + interval * (beat % 2), _ORNAMENT))
        rows[row, 1] = onset + step
    return np.vstack([rows, *added])
