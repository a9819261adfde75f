"""Find the streams on one staff: few of them, with few rests and small leaps.

Notes that start together and last alike are a chord of one stream. A second stream is opened where
a note is held while others move.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise, zip_longest
from operator import attrgetter
from typing import NamedTuple

from kernscribe._search import beam_search
from kernscribe.notation.barlines import QUARTER
from kernscribe.notation.voices.notes import Chord

_BEAM_WIDTH = 6
"""The search keeps this many hypotheses."""
_BEAM_MARGIN = 3.0
"""The search drops a hypothesis that costs this much more than the best."""
_SHORTENING_COST = 1.3
"""The cost of cutting a held note short, for each halving of its length."""
_SECOND_VOICE_COST = 0.15
"""The cost of each onset at which the second stream sounds."""
_ENTRY_COST = 1.1
"""The cost of starting the second stream after a silence."""
_REST_COST = 0.35
"""The cost of a rest in a stream while the other one plays."""
_CROSSING_COST = 2.0
"""The cost of each onset at which the lower stream lies above the upper."""
_LEAP_COST = 0.03
"""The cost of each semitone of a stream's leap, up to an octave."""
_HIDDEN_SIGN_COST = 6.0
"""The cost of an ornament inside a chord, where its sign would be read as the top note's."""
_HELD_THROUGH = 0.6
"""A note lasts through a later chord if it is held for this share of that chord's length."""

_Stream = tuple[float, float, float]
"""A stream's last chord: its onset, the onset at which it seems to end, and its middle pitch."""
_Streams = tuple[_Stream, _Stream]
_SILENT: _Stream = (-math.inf, -math.inf, -1)
_Share = tuple[float, _Stream] | None
"""The notes that a stream takes from a chord, if any, after the cost of ending them together."""


class _Step(NamedTuple):
    """A chord's onset, and each way to share it: the lower stream's count, and both shares."""

    onset: float
    ways: list[tuple[int, _Share, _Share]]


def estimate_voices(chords: list[Chord]) -> list[list[Chord]]:
    """Return a staff's streams: the upper, the lower, and any for keys struck twice at once."""
    chords, *unisons = _separate_unisons(chords)
    if not chords:
        return []
    splits = beam_search(
        list(_steps(chords)),
        (_SILENT, _SILENT),
        _successors,
        lambda streams: streams,
        _BEAM_WIDTH,
        margin=_BEAM_MARGIN,
    )
    pairs = list(zip(chords, splits, strict=True))
    return [[c[n:] for c, n in pairs if n < len(c)], [c[:n] for c, n in pairs if n], *unisons]


def _steps(chords: list[Chord]) -> Iterator[_Step]:
    onsets: list[float] = [chord[0].onset for chord in chords]
    onsets.append(max(onsets[-1] + QUARTER / 4, *(note.release for note in chords[-1])))
    thresholds = [a + _HELD_THROUGH * min(b - a, QUARTER) for a, b in pairwise(onsets)]
    for number, chord in enumerate(chords):
        ends = [onsets[max(number + 1, bisect_left(thresholds, note.release))] for note in chord]
        size = len(chord)
        inner = {n for n in range(1, size) if ends[n] != ends[n - 1] or chord[n - 1].has_sign}
        splits = {0, 1, size - 1, size} | inner
        ways = [
            (n, _share(chord[:n], ends[:n]), _share(chord[n:], ends[n:])) for n in sorted(splits)
        ]
        yield _Step(onsets[number], ways)


def _share(notes: Chord, ends: list[float]) -> _Share:
    if not notes:
        return None
    now, shortest = notes[0].onset, min(ends)
    cost = _SHORTENING_COST * math.log2((max(ends) - now) / (shortest - now))
    cost += _HIDDEN_SIGN_COST * any(note.has_sign for note in notes[:-1])
    return cost, (now, shortest, (notes[0].midi + notes[-1].midi) / 2)


def _take(stream: _Stream, share: _Share, now: float) -> tuple[float, _Stream]:
    """Return what it costs a stream to take its share of a chord, and the stream afterwards."""
    start, end, pitch = stream
    if share is None:
        return (_REST_COST if end == now else 0), stream
    cost, after = share
    if end > now:
        cost += _SHORTENING_COST * math.log2((end - start) / (now - start))
    if pitch >= 0:
        cost += _LEAP_COST * min(12, abs(after[2] - pitch))
    return cost, after


def _successors(streams: _Streams, step: _Step) -> Iterator[tuple[float, _Streams, int]]:
    now, ways = step
    for split, low, high in ways:
        above, upper = _take(streams[0], high, now)
        below, lower = _take(streams[1], low, now)
        cost = above + below
        if split and streams[1][1] < now:
            cost += _ENTRY_COST
        if upper[1] <= now:
            cost += _REST_COST
        if lower[1] > now:
            cost += _SECOND_VOICE_COST + _CROSSING_COST * (upper[1] > now and lower[2] > upper[2])
        yield cost, (upper, lower), split


def _separate_unisons(chords: list[Chord]) -> list[list[Chord]]:
    """Split the chords into sequences in which no chord has a pitch twice, the fullest first."""
    strata: defaultdict[int, list[Chord]] = defaultdict(list, {0: []})
    for chord in chords:
        strokes = (list(same) for _, same in groupby(chord, attrgetter("midi")))
        for number, notes in enumerate(zip_longest(*strokes)):
            strata[number].append([note for note in notes if note])
    return list(strata.values())
