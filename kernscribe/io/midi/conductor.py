"""The first track of a MIDI file: a score's time signatures, key signatures and tempos."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import mido
import numpy as np

from kernscribe.durations import Quarters
from kernscribe.io.playback import DEFAULT_TEMPO
from kernscribe.score import ZERO, Meter, Score

_SLOWEST = 16.0
"""MIDI cannot make a quarter last much longer than this many seconds."""
_FASTEST = 0.01
"""No quarter is made shorter than this many seconds."""
_IN_STEP = 0.002
"""A silence that is within this many seconds of whole bars is written as those bars."""

_Times = Sequence[tuple[Quarters, float]]


class Conductor(NamedTuple):
    """Places count quarters from the start of the file.

    Attributes:
        lead_in: Where the score begins.
        tempos: Each tempo's place, and its microseconds a quarter.
        signatures: The time and key signatures, with their places.
    """

    lead_in: Quarters
    tempos: list[tuple[Quarters, int]]
    signatures: list[tuple[Quarters, mido.MetaMessage]]


def plan_conductor(score: Score, *, steady: bool) -> Conductor:
    """Return a score's conductor track: with one tempo, or else in step with `Score.times`."""
    opening = 60 / (score.tempos[0] or DEFAULT_TEMPO)
    first, silence = score.bars[0], 0.0
    if steady:
        tempos = [(ZERO, opening)]
    elif score.times:
        times = _times_of_beats(score) if score.played else score.times
        tempos, silence = list(_performed_tempos(score, times)), max(0.0, times[0][1])
    else:
        tempos = [(ZERO, opening), *_marked_tempos(score)]
    bar = first.meter.length if first.meter else first.length
    padding = max(ZERO, bar - first.length) if len(score.bars) > 1 else ZERO
    quarter = tempos[0][1] if tempos else opening
    lead_in = padding + bar * max(0, round((silence / quarter - padding) / bar))
    is_padded = steady or (silence > 0 and abs(lead_in * quarter - silence) < _IN_STEP)
    signatures = list(_signatures(score, is_padded=is_padded))
    if not is_padded:
        lead_in = Fraction(math.ceil(silence / _SLOWEST))
    signatures = [(place and place + lead_in, message) for place, message in signatures]
    tempos = [(place + lead_in, seconds) for place, seconds in tempos]
    if lead_in:
        tempos.insert(0, (ZERO, quarter if is_padded else silence / lead_in))
    if lead_in and not is_padded:  # A bar of its own, so that the music's barlines stay in place.
        moved = [(place or lead_in, message) for place, message in signatures]
        signatures = [(ZERO, _time_signature(Meter(1, 4))), *moved]
    return Conductor(lead_in, list(_changes(tempos)), signatures)


def bar_starts(score: Score) -> list[Quarters]:
    """Return the place of each bar, and then the score's end."""
    return list(accumulate((bar.length for bar in score.bars), initial=ZERO))


def _signatures(score: Score, *, is_padded: bool) -> Iterator[tuple[Quarters, mido.MetaMessage]]:
    """An irregular bar gets a signature of its own length, as does a pickup that is not padded."""
    meter = key = None
    for number, (bar, start) in enumerate(zip(score.bars, bar_starts(score), strict=False)):
        may_be_short = number == len(score.bars) - 1 or (is_padded and not number)
        wanted = Meter(bar.length.numerator, 4 * bar.length.denominator)
        if bar.meter and (bar.length == bar.meter.length or may_be_short):
            wanted = bar.meter
        if wanted != meter and wanted.unit.bit_count() == 1 and wanted.beats < 256:
            yield start, _time_signature(meter := wanted)
        if (bar.key.sharps, bar.key.minor) != key and abs(bar.key.sharps) <= 7:
            key = bar.key.sharps, bar.key.minor
            yield start, mido.MetaMessage("key_signature", key=bar.key.name)


def _time_signature(meter: Meter) -> mido.MetaMessage:
    return mido.MetaMessage("time_signature", numerator=meter.beats, denominator=meter.unit)


def _marked_tempos(score: Score) -> Iterator[tuple[Quarters, float]]:
    for bar, start in zip(score.bars, bar_starts(score), strict=False):
        yield from ((start + m.offset, 60 / m.tempo) for m in bar.markings if m.tempo)


def _times_of_beats(score: Score) -> _Times:
    """Notes that keep their own times need a tempo only for each beat, and not for each chord."""
    beats = {score.times[0][0]}
    for bar, end in zip(score.bars, bar_starts(score)[1:], strict=True):
        beat = bar.meter.beat if bar.meter else bar.length
        beats.update(end - count * beat for count in range(bar.length // beat + 1))
    places = sorted(beat for beat in beats if score.times[0][0] <= beat <= score.times[-1][0])
    known, seconds = np.array(score.times, float).T
    return list(
        zip(places, np.interp(np.array(places, float), known, seconds).tolist(), strict=True)
    )


def _performed_tempos(score: Score, times: _Times) -> Iterator[tuple[Quarters, float]]:
    """Yield the seconds a quarter between each two times. The next makes up for one too slow."""
    now = max(0.0, times[0][1])
    for (place, _), (following, time) in pairwise(times):
        quarter = min(_SLOWEST, max(_FASTEST, (time - now) / float(following - place)))
        now += quarter * float(following - place)
        yield place, quarter
    if len(times) == 1 or bar_starts(score)[-1] - times[-1][0] > Fraction(1, 4):
        yield Fraction(times[-1][0]), 60 / (score.tempos[-1] or DEFAULT_TEMPO)


def _changes(tempos: Sequence[tuple[Quarters, float]]) -> Iterator[tuple[Quarters, int]]:
    """Yield the last tempo at each place in microseconds, unless it only repeats the one before."""
    before = None
    for place, seconds in dict(tempos).items():
        if (tempo := max(1, round(min(_SLOWEST, seconds) * 1e6))) != before:
            yield place, (before := tempo)
