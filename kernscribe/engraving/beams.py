"""Beam notes together by the beat."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from typing import Literal

from kernscribe.durations import Quarters, split_dots
from kernscribe.score import ZERO, Bar, Layer, Meter, timed

Beam = Literal["begin", "continue", "end", "forward hook", "backward hook"]
"""What one beam does at a note, in MusicXML's words."""


def missing_start(bar: Bar, *, first: bool) -> Quarters:
    """Return how much a pickup lacks before its first event; 0 for any other bar."""
    return max(ZERO, bar.meter.length - bar.length) if first and bar.meter else ZERO


@lru_cache(maxsize=1024)
def count_flags(duration: Quarters) -> int:
    """Return a value's flags: 1 for an eighth, dotted or in a triplet, 2 for a sixteenth."""
    value = (split_dots(duration) or (duration, 0))[0]
    return max(0, int(1 / value).bit_length() - 1) if value else 0


def _beam_span(meter: Meter | None) -> Quarters:
    """Return the length that one beam spans: a quarter, a dotted beat, or a whole bar of 3/8."""
    if meter and meter.unit >= 8 and (meter.is_compound or meter.beats == 3):
        return meter.beat if meter.is_compound else meter.length
    return Fraction(1)


def beam_layer(layer: Layer, meter: Meter | None, start: Quarters) -> list[tuple[Beam, ...]]:
    """Return each event's beams, from the outermost in. The layer begins `start` into its bar."""
    flags = [count_flags(event.duration) if event.notes else 0 for event in layer]
    if not any(flags):
        return [()] * len(layer)
    beat = _beam_span(meter)
    beats = [(start + offset) // beat for offset, _ in timed(layer)]
    if meter and meter.length % 2 == 0 and beat == 1 and meter.beats != 6:
        # Four plain eighths in half a bar share one beam.
        for half in {b // 2 for b in beats}:
            members = [i for i, b in enumerate(beats) if b // 2 == half]
            if [(flags[i], layer[i].duration) for i in members] == [(1, Fraction(1, 2))] * 4:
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
