"""Beam notes together by the beat."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, groupby
from typing import Literal

from kernscribe.durations import Quarters, split_dots, ticks_in_quarter
from kernscribe.score import ZERO, Bar, Layer, Meter

Beam = Literal["begin", "continue", "end", "forward hook", "backward hook"]
"""What one beam does at a note, in MusicXML's words."""


def missing_start(bar: Bar, *, first: bool) -> Quarters:
    """Return how much a pickup lacks before its first event; 0 for any other bar."""
    return max(ZERO, bar.meter.length - bar.length) if first and bar.meter else ZERO


def grace_value(layer: Layer, index: int) -> Quarters:
    """Return the value in which a grace note is printed: an eighth alone, or else a sixteenth."""
    is_alone = sum(not event.duration for event in layer[max(0, index - 1) : index + 2]) == 1
    return Fraction(1, 2 if is_alone else 4)


@lru_cache(maxsize=1024)
def _count_flags(ticks: int, grid: int) -> int:
    """Return a value's flags: 1 for an eighth, dotted or in a triplet, 2 for a sixteenth."""
    duration = Fraction(ticks, grid)
    value = (split_dots(duration) or (duration, 0))[0]
    return max(0, int(1 / value).bit_length() - 1)


@lru_cache(maxsize=256)
def _beam_starts(meter: Meter | None, grid: int, until: int) -> list[float]:
    """Return the ticks at which a new beam starts, with `grid` ticks to the quarter.

    A beam spans a quarter, a dotted beat, or a whole bar of 3/8. In 5/8 and 7/8, the last spans
    three eighths.
    """
    span, end = Fraction(1), Fraction(until, grid)
    if meter and meter.unit >= 8 and (meter.is_compound or meter.beats == 3):
        span = meter.beat if meter.is_compound else meter.length
    elif meter and meter.unit == 8 and meter.beats % 2:
        end = min(end, meter.length - 1)
    return [float(span * grid * number) for number in range(1, end // span + 1)]


def beam_layer(layer: Layer, meter: Meter | None, start: Quarters) -> list[tuple[Beam, ...]]:
    """Return each event's beams, from the outermost in. The layer begins `start` into its bar.

    Grace notes are beamed to each other, and the beam of the notes around them passes over them.
    """
    if all(event.duration.numerator for event in layer):
        return _beam_timed(layer, meter, start)
    timed = iter(_beam_timed(tuple(event for event in layer if event.duration), meter, start))
    beams: list[tuple[Beam, ...]] = []
    for is_grace, run in groupby(layer, lambda event: not event.duration):
        count = len(list(run))
        if is_grace:
            beams += _joined([2] * count) if count > 1 else [()]
        else:
            beams += [next(timed) for _ in range(count)]
    return beams


def _beam_timed(layer: Layer, meter: Meter | None, start: Quarters) -> list[tuple[Beam, ...]]:
    grid = ticks_in_quarter([start, *(event.duration for event in layer)])
    ticks = [event.duration.numerator * grid // event.duration.denominator for event in layer]
    flags = [_count_flags(t, grid) if e.notes else 0 for t, e in zip(ticks, layer, strict=True)]
    if not any(flags):
        return [()] * len(layer)
    *offsets, end = accumulate(ticks, initial=start.numerator * grid // start.denominator)
    starts = _beam_starts(meter, grid, end)
    beats = [bisect_right(starts, offset) for offset in offsets]
    is_duple = meter and meter.length % 2 == 0 and meter.beats != 6
    if is_duple and starts[:1] == [grid]:
        # Four plain eighths in half a bar share one beam.
        for half in {b // 2 for b in beats}:
            members = [i for i, b in enumerate(beats) if b // 2 == half]
            if [(flags[i], 2 * ticks[i]) for i in members] == [(1, grid)] * 4:
                beats[members[0] : members[-1] + 1] = [2 * half] * 4
    beams: list[tuple[Beam, ...]] = []
    for (_, beamable), group in groupby(zip(beats, flags, strict=True), lambda p: (p[0], p[1] > 0)):
        counts = [count for _, count in group]
        beams += _joined(counts) if beamable and len(counts) > 1 else [()] * len(counts)
    return beams


def _joined(flags: Sequence[int]) -> list[tuple[Beam, ...]]:
    """Return the beams of a group of notes that are beamed together, given each one's flags."""

    def beam(before: bool, after: bool, first: bool) -> Beam:
        if before or after:
            return "continue" if before and after else "end" if before else "begin"
        return "forward hook" if first else "backward hook"

    padded = [0, *flags, 0]
    return [
        tuple(beam(padded[i] > level, padded[i + 2] > level, i == 0) for level in range(count))
        for i, count in enumerate(flags)
    ]
