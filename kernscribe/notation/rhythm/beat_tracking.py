"""Track the beats and bars of a whole performance, once its meter, tempo and pickup are chosen.

The playing may be free or strict, and its beats may divide in two or in three. Each pairing is a
cycle of the search, which may change cycle at a barline. Costs are in nats.
"""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.accents import METERS, Table
from kernscribe.notation.rhythm.beat_search import NEVER, Beat, BeatSearch, Cycle, Rubato
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.likelihoods import Accentuation, BeatLikelihoods
from kernscribe.notation.rhythm.pulse import Pulse
from kernscribe.notation.rhythm.timeline import FRAME, LENGTHS, LONGEST, Timeline
from kernscribe.score import Meter


class Tolerance(NamedTuple):
    """A beat pays `slope` times its squared log distance from the usual length, up to `limit`."""

    slope: float
    limit: float


_RUBATO = Rubato(drift=13.0, a_tempo=4.5, pause=3.5, pause_a_frame=0.02)
"""Once the meter is known, a pause is likelier than a slower tempo or some silent beats."""
_ACCENTUATION = Accentuation(span=0.25, silent_downbeat=-4.0)
"""The accents then count for less, so that a misleading one does not make the barlines slip."""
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

    def part(self, chosen: slice) -> "TrackedBeats":
        return TrackedBeats(
            self.starts[chosen], self.ends[chosen], self.meters[chosen], self.places[chosen]
        )

    def followed_by(self, later: "TrackedBeats") -> "TrackedBeats":
        ends = np.minimum(self.ends, later.starts[0])
        return TrackedBeats(
            np.append(self.starts, later.starts),
            np.append(ends, later.ends),
            self.meters + later.meters,
            self.places + later.places,
        )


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


class Tracker:
    """The search for one performance's beats.

    Args:
        line: The performance.
        pulse: The main meter, and the beat to track.
        seconds: The usual length of that beat.
        may_change: Whether the meter may change to another.

    Attributes:
        states: The meter and the number in the bar, from 0, of each state of the search.
        rewards: What a downbeat gains by starting at each frame. This is how a user's pins and taps
            constrain the search.
        trust: At each frame, the weight of the accents as evidence of a beat's number in its bar.
        shortest: A bar of no more frames than this gains nothing, so that two cannot share a tap.
    """

    def __init__(self, line: Timeline, pulse: Pulse, seconds: float, *, may_change: bool) -> None:
        self._line, self._pulse, self._seconds = line, pulse, seconds
        self._manners = _manners(pulse, may_change)
        self.states = [(m.pulse, n) for m in self._manners for n in range(m.pulse.beats)]
        self.rewards = np.zeros(line.frames[-1] + LONGEST, np.float32)
        self.trust, self.shortest = np.ones_like(self.rewards), 0.0

    def opening(self, place: Fraction | None, elsewhere: float, in_another: float) -> Table:
        """Return the scores with which `follow` opens on the first chord.

        Args:
            place: That chord's place in its bar, in beats, or None if it may have any.
            elsewhere: The score of putting it in another beat of the bar.
            in_another: The score of starting in another meter.
        """
        beat, fraction = (None, None) if place is None else (place // 1, place % 1)
        entering = [
            in_another if pulse != self._pulse else 0 if beat in (None, n) else elsewhere
            for pulse, n in self.states
        ]
        return opening_scores(fraction)[..., None] + np.array(entering, np.float32)

    def opening_at(self, number: int) -> Table:
        """Return the scores with which `follow` opens on a beat of this number, from 0."""
        entering = [0 if state == (self._pulse, number) else NEVER for state in self.states]
        return np.tile(np.array(entering, np.float32), (1, len(LENGTHS), 1))

    def follow(
        self, opening: Table, start: int = 0, last: int | None = None
    ) -> Iterator[list[Beat]]:
        """Yield each window's beats, from frame `start` to the beat that holds frame `last`."""
        last, switches = last or int(self._line.frames[-1]), _switches(self._manners)
        while True:
            stop = min(last, start + _WINDOW)
            likelihoods = BeatLikelihoods(self._line, start, stop + 1)
            cycles = [self._cycle(manner, likelihoods) for manner in self._manners]
            found, _ = BeatSearch(likelihoods, cycles, _RUBATO, opening, switches).best()
            if stop == last:
                yield found
                return
            *settled, (start, length, state) = (b for b in found if b.frame < stop - _LOOKAHEAD)
            yield settled
            opening = np.full((1, len(LENGTHS), len(self.states)), NEVER, np.float32)
            opening[0, length, state] = 0

    def labelled(self, windows: Iterable[list[Beat]]) -> TrackedBeats:
        beats = [beat for window in windows for beat in window]
        labels = [self.states[beat.state] for beat in beats]
        meters, places = [pulse.meter for pulse, _ in labels], [n for _, n in labels]
        return TrackedBeats(*beat_times(beats, self._line), meters, places)

    def _cycle(self, manner: _Manner, likelihoods: BeatLikelihoods) -> Cycle:
        pulse, costs = manner.pulse, tempo_costs(self._seconds, _SLOWER, _FASTER)
        shared = likelihoods.rhythm(manner.is_ternary) + (
            _STRICT_BEAT * manner.is_strict
            - _TRIPLET_BEAT * (manner.is_ternary != pulse.is_compound)
            - _OTHER_METER_BEAT * (pulse != self._pulse)
        )
        if manner.is_strict:
            later = max(0, _OPENING_TEMPO - likelihoods.start)
            shared[later:] += costs - tempo_costs(self._seconds, _SLOWER, _STRICTLY_FASTER)
        window = slice(likelihoods.start, likelihoods.start + likelihoods.size), None
        rewards, trust = self.rewards[window], self.trust[window]
        emissions = [
            shared + trust * likelihoods.strength(span, not n, _ACCENTUATION)
            for n, span in enumerate(pulse.spans)
        ]
        emissions[0] += np.where(
            pulse.beats * LENGTHS > self.shortest, rewards, rewards.clip(max=0)
        )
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
    tracker, place = Tracker(line, pulse, seconds, may_change=bool(freedom)), first_place // 1
    in_another = -_AGAINST_THE_ACCENTS if freedom is Freedom.ANYWHERE else NEVER
    windows = tracker.follow(tracker.opening(first_place, -_AGAINST_THE_ACCENTS, in_another))
    # The first window decides whether to start again, so that a long piece is tracked only once.
    opening = next(windows)
    labels = [tracker.states[beat.state] for beat in opening]
    pulses, is_long = {each for each, _ in labels}, line.frames[-1] > _WINDOW
    is_displaced = labels[0][0] == pulse and labels[0][1] != place
    may_change = pulses != {pulse} or (freedom and is_long)
    if may_change and (is_displaced or pulse not in pulses):
        return track_beats(line, pulse, seconds, first_place, Freedom.NOWHERE)
    beats = tracker.labelled([opening, *windows])
    if is_displaced:  # The pickup holds, whatever the accents say.
        return beats._replace(places=[(place + n) % pulse.beats for n in range(len(beats.places))])
    return beats
