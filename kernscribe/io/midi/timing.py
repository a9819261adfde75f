"""A MIDI file's own clock: its tempos, time signatures and key signatures."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernscribe.durations import Quarters
from kernscribe.io.midi.events import KEY_SIGNATURE, META, TEMPO, TIME_SIGNATURE, Event
from kernscribe.pitch import Key
from kernscribe.score import Meter

DEFAULT_QUARTER_SECONDS = 0.5
"""Until a file sets a tempo, a quarter lasts this many seconds."""
_DROP_FRAME_RATE = 30_000 / 1001
"""The SMPTE code -29 stands for this many frames a second."""
_MOST_BEATS = 64
"""A time signature of more beats than this is taken for damage."""
_FINEST_UNIT = 32
"""A time signature with a shorter unit than this is taken for damage."""


@dataclass(frozen=True)
class Timing:
    """What a file states, each with its tick or its place in quarters, in order.

    Attributes:
        ticks_a_quarter: The resolution. A file in SMPTE time has no quarters, and is given the
            ticks of half a second.
        is_metrical: Whether the file counts in quarters, as all do but those in SMPTE time.
        tempos: The tick of each tempo, and the seconds that a quarter lasts from there.
        meters: The time signatures.
        keys: The key signatures.
    """

    ticks_a_quarter: float
    is_metrical: bool = True
    tempos: tuple[tuple[int, float], ...] = ()
    meters: tuple[tuple[Quarters, Meter], ...] = ()
    keys: tuple[tuple[Quarters, Key], ...] = ()

    @cached_property
    def _stretches(self) -> NDArray[np.float64]:
        """Three rows: each tempo's first tick, its first second, and the seconds of its tick."""
        tempos = {0: DEFAULT_QUARTER_SECONDS} | dict(self.tempos)
        ticks, steps = np.array(list(tempos)), np.array([*tempos.values()]) / self.ticks_a_quarter
        return np.array([ticks, np.append(0, np.cumsum(np.diff(ticks) * steps[:-1])), steps])

    def ticks_to_seconds(self, ticks: ArrayLike) -> NDArray[np.float64]:
        starts, seconds, steps = self._stretches
        index = (np.searchsorted(starts, np.asarray(ticks), "right") - 1).clip(0)
        return np.asarray(seconds[index] + (np.asarray(ticks) - starts[index]) * steps[index])

    def quarters_to_seconds(self, quarters: ArrayLike) -> NDArray[np.float64]:
        return self.ticks_to_seconds(np.asarray(quarters, float) * self.ticks_a_quarter)

    def seconds_to_quarters(self, times: ArrayLike) -> NDArray[np.float64]:
        starts, seconds, steps = self._stretches
        index = (np.searchsorted(seconds, np.asarray(times), "right") - 1).clip(0)
        ticks = starts[index] + (np.asarray(times) - seconds[index]) / steps[index]
        return np.asarray(ticks / self.ticks_a_quarter)


def read_timing(events: Sequence[Event], division: int) -> Timing:
    """Collect the well-formed tempos and signatures of events that are in order of time."""
    if division < 0:
        frames = -(division >> 8)
        ticks_a_second = (_DROP_FRAME_RATE if frames == 29 else frames) * (division & 0xFF)
        return Timing(ticks_a_second * DEFAULT_QUARTER_SECONDS, is_metrical=False)
    tempos: dict[int, float] = {}
    meters: dict[Quarters, Meter] = {}
    keys: dict[Quarters, Key] = {}
    for tick, _, _, kind, _, data in (event for event in events if event.status == META):
        if kind == TEMPO and (microseconds := int.from_bytes(data[:3])):
            tempos[tick] = microseconds / 1e6
        elif kind == TIME_SIGNATURE and len(data) > 1:
            if 0 < data[0] <= _MOST_BEATS and 2 ** data[1] <= _FINEST_UNIT:
                meters[Fraction(tick, division)] = Meter(data[0], 2 ** data[1])
        elif kind == KEY_SIGNATURE and len(data) > 1:
            sharps, minor = int.from_bytes(data[:1], signed=True), data[1] == 1
            if abs(sharps) <= 7:
                # The first track's holds, since a transposing instrument's may be as written.
                keys.setdefault(Fraction(tick, division), Key(sharps, sharps + 3 * minor, minor))
    return Timing(division, True, tuple(tempos.items()), tuple(meters.items()), tuple(keys.items()))
