"""Find the notes in the ``notes`` system's output. Each starts at a peak of the onset roll."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from kernscribe.performance import KEYS, LOWEST_KEY, SOURCES, DetailedNote
from kernscribe.tokenisers import LogProbs

PLANES = ONSET, FRAME, KEY, VELOCITY, CENTS = range(5)
"""The rolls. The first three are logits: a note starts, sounds, and has its key down (it may sound
on through the pedal). Velocity is a share of 127, and cents are a share of a semitone."""

Floats = NDArray[np.float32]
Frames = NDArray[np.intp]

_SHORTEST = 0.03
"""In seconds. No note is shorter."""
_SHORTEST_SYLLABLE = 4
"""In frames. Of two sung onsets that are nearer than this, the weaker is dropped."""
_LEAST_VOICED = 2.5
"""A sung note has at least this many frames' worth of probability. A shorter one is a scoop."""
_SCOOP = 3
_FALL = 2
"""At most so many frames at the start and at the end of a sung note do not count for its pitch."""
_OVERTONES = (12, 19, 24, 28, 31, 34, 36)
"""The semitones from a note to its second to eighth harmonics."""
_REPEAT = 0.5
"""A sustained note is played again only at an onset this strong. A weaker one is a swell."""
_SURE = 0.7
"""On one instrument, a note an octave above another that sounds needs an onset this strong."""


class _Found(NamedTuple):
    """A note, with its times in frames, a fractional MIDI pitch, and the height of its onset."""

    start: float
    stop: float
    release: float
    pitch: float
    velocity: float
    strength: float


@dataclass(frozen=True, kw_only=True)
class NoteOptions:
    """The thresholds, as probabilities, and the correction of the onsets' times.

    Attributes:
        onset_threshold: The least peak that starts a note, unless one of the next three applies.
        piano_threshold: The same, for a piano.
        line_threshold: The same, for one bowed or blown instrument.
        voice_threshold: The same for a singer, whose onsets are summed over neighbouring keys.
        frame_threshold: A note sounds, and its key is down, while their rolls stay above this.
        piano_delay: The seconds by which a piano's onsets are heard late.
        voice_delay: The same for a singer.
        voice_rounding: A sung pitch is raised by this share of a semitone before the nearest
            semitone is chosen. Its cents still give the pitch as it was heard.
    """

    onset_threshold: float = 0.35
    piano_threshold: float = 0.35
    line_threshold: float = 0.35
    voice_threshold: float = 0.35
    frame_threshold: float = 0.4
    piano_delay: float = 0
    voice_delay: float = 0
    voice_rounding: float = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("threshold") and not 0 < value < 1:
                raise ValueError(f"{name} must be between 0 and 1, not {value}")


def plane_of(outputs: LogProbs, plane: int) -> Floats:
    """Return one of the `PLANES` as (frames, keys), with probabilities in place of logits."""
    values = outputs[:, plane * KEYS : (plane + 1) * KEYS].astype(np.float32)
    return expit(values, out=values) if plane <= KEY else values


def source_probabilities(outputs: LogProbs) -> Floats:
    """Return the probability of each of `SOURCES`: its mean over the frames that have sound."""
    sounding = expit(outputs[:, FRAME * KEYS : (FRAME + 1) * KEYS].max(axis=1).astype(np.float32))
    by_frame = softmax(outputs[:, -len(SOURCES) :].astype(np.float32), axis=1)
    return np.asarray(np.average(by_frame, axis=0, weights=sounding + 0.05), np.float32)


def pick_notes(
    outputs: LogProbs, frame_rate: float, options: NoteOptions, source: str
) -> list[DetailedNote]:
    """Return the notes in order of onset, decoded as suits one of `SOURCES`."""
    delay = rounding = 0.0
    if source == "voice":
        found = _sung_notes(outputs, options)
        delay, rounding = options.voice_delay, options.voice_rounding
    elif source == "line":
        onsets = _pooled(plane_of(outputs, ONSET))
        found = _played_notes(outputs, onsets, options.line_threshold, options, _REPEAT)
        found = _without_overtones(found)
    elif source == "piano":
        found = _played_notes(outputs, plane_of(outputs, ONSET), options.piano_threshold, options)
        delay = options.piano_delay
    else:
        found = _played_notes(outputs, plane_of(outputs, ONSET), options.onset_threshold, options)
    notes = []
    for start, stop, release, pitch, velocity, _ in found:
        onset, midi = max(0.0, start / frame_rate - delay), round(pitch + rounding)
        ends = stop, release if source == "piano" else stop
        offset, up = (max(onset + _SHORTEST, end / frame_rate - delay) for end in ends)
        loudness = min(127, max(1, round(127 * velocity)))
        notes.append(DetailedNote(onset, offset, midi, loudness, up, round(100 * (pitch - midi))))
    return notes


def _peaks(curve: Floats, threshold: float) -> tuple[Frames, Floats]:
    """Return the frames of a curve's peaks, and their times between frames, by the centroid."""
    padded = np.pad(curve, 1)
    before, after = padded[:-2], padded[2:]
    frames = np.flatnonzero((curve > threshold) & (curve > before) & (curve >= after))
    shift = (after[frames] - before[frames]) / (before[frames] + curve[frames] + after[frames])
    return frames, (frames + shift).astype(np.float32)


def _ends(firsts: Frames, active: NDArray[np.bool_]) -> Frames:
    """Return the frame after each note: where it stops being `active`, or the next one starts."""
    stops = np.append(np.flatnonzero(~active), len(active))
    ends = stops[np.searchsorted(stops, np.minimum(firsts + 2, len(active)))]
    return np.asarray(np.minimum(ends, np.append(firsts[1:], len(active))))


def _weighted_means(values: Floats, weights: Floats, firsts: Frames, stops: Frames) -> Floats:
    """Return the weighted mean of the values from each first frame up to each stop."""
    sums = np.pad([values * weights, weights + 1e-6], [(0, 0), (1, 0)]).cumsum(1, np.float64)
    return np.asarray(np.divide(*(sums[:, stops] - sums[:, firsts])), np.float32)


def _played_notes(
    outputs: LogProbs, onsets: Floats, threshold: float, options: NoteOptions, repeat: float = 0
) -> list[_Found]:
    """Return a note, in order, for each peak of each key's `onsets`.

    On a key that is still sounding, a peak must also reach `repeat`.
    """
    rows = []
    for key in np.flatnonzero(onsets.max(axis=0) > threshold).tolist():
        own = outputs[:, key : len(PLANES) * KEYS : KEYS].astype(np.float32)
        firsts, times = _peaks(onsets[:, key], threshold)
        sounds, is_down = expit(own[:, FRAME]), expit(own[:, KEY])
        before = sounds[(firsts[:, None] - [1, 2, 3]).clip(0)]
        is_held = before.min(axis=1) > options.frame_threshold
        is_new = ~is_held | (onsets[firsts, key] >= repeat)
        is_new[0] = True
        firsts, times = firsts[is_new], times[is_new]
        stops, releases = (_ends(firsts, p > options.frame_threshold) for p in (sounds, is_down))
        deviations = _weighted_means(own[:, CENTS], sounds, firsts, stops).clip(-0.49, 0.49)
        timing = np.column_stack([times, stops, np.minimum(releases, stops)])
        pitches = LOWEST_KEY + key + deviations
        heard = np.column_stack([timing, pitches, own[firsts, VELOCITY], onsets[firsts, key]])
        rows += heard.tolist()
    return sorted(map(_Found._make, rows))


def _without_overtones(notes: list[_Found]) -> list[_Found]:
    """Drop the notes of a line that are only harmonics of a lower one, which sounds under them."""

    def is_overtone(number: int) -> bool:
        note = notes[number]
        middle = (note.start + note.stop) / 2
        below = [
            round(note.pitch - other.pitch)
            for other in notes[max(0, number - 8) : number + 5]
            if other.start < middle < other.stop and other.pitch < note.pitch - 0.5
        ]
        nearest = min(below, default=0)  # In a chord, the next string down is close by.
        return nearest in _OVERTONES and (nearest > 12 or note.strength < _SURE)

    return [note for number, note in enumerate(notes) if not is_overtone(number)]


def _pooled(onsets: Floats) -> Floats:
    """Give a key the onsets of its two neighbours where it is the strongest of the three.

    A note that lies between two semitones shares its probability between them.
    """
    padded = np.pad(onsets, 1)
    lasting = padded[:-2] + padded[1:-1] + padded[2:]
    is_strongest = (lasting[:, 1:-1] > lasting[:, :-2]) & (lasting[:, 1:-1] >= lasting[:, 2:])
    return np.asarray((padded[1:-1, :-2] + onsets + padded[1:-1, 2:]) * is_strongest)


def _sung_notes(outputs: LogProbs, options: NoteOptions) -> list[_Found]:
    """Find the onsets whatever their pitch, and then each note's mean pitch."""
    strength, frames = plane_of(outputs, ONSET).sum(axis=1), plane_of(outputs, FRAME)
    firsts, times = _peaks(strength, options.voice_threshold)
    crowded = np.flatnonzero(np.diff(firsts) < _SHORTEST_SYLLABLE)
    weaker = crowded + (strength[firsts[crowded]] > strength[firsts[crowded + 1]])
    firsts, times = np.delete(firsts, weaker), np.delete(times, weaker)
    stops = _ends(firsts, frames.sum(axis=1) > options.frame_threshold)
    notes = []
    for time, first, stop in zip(times.tolist(), firsts.tolist(), stops.tolist(), strict=True):
        key = int(np.convolve(frames[first:stop].sum(axis=0), [0.5, 1, 0.5], "same").argmax())
        near = slice(max(0, key - 1), key + 2)
        if frames[first:stop, near].sum() >= _LEAST_VOICED:
            length = stop - first
            steady = slice(first + min(_SCOOP, length // 3), stop - min(_FALL, length // 4))
            pitches = np.arange(KEYS)[near] + plane_of(outputs[steady], CENTS)[:, near]
            pitch = LOWEST_KEY + float(np.average(pitches, weights=frames[steady, near] + 1e-6))
            velocity = float(outputs[first, VELOCITY * KEYS + key])
            notes.append(_Found(time, stop, stop, pitch, velocity, float(strength[first])))
    return notes
