"""Tell when notes fit a file's grid though its beats or bars are not the music's.

Steady music at 80 or 90 quarters a minute lies on the sixteenths or the triplets of a grid at 120.
So does a free performance that was quantised with no click.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.io.midi.timing import DEFAULT_QUARTER_SECONDS, Timing
from kernscribe.notation.sequenced.barlines import COMMON_TIME, barlines_before, meter_changes
from kernscribe.score import ZERO

_FEWEST_CHORDS = 12
"""With fewer chords than this, nothing shows that a file's beats or bars are not the music's."""
_MANY_CHORDS = 64
"""With this many chords, even syncopated music shows its bars."""
_BEATS_STRUCK = 0.6
"""Beats are the music's own if notes start on this share of them."""
_BEAT_LEAD = 1.25
"""They are also its own if notes start on them this many times as often as on any offbeat."""
_DOWNBEATS_STRUCK = 0.6
"""Bars are the music's own if notes start on this share of their downbeats."""
_RECURRING = 0.6
"""They are also its own if this share of the onsets comes again a bar later."""
_OTHER_PULSES = tuple(map(Fraction, ("3/8", "2/3", "5/8", "5/6", "2/5", "3/5")))
"""At other round tempos, the music's own short notes last these many of the file's quarters."""
_ON_PULSE = 0.7
"""The music has such a pulse if this share of the intervals between its chords are multiples."""


def is_coincidence(chords: Sequence[Quarters], timing: Timing, *, is_exact: bool) -> bool:
    """Return whether the music ignores the grid on which its onsets lie.

    Args:
        chords: The distinct onsets, in order.
        timing: The file's clock. A tempo or a meter that someone chose is doubted less.
        is_exact: Whether the onsets were exactly on the grid, with no humanising.
    """
    if len(chords) < _FEWEST_CHORDS:
        return False
    if _is_default(timing) and not _marks_the_beats(chords):
        is_aimless = len(chords) >= _MANY_CHORDS and not _marks_the_bars(chords, timing)
        return is_aimless or _has_other_pulse(chords)
    return bool(timing.meters) and not is_exact and not _marks_the_bars(chords, timing)


def _is_default(timing: Timing) -> bool:
    """Return whether the grid is the one that programs write when they know of no other."""
    return all(seconds == DEFAULT_QUARTER_SECONDS for _, seconds in timing.tempos) and all(
        meter == COMMON_TIME for _, meter in timing.meters
    )


def _marks_the_beats(chords: Sequence[Quarters]) -> bool:
    phases = Counter(chord % 1 for chord in chords)
    struck = phases.pop(ZERO, 0)
    beats = {chord // 1 + later for chord in chords for later in (0, 1)}
    return struck >= min(_BEATS_STRUCK * len(beats), _BEAT_LEAD * max(phases.values(), default=0))


def _marks_the_bars(chords: Sequence[Quarters], timing: Timing) -> bool:
    barlines = barlines_before(np.array(chords, float), meter_changes(timing.meters))
    bars, struck = sorted(set(barlines)), set(chords)
    following = dict(pairwise(bars))
    recurring = sum(
        barline in following and following[barline] + chord - barline in struck
        for chord, barline in zip(chords, barlines, strict=True)
    )
    downbeats = len(struck.intersection(bars))
    return downbeats >= _DOWNBEATS_STRUCK * len(bars) or recurring >= _RECURRING * len(chords)


def _has_other_pulse(chords: Sequence[Quarters]) -> bool:
    intervals = Counter(later - earlier for earlier, later in pairwise(chords))
    return any(
        sum(count for interval, count in intervals.items() if not interval % pulse)
        >= _ON_PULSE * intervals.total()
        for pulse in _OTHER_PULSES
    )
