"""Measure what counts for or against each way of barring a performance."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.accents import METERS, NOTATION_STRIDE, QUARTERS, quarter_to_class
from kernscribe.notation.rhythm.candidates import Candidate, Track
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.self_similarity import periodicity
from kernscribe.notation.rhythm.timeline import Timeline
from kernscribe.score import Meter

_CLEARLY_ALIKE = 1 / 15
"""A difference in correlation of this size is clear evidence of a period."""
_RIVAL_TEMPO = 0.5
"""Two tracks are rivals if their beats' log lengths differ by less than this."""
_ON_THE_BEAT = 0.07
"""A chord within this share of a beat is on it."""
_SILENT_DOWNBEAT = -3.0
"""The log-odds of a downbeat where no chord is struck."""
_SIMPLE = 2.5
"""Music with fewer notes a second than this counts as wholly simple."""
_BUSY = 5.0
"""Music with more notes a second than this counts as wholly busy."""
_THICK = 0.5
"""Music is wholly thick if at most this share of its chords have only one or two notes."""
_THIN = 0.9
"""Music is wholly thin, as counterpoint and running figures are, if this share have."""
_TUNE_REGISTER = 67
"""A chord whose lowest note is this MIDI pitch or higher is not an accompaniment's."""


class Traits(NamedTuple):
    """A candidate's traits, or their weights. Logarithms are natural.

    Attributes:
        fit: The beat search's score for each chord, less that of the best track at a like tempo.
        unsteadiness: The mean log ratio of one beat's length to the next one's.
        beat: The log of the tracked beat's seconds.
        written_beat: 1 if the tracked beat is the meter's own, and is a quarter or longer.
        notation: The network's mean log-probability of this meter at this tempo.
        sixteenths: The share of the intervals that are sixteenths, in busy, thin music.
        eighths: The share that are eighths, in busy music.
        quarters: The share that are quarters, in simple music.
        bars_alike: How much more bars resemble one another than beats do, from -1 to 1.
        triplets: 1 if the music would be written in triplets throughout.
        two_beats: 1 for 2/4 and 2/2.
        long_compound: 1 for 9/8 and 12/8.
        three_four: 1 for 3/4.
        waltz: In 3/4, the share of the bars that are a bass note and two repeated chords.
        long_bar: The log of a bar's seconds against 2, from 0 to 1, in thin music.
        downbeats: The network's log-odds of the downbeats, summed for each second.
        contrast: How far those odds are above the other beats', in standard deviations.
        best_phase: 1 if the barlines are where the accents most favour in this meter.
        starts_on_downbeat: 1 if the first chord is on a downbeat.
        starts_on_upbeat: 1 if it is in the last third of a bar.
        starts_after_rest: 1 if it follows a rest that is shorter than the meter's beat.
    """

    fit: float
    unsteadiness: float
    beat: float
    written_beat: float
    notation: float
    sixteenths: float
    eighths: float
    quarters: float
    bars_alike: float
    triplets: float
    two_beats: float
    long_compound: float
    three_four: float
    waltz: float
    long_bar: float
    downbeats: float
    contrast: float
    best_phase: float
    starts_on_downbeat: float
    starts_on_upbeat: float
    starts_after_rest: float


def _waltz_beats(line: Timeline, count: int) -> Floats:
    """Return the seconds of a beat in each figure of a bass, two chords alike, and a new bass."""
    chords = line.chords
    lowest = np.minimum.reduceat(chords.pitches, chords.firsts)[:count]
    is_low = lowest < _TUNE_REGISTER
    sizes, times = np.bincount(chords.chord)[:count][is_low], line.times[:count][is_low]
    steps = np.diff(lowest[is_low])
    is_figure = (steps[:-2] >= 5) & (steps[1:-1] == 0) & (steps[2:] <= -5) & (sizes[2:-1] > 1)
    return np.asarray((times[3:] - times[:-3])[is_figure] / 3)


class _Opening:
    """What is known of the chords that the candidates bar, whichever is right."""

    def __init__(self, line: Timeline, tracks: list[Track]) -> None:
        self.count, self._tracks = len(tracks[0].positions), tracks
        self.seconds = float(line.times[self.count - 1] - line.times[0]) + 2
        self.odds = line.accents.downbeats[: self.count].astype(float)
        self._intervals = np.log2(np.diff(line.times[: self.count]))
        self._notations = line.accents.notations[: self.count // NOTATION_STRIDE + 1].mean(axis=0)
        rate = np.count_nonzero(line.chords.chord < self.count) / self.seconds
        self.busyness = float(np.interp(rate, (_SIMPLE, _BUSY), (0, 1)))
        small_chords = np.mean(np.bincount(line.chords.chord)[: self.count] <= 2)
        self.thinness = float(np.interp(small_chords, (_THICK, _THIN), (0, 1)))
        self._waltz_beats = _waltz_beats(line, self.count)

    def waltzing(self, quarter: float) -> float:
        """Return the share of the time that is a waltz's accompaniment at this tempo."""
        bars = np.count_nonzero(np.abs(np.log(self._waltz_beats / quarter)) < 0.2)
        return 3 * quarter * bars / self.seconds

    def fit(self, track: Track) -> float:
        rivals = (
            t for t in self._tracks if abs(math.log(t.seconds / track.seconds)) < _RIVAL_TEMPO
        )
        return (track.score - max(rival.score for rival in rivals)) / self.count

    def notation(self, meter: Meter, quarter: float) -> float:
        by_tempo = self._notations[METERS.index(meter) if meter in METERS else len(METERS)]
        return float(np.interp(quarter_to_class(quarter), np.arange(QUARTERS), by_tempo))

    def share(self, seconds: float) -> float:
        """Return the share of the inter-onset intervals that last about so long."""
        return np.count_nonzero(np.abs(self._intervals - math.log2(seconds)) < 0.29) / self.count

    def beat_odds(self, track: Track) -> Floats:
        """Return the log-odds of a downbeat at each of a track's beats."""
        odds, beats = np.full(len(track.times), _SILENT_DOWNBEAT), np.rint(track.positions)
        is_on_beat = np.abs(track.positions - beats) < _ON_THE_BEAT
        odds[beats[is_on_beat].astype(int)] = self.odds[is_on_beat]
        return odds[:-1]


def measure_traits(candidates: list[Candidate], line: Timeline) -> Iterator[Traits]:
    """Yield each candidate's traits."""
    opening = _Opening(line, list({id(each.track): each.track for each in candidates}.values()))
    for _, group in groupby(candidates, lambda each: (id(each.track), each.pulse)):
        yield from _phases_traits(list(group), opening)


def _phases_traits(phases: list[Candidate], opening: _Opening) -> Iterator[Traits]:
    """Yield the traits of candidates that differ only in where their barlines are."""
    track, pulse, tempo, *_ = phases[0]
    meter, quarter, tactus = pulse.meter, 60 / tempo, float(pulse.tactus)
    bar, beat, odds = float(meter.length), float(meter.beat), opening.beat_odds(track)
    changes = np.abs(np.diff(np.log(np.diff(track.times))))
    shared = (
        opening.fit(track),
        float(changes.sum()) / max(1, len(changes)),
        math.log(quarter * tactus),
        tactus == beat >= 1,
        opening.notation(meter, quarter),
        opening.busyness * opening.thinness * opening.share(quarter / 4),
        opening.busyness * opening.share(quarter / 2),
        (1 - opening.busyness) * opening.share(quarter),
        math.tanh(periodicity(track.similarity, pulse.beats) / _CLEARLY_ALIKE),
        track.is_ternary and not pulse.is_compound,
        meter.beats == 2,
        meter.beats in (9, 12),
        meter == Meter(3, 4),
        opening.waltzing(quarter) if meter == Meter(3, 4) else 0,
        opening.thinness * min(1, max(0, math.log(quarter * bar / 2))),
    )
    is_downbeat = np.array([phase.places for phase in phases]) == 0
    standardised = (odds - odds.mean()) / (odds.std() + 1e-6)
    counts = is_downbeat.sum(axis=1)
    contrasts = is_downbeat @ standardised * len(odds) / (counts * (len(odds) - counts)).clip(1)
    sums = is_downbeat @ np.where(odds == _SILENT_DOWNBEAT, 0, odds) / opening.seconds
    for phase, total, contrast in zip(phases, sums.tolist(), contrasts.tolist(), strict=True):
        first = phase.first_place
        on_downbeat = min(first, bar - first) < 2 * _ON_THE_BEAT * tactus
        starts = (
            on_downbeat,
            first > 0.64 * bar and not on_downbeat,
            first < 0.85 * beat and not on_downbeat,
        )
        yield Traits(*shared, total, contrast, phase.is_best_phase, *starts)
