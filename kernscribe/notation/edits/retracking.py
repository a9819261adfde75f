"""Track the beats again around what a user has said of them, until they rejoin the old ones."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kernscribe.notation.barlines import quarters_to_ticks
from kernscribe.notation.document import Document, Origin
from kernscribe.notation.document.beat_map import Barline, BeatMap
from kernscribe.notation.edits.passages import Passage
from kernscribe.notation.edits.splicing import Join, beats_of
from kernscribe.notation.rhythm.beat_tracking import TrackedBeats, Tracker
from kernscribe.notation.rhythm.pulse import Pulse

CERTAIN = 300.0
"""The reward, in nats, for a downbeat that must be kept. No path gives up so much."""
_LOOKAHEAD = 20.0
"""At first, the beats are tracked for this many seconds past what the user gave."""
_LOOKAHEAD_BARS = 6
"""They are tracked for at least this many bars."""
_LEAST_TO_SHIFT = 2
"""Only at so many times that lookahead do the old beats go on under shifted barlines."""
_AT_A_DOWNBEAT = 0.06
"""A tracked downbeat is at a second if it is less than this many seconds from it."""
_REJOINING = 0.07
"""New beats rejoin the old ones if they stay within this many seconds of them."""
_REJOINING_BEATS = 8
"""They must do so for this many beats."""


class Attempt(NamedTuple):
    """New beats through a passage, and the index of the last of them that the user gave."""

    passage: Passage
    beats: TrackedBeats
    last_given: int


def is_boundary(document: Document, bar: int) -> bool:
    """Return whether no search may move the barline before the bar of some index."""
    bars = document.beat_map.bars
    if bars[bar].barline is not Barline.FOUND or not bar:
        return bars[bar].barline is not Barline.FOUND
    before, meter = bars[bar - 1].meter, bars[bar].meter
    is_stated = document.keeps_meters or document.origin is not Origin.PERFORMANCE
    return before.unit != meter.unit or (is_stated and before != meter)


def next_boundary(document: Document, second: float) -> int | None:
    """Return the tick of the first barline after a second that no search may move, if any."""
    beat_map = document.beat_map
    first = int(np.searchsorted(beat_map.seconds_at(beat_map.edges), second, "right"))
    bars = (bar for bar in range(first, len(beat_map.bars)) if is_boundary(document, bar))
    return next((beat_map.edges[bar] for bar in bars), None)


def first_place(beat_map: BeatMap, tick: int, pulse: Pulse) -> Fraction:
    """Return how many of a pulse's beats a tick lies into its bar."""
    return Fraction(tick - beat_map.edges[beat_map.bar_at(tick)], quarters_to_ticks(pulse.tactus))


def reward_downbeats(tracker: Tracker, passage: Passage, rewards: Mapping[float, float]) -> None:
    """Reward a downbeat at each of some seconds."""
    for second, reward in sorted(rewards.items(), key=lambda pair: pair[1]):
        tracker.rewards[passage.frames(second)] = reward


def downbeat_at(attempt: Attempt, second: float) -> int | None:
    """Return the index of the new downbeat at a second, if there is one."""
    distances = np.abs(attempt.passage.to_seconds(attempt.beats.starts) - second)
    distances[np.array(attempt.beats.places) > 0] = np.inf
    return int(distances.argmin()) if distances.min() < _AT_A_DOWNBEAT else None


def beat_tick(beats: TrackedBeats, index: int, pulse: Pulse) -> int:
    return (index + beats.places[0]) * quarters_to_ticks(pulse.tactus)


def until_rejoined(
    document: Document,
    second: float,
    pulse: Pulse,
    attempt_to: Callable[[int, float | None], Attempt],
) -> tuple[Attempt, Join | None]:
    """Track further and further past a second, and return the beats with where they rejoin.

    Args:
        document: The document.
        second: The last time that the user gave.
        pulse: The meter and the beat that are tracked.
        attempt_to: Tracks the notes before a tick. It must put a downbeat at any second given too.
    """
    beat_map, limit = document.beat_map, next_boundary(document, second + _REJOINING)
    bar = beat_map.bar_at_second(second)
    ahead = beat_map.edges[min(bar + _LOOKAHEAD_BARS, len(beat_map.bars))]
    seconds, times = max(_LOOKAHEAD, beat_map.second_at(ahead) - second), 1
    while True:
        stop = beat_map.bar_at_second(second + times * seconds) + 1
        if limit is not None and beat_map.edges[stop] >= limit:
            at = beat_map.second_at(limit)
            attempt = attempt_to(beat_map.edges[beat_map.bar_at(limit) + 1], at)
            index = downbeat_at(attempt, at)
            assert index is not None
            at_limit = Join(limit, beat_tick(attempt.beats, index, pulse))
            early = _rejoining(document, attempt, pulse, limit, may_shift=False)
            return attempt, early if early and early.new < at_limit.new else at_limit
        attempt, is_whole = attempt_to(beat_map.edges[stop], None), stop == len(beat_map.bars)
        may_shift = limit is None and (
            document.origin is not Origin.PERFORMANCE or (times >= _LEAST_TO_SHIFT and not is_whole)
        )
        join = _rejoining(document, attempt, pulse, beat_map.edges[stop], may_shift=may_shift)
        if join or is_whole:
            return attempt, join
        times *= 2


def _rejoining(
    document: Document, attempt: Attempt, pulse: Pulse, stop: int, *, may_shift: bool
) -> Join | None:
    """Return the first new barline from which the beats are the old ones.

    It must be an old barline too, unless it `may_shift` those. Then it is the last such barline,
    so that as many notes as possible are written for their new bars. But a model's own beats are
    taken up again as soon as they can be.
    """
    beat_map, beats = document.beat_map, attempt.beats
    starts = attempt.passage.to_seconds(beats.starts)
    first = beat_map.edges[beat_map.bar_at_second(starts[attempt.last_given])]
    ticks, seconds = beats_of(beat_map, min(first, stop - 1), stop, quarters_to_ticks(pulse.tactus))
    is_guessed, edges, shifted = document.origin is Origin.PERFORMANCE, set(beat_map.edges), None
    count = _REJOINING_BEATS if is_guessed else 1
    for index in range(attempt.last_given, len(starts) - 2 * count):
        old = int(np.abs(seconds - starts[index]).argmin())
        if beats.places[index] or old + count >= len(ticks):
            continue
        distances = np.abs(seconds[old : old + count] - starts[index : index + count])
        meter = beat_map.bars[beat_map.bar_at(ticks[old])].meter
        if distances.max() < _REJOINING and meter == beats.meters[index]:
            join = Join(int(ticks[old]), beat_tick(beats, index, pulse))
            if join.old in edges or (may_shift and not is_guessed):
                return join
            shifted = join if may_shift else None
    return shifted
