"""Track the beats and bars of a whole performance, once its meter, tempo and pickup are chosen.

The playing may be free or strict, and its beats may divide in two or in three. Each pairing is a
cycle of the search, which may change cycle at a barline. Costs are in nats.
"""

from enum import IntEnum
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.accents import METERS, Table
from kernscribe.notation.rhythm.beat_search import NEVER, Beat, BeatSearch, Cycle
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.likelihoods import BeatLikelihoods
from kernscribe.notation.rhythm.pulse import Pulse
from kernscribe.notation.rhythm.timeline import FRAME, LENGTHS, LONGEST, Timeline
from kernscribe.score import Meter


class Tolerance(NamedTuple):
    """A beat pays `slope` times its squared log distance from the usual length, up to `limit`."""

    slope: float
    limit: float


_SLOWER = Tolerance(slope=12.0, limit=4.5)
"""What a beat pays for being longer than usual."""
_FASTER = Tolerance(slope=24.0, limit=6.0)
"""What a beat pays for being shorter than usual."""
_STRICTNESS = 2.5
"""In strict playing, a change of tempo costs this many times more than in free playing."""
_STRICT_BEAT = 0.6
"""The reward for each beat of strict playing, whose timing is easier to predict."""
_STRICTLY_FASTER = Tolerance(slope=7.0, limit=6.0)
"""What a shorter beat pays in strict playing after the opening, which may be at a new tempo."""
_OPENING_TEMPO = 700
"""The opening, in which the given tempo holds, lasts this many frames."""
_NEW_STRICTNESS = 6.0
"""The cost of changing between strict and free playing."""
_TRIPLET_BEAT = 0.3
"""The cost of each beat of a passage in triplets."""
_NEW_DIVISION = 4.0
"""The cost of starting or ending a passage in triplets."""
_NEW_METER = 14.0
"""The cost of a change of meter."""
_OTHER_METER_BEAT = 0.15
"""The cost of each beat in a meter other than the first."""
_AGAINST_THE_ACCENTS = 8.0
"""The cost of a pickup that puts the barlines on other beats than the accents would."""
_WINDOW = 4000
"""A long piece is tracked this many frames at a time."""
_LOOKAHEAD = 400
"""The last this many frames of a window are tracked again in the next."""
_SNAP = 1.5 * FRAME
"""A beat within this many seconds of a chord takes the chord's time."""
_OTHER_METERS = {2: 3, 3: 4, 4: 3, 6: 9, 9: 6, 12: 9}
"""The numerator to which a meter with each numerator may change."""


class TrackedBeats(NamedTuple):
    """Each beat's start and end on the time line, its meter, and its number in the bar from 0."""

    starts: Floats
    ends: Floats
    meters: list[Meter]
    places: list[int]


class Freedom(IntEnum):
    """Where the tracker may use a meter other than the chosen one."""

    NOWHERE = 0
    AFTER_THE_START = 1
    ANYWHERE = 2


class _Manner(NamedTuple):
    pulse: Pulse
    is_ternary: bool
    is_strict: bool


def tempo_costs(seconds: float, slower: Tolerance, faster: Tolerance) -> Table:
    """Return what each of the `LENGTHS` costs where beats usually last so many seconds."""
    distances = np.log(LENGTHS * FRAME / np.clip(seconds, *(FRAME * LENGTHS[[0, -1]])))
    shares = np.exp(distances).clip(1)  # A long beat must not escape by standing for several.
    costs = (np.minimum(slope * distances**2, limit * shares) for slope, limit in (slower, faster))
    return np.asarray(np.where(distances > 0, *costs), np.float32)


def opening_scores(fraction: Fraction | None) -> Table:
    """Return (frames, `LENGTHS`) that allow a first beat with the first chord so far into it.

    With no `fraction`, the chord may be anywhere in the beat.
    """
    before = LONGEST - np.arange(LONGEST + 1)[:, None]
    if fraction is None:
        is_allowed = before < 0.9 * LENGTHS
    else:
        is_allowed = before == (float(fraction) * LENGTHS + 0.4).astype(int).clip(max=LENGTHS - 1)
    return np.where(is_allowed, 0, NEVER).astype(np.float32)


def beat_times(beats: list[Beat], line: Timeline) -> tuple[Floats, Floats]:
    """Return when each beat starts and ends. An edge near a chord takes the chord's time."""
    frames, lengths, _ = np.array(beats).T
    times = FRAME * np.array([frames, frames + LENGTHS[lengths]])
    nearest = line.times[np.searchsorted((line.times[1:] + line.times[:-1]) / 2, times)]
    starts, ends = np.where(np.abs(nearest - times) < _SNAP, nearest, times)
    return starts, ends


def _manners(pulse: Pulse, may_change: bool) -> list[_Manner]:
    pulses = [pulse]
    other = Pulse(Meter(_OTHER_METERS.get(pulse.meter.beats, 0), pulse.meter.unit), pulse.tactus)
    if may_change and other.meter in METERS and pulse.tactus <= pulse.meter.beat:
        pulses.append(other)
    divisions = [True] if pulse.is_compound else [False, True]
    return [_Manner(*each) for each in product(pulses, divisions, (False, True))]


def _switches(manners: list[_Manner]) -> Floats:
    costs = _NEW_METER, _NEW_DIVISION, _NEW_STRICTNESS
    differences = [[[x != y for x, y in zip(a, b, strict=True)] for a in manners] for b in manners]
    return np.asarray(np.array(differences) @ np.array(costs))


def _cycle(manner: _Manner, first: Pulse, seconds: float, likelihoods: BeatLikelihoods) -> Cycle:
    pulse, costs = manner.pulse, tempo_costs(seconds, _SLOWER, _FASTER)
    shared = likelihoods.rhythm(manner.is_ternary) + (
        _STRICT_BEAT * manner.is_strict
        - _TRIPLET_BEAT * (manner.is_ternary != pulse.is_compound)
        - _OTHER_METER_BEAT * (pulse != first)
    )
    if manner.is_strict:
        later = max(0, _OPENING_TEMPO - likelihoods.start)
        shared[later:] += costs - tempo_costs(seconds, _SLOWER, _STRICTLY_FASTER)
    emissions = [shared + likelihoods.strength(span, not n) for n, span in enumerate(pulse.spans)]
    return Cycle(emissions, costs, _STRICTNESS if manner.is_strict else 1)


def track_beats(
    line: Timeline, pulse: Pulse, seconds: float, first_place: Fraction, freedom: Freedom
) -> TrackedBeats:
    """Return the beats from the one that holds the first chord to the one that holds the last.

    Args:
        line: The performance.
        pulse: The main meter, and the beat to track.
        seconds: The usual length of that beat.
        first_place: The first chord's place in its bar, in beats.
        freedom: Where the meter may be another. If it starts as another, `first_place` gives only
            the first chord's place within its beat.
    """
    manners, (place, fraction) = _manners(pulse, bool(freedom)), divmod(first_place, 1)
    states = [(manner.pulse, n) for manner in manners for n in range(manner.pulse.beats)]
    in_another = -_AGAINST_THE_ACCENTS if freedom is Freedom.ANYWHERE else NEVER
    entering = [
        -_AGAINST_THE_ACCENTS * (n != place) if p == pulse else in_another for p, n in states
    ]
    opening = opening_scores(Fraction(fraction))[..., None] + np.array(entering, np.float32)
    switches = _switches(manners)
    beats: list[Beat] = []
    start, last = 0, int(line.frames[-1])
    while True:
        stop = min(last, start + _WINDOW)
        likelihoods = BeatLikelihoods(line, start, stop + 1)
        cycles = [_cycle(manner, pulse, seconds, likelihoods) for manner in manners]
        found, _ = BeatSearch(likelihoods, cycles, opening, switches).best()
        beats += [beat for beat in found if stop == last or beat.frame < stop - _LOOKAHEAD]
        if stop == last:
            break
        start, length, state = beats.pop()
        opening = np.full((1, len(LENGTHS), len(states)), NEVER, np.float32)
        opening[0, length, state] = 0
    labels = [states[beat.state] for beat in beats]
    pulses = {each for each, _ in labels}
    is_displaced = labels[0][0] == pulse and labels[0][1] != place
    if pulses != {pulse} and (is_displaced or pulse not in pulses):
        return track_beats(line, pulse, seconds, first_place, Freedom.NOWHERE)
    if is_displaced:  # The pickup holds, whatever the accents say.
        labels = [(pulse, (place + n) % pulse.beats) for n in range(len(beats))]
    return TrackedBeats(
        *beat_times(beats, line), [each.meter for each, _ in labels], [n for _, n in labels]
    )
