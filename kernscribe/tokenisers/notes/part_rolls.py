"""The targets of the ``parts`` system: for each part, a roll of onsets and a roll of held notes.

An onset's target is shared between the two frames around it, so their sum is its probability, and
their centre of mass is its time. A held note's target is the share of the frame that it covers.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from kernscribe.io.kern.labels import Target
from kernscribe.performance import PlayedNote, label_to_parts
from kernscribe.pitch import Interval
from kernscribe.tokenisers import LogProbs, Tokens
from kernscribe.tokenisers.notes.base import (
    Decoded,
    NoteTokeniser,
    Run,
    notes_to_table,
)
from kernscribe.tokenisers.notes.roll import SCALE
from kernscribe.tokenisers.timed.onsets import HeardNote

ONSET, HELD = PLANES = range(2)
"""A frame's output is laid out as (planes, parts, pitches)."""
_PITCH = 2
"""The column of the pitch in a table, which has each note's onset, offset, pitch and part."""
_CLOSEST = 1.4
"""Of a part's onsets that lie within this many frames of each other, only the likeliest is kept."""
_LAST_FRAMES = 1.5
"""No note starts within this many frames of the last, where audio that is cut off makes a click."""
_LONG_RUN = 4
"""A pitch that is held for this many frames is a note, even if its onset was not heard."""

Roll = NDArray[np.floating]
Peak = tuple[float, int, float]
"""An onset's frame, its column and its probability."""


@dataclass(frozen=True, kw_only=True)
class PartOptions:
    """The probabilities above which a note starts, and goes on."""

    onset_threshold: float = 0.5
    frame_threshold: float = 0.5

    def __post_init__(self) -> None:
        if not (0 < self.onset_threshold < 1 and 0 < self.frame_threshold < 1):
            raise ValueError("a threshold must be between 0 and 1")


@dataclass(frozen=True)
class Tokeniser(NoteTokeniser):
    """Rolls for so many `parts`, each playing one note at a time from `lowest` to `highest`."""

    parts: int
    lowest: int
    highest: int

    Options = PartOptions
    headline = "part_f1"
    hears_parts = True

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        parts, pitches = 1, set[int]()
        for target in targets:
            notes = label_to_parts(target.label)
            parts = max(parts, len(notes))
            pitches.update(note.midi for note in chain(*notes))
        return cls(parts, min(pitches, default=60), max(pitches, default=60))

    @property
    def symbols(self) -> range:
        return range(self.lowest, self.highest + 1)

    @property
    def classes(self) -> int:
        return len(PLANES) * self.parts * len(self.symbols)

    def encode(self, target: Target) -> Tokens:
        parts = enumerate(label_to_parts(target.label))
        return notes_to_table(PlayedNote(*note[:3], part) for part, own in parts for note in own)

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        moved = tokens.copy()
        moved[:, _PITCH] += interval.semitones
        return moved if np.isin(moved[:, _PITCH], self.symbols).all() else None

    def targets(self, notes: Sequence[PlayedNote], frames: int, frame_rate: float) -> Tokens:
        """Return the rolls, times `SCALE`. Each note holds its part in place of its velocity."""
        rolls = np.zeros((frames, len(PLANES), self.parts, len(self.symbols)), np.float32)
        steps = np.arange(frames)
        for onset, offset, midi, part in notes:
            start, stop = onset * frame_rate, offset * frame_rate
            own = rolls[:, :, part, midi - self.lowest]
            own[:, ONSET] += np.maximum(0, 1 - np.abs(steps - start))
            own[:, HELD] += (np.minimum(stop, steps + 0.5) - np.maximum(start, steps - 0.5)).clip(0)
        return np.asarray(np.rint(SCALE * rolls.clip(max=1).reshape(frames, -1)), np.int16)

    def decode(
        self, outputs: LogProbs, frame_rate: float, options: PartOptions, run: Run | None = None
    ) -> Decoded:
        heard = self.hear(outputs, frame_rate, options)
        parts = [[PlayedNote(*note[:3]) for note in notes] for notes in heard]
        return Decoded(sorted(chain(*parts)), parts=parts)

    def hear(
        self, outputs: LogProbs, frame_rate: float, options: PartOptions
    ) -> list[list[HeardNote]]:
        """Return each part's notes in order, with how certain each is."""
        rolls = outputs.reshape(len(outputs), len(PLANES), self.parts, -1)
        parts = []
        for part in range(self.parts):
            onsets, held = (expit(rolls[:, plane, part].astype(np.float32)) for plane in PLANES)
            peaks = _peaks(onsets, options.onset_threshold)
            starts = _strongest([p for p in peaks if p[0] < len(onsets) - 1 - _LAST_FRAMES])
            starts = sorted(starts + _unannounced(held, starts, options.frame_threshold))
            limits = [start for start, *_ in starts[1:]] + [len(held) - 0.5]
            notes = []
            for (start, pitch, certainty), limit in zip(starts, limits, strict=False):
                stop = _release(held[:, pitch], start, limit, options.frame_threshold)
                span = start / frame_rate, stop / frame_rate
                notes.append(HeardNote(*span, self.lowest + pitch, min(1.0, certainty)))
            parts.append(notes)
        return parts


def _peaks(onsets: Roll, threshold: float) -> list[Peak]:
    """Return the onsets in order of time."""
    padded = np.pad(onsets, ((2, 2), (0, 0)))
    pairs = padded[:-1] + padded[1:]
    middle = pairs[1:-1]
    frames, pitches = np.nonzero(
        (middle > threshold) & (middle > pairs[:-2]) & (middle >= pairs[2:])
    )
    around = padded[frames[:, None] + np.arange(4), pitches[:, None]]
    times = (frames - 2 + around @ np.arange(4) / around.sum(axis=1)).clip(0, len(onsets) - 1)
    return sorted(
        zip(times.tolist(), pitches.tolist(), middle[frames, pitches].tolist(), strict=True)
    )


def _strongest(peaks: list[Peak]) -> list[Peak]:
    kept: list[Peak] = []
    for peak in peaks:
        if not kept or peak[0] - kept[-1][0] > _CLOSEST:
            kept.append(peak)
        elif peak[2] > kept[-1][2]:
            kept[-1] = peak
    return kept


def _unannounced(held: Roll, starts: list[Peak], threshold: float) -> list[Peak]:
    """Return the start of each long run of one pitch that no onset accounts for."""
    sounding = np.where(held.max(axis=1) > threshold, held.argmax(axis=1), -1)
    edges = np.flatnonzero(np.diff(sounding, prepend=-2, append=-2))
    times = np.array([time for time, *_ in starts])
    found: list[Peak] = []
    for run in np.flatnonzero((np.diff(edges) >= _LONG_RUN) & (sounding[edges[:-1]] >= 0)):
        first, pitch = int(edges[run]), int(sounding[edges[run]])
        before = int(np.searchsorted(times, first + _LONG_RUN - 1))
        time, last, _ = max([(-np.inf, -1, 0.0), *starts[max(0, before - 1) : before], *found[-1:]])
        if last != pitch and time < first - _CLOSEST - 0.5:
            found.append((max(0.0, first - 0.5), pitch, threshold))
    return found


def _release(held: Roll, start: float, limit: float, threshold: float) -> float:
    """Return the frame at which a note ends, which is at most that of its part's next onset."""
    first = round(start) + 1
    own = held[first : max(first, int(limit + 0.5))]
    frames = int(np.concatenate([[0], np.cumsum(own - threshold)]).argmax())
    if frames == len(own):
        return limit
    # The two frames about the release are covered in part.
    near = own[max(0, frames - 1) : frames + 1]
    return min(limit, first + max(0, frames - 1) - 0.5 + float(near.sum()))
