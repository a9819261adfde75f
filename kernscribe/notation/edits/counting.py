"""Work out what a user's taps count: the meter, the value that was tapped, and the downbeats."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.errors import KernscribeError
from kernscribe.io.beats import Tap
from kernscribe.notation.barlines import QUARTER
from kernscribe.notation.document import Document
from kernscribe.notation.edits.passages import SNAP, Passage
from kernscribe.notation.rhythm.accents import METERS
from kernscribe.notation.rhythm.candidates import find_candidates
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.meter import rank_candidates
from kernscribe.notation.rhythm.pulse import levels
from kernscribe.notation.rhythm.timeline import mapped
from kernscribe.score import Meter, length_to_meter

_LIKE_BARS = 0.75
"""Taps with no numbers are downbeats if they are at least this share of a present bar apart."""
_ALIKE = 0.15
"""Two tempos or lengths are alike if the natural logarithm of their ratio is below this."""
_OPENING = 90
"""The meter is judged from this many seconds after the first tap."""
_NEAR_THE_START = 8
"""The pickup tells the downbeats if its barline is at most this many taps before the first."""

_Unit = tuple[Meter, Quarters]
"""A meter, and the quarters from one tap to the next."""


class Count(NamedTuple):
    """Taps as beats of a meter.

    Attributes:
        seconds: Each tap's second.
        downbeats: The indices of those that start a bar. The first may lie before index 0.
        meter: The meter of most bars.
        unit: The quarters from one tap to the next.
    """

    seconds: Floats
    downbeats: list[int]
    meter: Meter
    unit: Quarters

    @property
    def tempo(self) -> float:
        return 60 * float(self.unit) / _usual_interval(self.seconds)

    @property
    def meters(self) -> list[Meter]:
        """Each bar's meter. The last is unfinished, so it follows the two before if they agree."""
        sizes = [b - a for a, b in pairwise(self.downbeats)]
        is_settled = len(sizes) > 1 and sizes[-1] == sizes[-2]
        usual = sizes[-1] if is_settled else int(self.meter.length / self.unit)
        last = max(usual, len(self.seconds) - self.downbeats[-1])
        return [length_to_meter(size * self.unit, self.meter.unit) for size in (*sizes, last)]


def count_taps(document: Document, taps: Sequence[Tap]) -> Count:
    """Read two or more taps, under the meter, tempo and pickup that a document was given.

    Raises:
        KernscribeError: The taps do not fit that meter.
    """
    taps, hints, beat_map = _with_skipped(taps), document.options.hints, document.beat_map
    seconds = np.array([tap.second for tap in taps])
    interval = _usual_interval(seconds)
    first, last = (beat_map.bar_at(tick) for tick in beat_map.ticks_at(seconds[[0, -1]]))
    barlines, meter = (
        beat_map.seconds_at(beat_map.edges[first : last + 2]),
        beat_map.bars[first].meter,
    )
    bar = max(SNAP, float(np.median(np.diff(barlines))))
    if hints.tempo and hints.meter:
        bar = 60 / hints.tempo * float(hints.meter.length)
    downbeats = [index for index, tap in enumerate(taps) if tap.number == 1]
    sizes = Counter(b - a for a, b in pairwise(downbeats))
    if not sizes and (highest := max(tap.number for tap in taps)) > 1:
        sizes[highest] = 1
    elif not sizes and interval >= _LIKE_BARS * bar:
        sizes[1], downbeats = 1, list(range(len(taps)))
    units = _units(document, meter, [size for size, _ in sizes.most_common()], interval)
    alike = (
        (own, unit)
        for own, unit in units
        if own == meter and abs(math.log(interval * float(own.length / unit) / bar)) < _ALIKE
    )
    chosen = next(alike, units[0] if len(units) == 1 and downbeats else None)
    if chosen is None:
        chosen, barlines = _likeliest(document, units, seconds, interval)
    size = int(chosen[0].length / chosen[1])
    if not downbeats:
        phase = _first_downbeat(document, taps, barlines, chosen[1]) % size
        downbeats = list(range(phase, len(taps), size)) or [phase - size]
    if downbeats[0] > 0:
        downbeats.insert(0, min(downbeats[0] - size, 1 - max(1, taps[0].number)))
    return Count(seconds, downbeats, *chosen)


def _usual_interval(seconds: Floats) -> float:
    """It is measured over a few taps at a time, so that their errors count for less."""
    lag = min(4, len(seconds) - 1)
    return float(np.median(seconds[lag:] - seconds[:-lag])) / lag


def _with_skipped(taps: Sequence[Tap]) -> list[Tap]:
    """Put in the beats that the numbers show to have been left out within a bar."""
    filled = [taps[0]]
    for before, tap in pairwise(taps):
        steps = tap.number - before.number if before.number else 1
        between = np.linspace(before.second, tap.second, max(1, steps) + 1)[1:-1].tolist()
        filled += [*(Tap(at, before.number + n) for n, at in enumerate(between, 1)), tap]
    return filled


def _units(document: Document, own: Meter, sizes: list[int], interval: float) -> list[_Unit]:
    """Return what taps so many seconds apart may count, if bars have these numbers of them."""
    hints = document.options.hints
    if hints.meter:
        values = [hints.meter.beat, *(pulse.tactus for pulse in levels(hints.meter))]
        values += [Fraction(4, hints.meter.unit), hints.meter.length]
        fitting = [
            hints.meter.length / size for size in sizes if hints.meter.length / size in values
        ]
        if sizes and not fitting:
            raise KernscribeError(
                f"{document.source}: the taps have {sizes[0]} beats in a bar, "
                f"which {hints.meter} has not"
            )
        units = [
            (hints.meter, unit) for unit in fitting[:1] or values[: None if hints.tempo else 1]
        ]
    else:
        meters = list(dict.fromkeys([own, *METERS]))
        units = [(meter, meter.length / sizes[0] if sizes else meter.beat) for meter in meters]
        units = [(m, unit) for m, unit in units if unit in (m.length, m.beat, Fraction(4, m.unit))]
        units = units or [(Meter(sizes[0], 4), Fraction(1))]
    if not hints.tempo:
        return units
    errors = [abs(math.log(60 * float(unit) / interval / hints.tempo)) for _, unit in units]
    near = (each for each, error in zip(units, errors, strict=True) if error < min(errors) + _ALIKE)
    return list(dict(near).items())


def _likeliest(
    document: Document, units: list[_Unit], seconds: Floats, interval: float
) -> tuple[_Unit, Floats]:
    """Return the unit that the music's accents favour, and the seconds of its first barlines."""
    ends = [seconds[0] - SNAP, min(seconds[-1], seconds[0] + _OPENING)]
    first, stop = document.beat_map.ticks_at(ends).astype(int).tolist()
    passage = Passage(document, first, stop + QUARTER, [seconds[0]], Meter(4, 4))
    tempos = [60 * float(unit) / interval for _, unit in units]
    candidates = find_candidates(passage.line, [meter for meter, _ in units], tempos)
    best = next(rank_candidates(candidates, passage.line))
    chosen = next(each for each in units if each[0] == best.pulse.meter)
    return chosen, passage.to_seconds(best.track.times[:-1][best.places == 0])


def _first_downbeat(document: Document, taps: list[Tap], barlines: Floats, unit: Quarters) -> int:
    """Return the index of any downbeat: by a tap's number, the pickup, or some likely barlines."""
    if numbered := next(((n, tap.number) for n, tap in enumerate(taps) if tap.number), None):
        return numbered[0] + 1 - numbered[1]
    seconds, hints = np.array([tap.second for tap in taps]), document.options.hints
    indices, opening = np.arange(len(taps), dtype=float), document.notes[0].onset
    first = float(mapped(np.array(opening), seconds, indices, 1 / (seconds[1] - seconds[0])))
    if hints.pickup is not None and first + float(hints.pickup / unit) > -_NEAR_THE_START:
        return round(first + float(hints.pickup / unit))
    within = barlines[(barlines > seconds[0] - SNAP) & (barlines < seconds[-1] + SNAP)]
    nearest = np.rint(np.interp(within, seconds, indices)).astype(int)
    if len(nearest) < 2:
        return int(nearest.max(initial=0))
    size = max(1, round(float(np.median(np.diff(nearest)))))
    return int(np.bincount(nearest % size).argmax())
