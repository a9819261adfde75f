"""Track the beats under a user's taps, each of which may be `SNAP` seconds from its chord."""

import math
from itertools import pairwise

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.notation.edits.counting import Count
from kernscribe.notation.edits.passages import SNAP, Passage
from kernscribe.notation.rhythm.beat_tracking import TrackedBeats, Tracker
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.rhythm.pulse import Pulse
from kernscribe.notation.rhythm.timeline import FRAME
from kernscribe.score import length_to_meter

_AT_A_TAP = 40.0
"""The reward, in nats, for a tapped beat that is exactly at its tap."""
_BETWEEN_TAPS = -20.0
"""The score of a tapped beat that is at no tap."""
_ERRORS = (0.02, 0.06)
"""The least and the greatest standard deviation of a tap's error, in seconds."""
_REACH = SNAP + FRAME
"""The search looks for a tap's beat within this many seconds of it."""


def tapped_beats(
    passage: Passage, count: Count, tactus: Quarters, *, is_opening: bool
) -> TrackedBeats:
    """Return the beats up to that of the last tap, which is left with no length.

    Args:
        passage: The notes.
        count: The taps.
        tactus: The beat to track, which divides what was tapped.
        is_opening: Whether notes may come before the first tap.
    """
    steps, found = int(count.unit / tactus), _track(passage, count, tactus)
    indices, times = _matched(passage, count.seconds, found)
    spans: list[Floats] = []
    if is_opening and indices[0] is not None:
        spans.append(np.array([found.starts, found.ends])[:, : indices[0]])
    elif is_opening:
        step = (times[1] - times[0]) / steps
        leading = max(0, math.ceil((times[0] - passage.line.times[0] - FRAME) / step))
        spans.append(_even(times[0] - leading * step, times[0], leading))
    leading = spans[0].shape[1] if spans else 0
    for (a, b), (start, stop) in zip(pairwise(indices), pairwise(times), strict=True):
        if a is not None and b is not None and b - a == steps:
            spans.append(np.array([found.starts[a:b], found.ends[a:b]]))
        else:  # The beats are too quick or too slow to be tracked here.
            spans.append(_even(start, stop, steps))
    starts, ends = np.hstack([*spans, [[times[-1]], [times[-1]]]])
    downbeats = [leading + steps * index for index in count.downbeats]
    bars = np.searchsorted(downbeats, np.arange(len(starts)), "right") - 1
    meters, size = count.meters, int(count.meter.length / tactus)
    return TrackedBeats(
        starts,
        ends,
        [meters[bar] if bar >= 0 else count.meter for bar in bars],
        [
            n - downbeats[bar] if bar >= 0 else (n - downbeats[0]) % size
            for n, bar in enumerate(bars)
        ],
    )


def _even(start: float, stop: float, count: int) -> Floats:
    """Return the starts and the ends of so many equal beats."""
    edges = np.linspace(start, stop, count + 1)
    return np.array([edges[:-1], edges[1:]])


def _nearest(values: Floats, targets: Floats) -> Integers:
    """Return the index of each value's nearest target. The targets are in order."""
    return np.searchsorted((targets[1:] + targets[:-1]) / 2, values)


def _track(passage: Passage, count: Count, tactus: Quarters) -> TrackedBeats:
    """Track the passage in a meter whose bar is what was tapped, with a downbeat at each tap."""
    line, taps = passage.line, count.seconds
    pulse = Pulse(length_to_meter(count.unit, count.meter.unit), tactus)
    tracker = Tracker(
        line, pulse, 60 / count.tempo * float(tactus) * line.stretch, may_change=False
    )
    tracker.trust[:] = count.unit == count.meter.length
    seconds = passage.to_seconds(np.arange(len(tracker.rewards), dtype=float) * FRAME)
    chords = passage.to_seconds(line.times)
    spread = np.clip(2 * np.median(np.abs(taps - chords[_nearest(taps, chords)])), *_ERRORS)
    errors = np.abs(seconds - taps[_nearest(seconds, taps)])
    rewards = np.where(errors < _REACH, _AT_A_TAP - (errors / spread) ** 2 / 2, _BETWEEN_TAPS)
    tracker.rewards[:] = rewards * (seconds > taps[0] - 2 * SNAP)
    tracker.shortest = 2 * _REACH * line.stretch / FRAME - 1
    last = min(int(line.frames[-1]), int(passage.frames(taps[-1] + _REACH)))
    return tracker.labelled(tracker.follow(tracker.opening(None, 0, 0), 0, last))


def _matched(
    passage: Passage, taps: Floats, found: TrackedBeats
) -> tuple[list[int | None], Floats]:
    """Return the index of the beat found for each tap, if any, and the tap's time on the line."""
    indices: list[int | None] = [None] * len(taps)
    times, firsts = passage.to_line(taps), np.flatnonzero(np.array(found.places) == 0)
    heard = np.append(passage.to_seconds(found.starts[firsts]), np.inf)
    for tap, own in enumerate(_nearest(taps, heard).tolist()):
        is_near = abs(heard[own] - taps[tap]) < _REACH + 2 * FRAME
        if is_near and not (tap and indices[tap - 1] == firsts[own]):
            indices[tap], times[tap] = int(firsts[own]), found.starts[firsts[own]]
        elif chord := passage.chord_near(taps[tap]):
            times[tap] = passage.line.times[chord[0]]
    apart = FRAME * np.arange(len(times))  # Two taps may have come to one chord.
    return indices, np.asarray(np.maximum.accumulate(times - apart) + apart)
