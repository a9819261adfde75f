"""Find the streams on one staff: few of them, with few rests and small leaps.

Notes that start together and last alike are a chord of one stream. A second stream is opened where
a note is held while others move. Each note ends at its stream's next onset, unless a rest is heard.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby, pairwise, zip_longest
from operator import attrgetter
from typing import NamedTuple

from kernscribe._search import beam_search
from kernscribe.durations import Quarters
from kernscribe.notation.placed import QuantisedNote
from kernscribe.notation.rhythm.pulse import Pulse

_BEAM_WIDTH = 6
"""The search keeps this many hypotheses."""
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
_LEGATO = 0.5
"""A note that is held for this share of the way to the next has no rest after it."""


class Span(NamedTuple):
    """A written note or chord."""

    onset: Quarters
    end: Quarters
    notes: list[QuantisedNote]


class _Stream(NamedTuple):
    """A stream's last chord: its place in the staff's chords, its end as heard, and its pitch."""

    step: int = -1
    end: float = -math.inf
    pitch: float = 0


class _Step(NamedTuple):
    """A chord, and where each of its notes seems to end."""

    number: int
    notes: list[QuantisedNote]
    ends: list[float]


Streams = tuple[_Stream, _Stream]


def _steps(chords: list[list[QuantisedNote]], onsets: list[float]) -> Iterator[_Step]:
    """Yield each chord with the onset at which each of its notes ends.

    A note lasts through a later chord only if it is held for 60% of that chord's length.
    """
    thresholds = [a + 0.6 * min(b - a, 1) for a, b in pairwise(onsets)]
    for number, chord in enumerate(chords):
        stops = (max(number + 1, bisect_left(thresholds, note.release)) for note in chord)
        yield _Step(number, chord, [onsets[stop] for stop in stops])


def estimate_voices(chords: list[list[QuantisedNote]], pulse: Pulse) -> list[list[Span]]:
    """Return a staff's streams: the upper, the lower, and any for keys struck twice at once."""
    chords, *unisons = _separate_unisons(chords)
    if not chords:
        return [[], []]
    onsets = [float(chord[0].onset) for chord in chords]
    onsets.append(max(onsets[-1] + 0.25, *(note.release for note in chords[-1])))

    def take(stream: _Stream, step: _Step, part: slice) -> tuple[float, _Stream]:
        notes, ends, now = step.notes[part], step.ends[part], onsets[step.number]
        if not notes:
            return _REST_COST * (stream.end == now), stream
        pitch, shortest = (notes[0].midi + notes[-1].midi) / 2, min(ends)
        cost = _SHORTENING_COST * math.log2((max(ends) - now) / (shortest - now))
        if stream.end > now:
            start = onsets[stream.step]
            cost += _SHORTENING_COST * math.log2((stream.end - start) / (now - start))
        if stream.step >= 0:
            cost += _LEAP_COST * min(12, abs(pitch - stream.pitch))
        return cost, _Stream(step.number, shortest, pitch)

    def successors(streams: Streams, step: _Step) -> Iterator[tuple[float, Streams, int]]:
        now, size = onsets[step.number], len(step.notes)
        for split in sorted({0, 1, size - 1, size}):
            above, upper = take(streams[0], step, slice(split, None))
            below, lower = take(streams[1], step, slice(split))
            cost = above + below + _SECOND_VOICE_COST * (lower.end > now)
            cost += _ENTRY_COST * (split > 0 and streams[1].end < now) + _REST_COST * (
                upper.end <= now
            )
            cost += _CROSSING_COST * (min(upper.end, lower.end) > now and lower.pitch > upper.pitch)
            yield cost, (upper, lower), split

    steps = list(_steps(chords, onsets))
    splits = beam_search(
        steps, (_Stream(), _Stream()), successors, lambda streams: streams, _BEAM_WIDTH
    )
    pairs = list(zip(chords, splits, strict=True))
    upper, lower = [c[n:] for c, n in pairs if n < len(c)], [c[:n] for c, n in pairs if n]
    places = [chord[0].onset for chord in chords]
    return [list(_spans(stream, places, pulse)) for stream in (upper, lower, *unisons)]


def _separate_unisons(chords: list[list[QuantisedNote]]) -> list[list[list[QuantisedNote]]]:
    """Split the chords into sequences in which no chord has a pitch twice, the fullest first."""
    strata: defaultdict[int, list[list[QuantisedNote]]] = defaultdict(list, {0: []})
    for chord in chords:
        strokes = (list(same) for _, same in groupby(chord, attrgetter("midi")))
        for number, notes in enumerate(zip_longest(*strokes)):
            strata[number].append([note for note in notes if note])
    return list(strata.values())


def _spans(
    stream: list[list[QuantisedNote]], places: list[Quarters], pulse: Pulse
) -> Iterator[Span]:
    """Yield a stream's chords with their written ends.

    `places` are all of the staff's onsets. A note before a rest ends at one of them, or on a beat.
    """
    beat, bar = pulse.tactus, pulse.meter.length
    for number, chord in enumerate(stream):
        onset, release = chord[0].onset, sum(note.release for note in chord) / len(chord)
        beats = max(onset // beat + 1, math.ceil(release / beat - 0.3))
        end: Quarters = Fraction(beats) * beat
        following = bisect_left(places, onset) + 1
        later = bisect_left(places, release - 0.1, following)
        if later < len(places):
            end = min(end, places[later])
        if number + 1 < len(stream):
            gap = stream[number + 1][0].onset - onset
            is_alone = following < len(places) and places[following] == onset + gap
            is_legato = release - onset >= _LEGATO * gap and onset + gap - end < bar / 2
            crosses_bar = (onset + gap - Fraction(1, 96)) // bar > (end - Fraction(1, 96)) // bar
            if end > onset + gap or (is_alone and is_legato and not crosses_bar):
                end = onset + gap
        yield Span(onset, end, chord)
