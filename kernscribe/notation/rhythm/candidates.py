"""List the ways in which a performance's opening could be barred.

The beat is tracked near each of several tempos, with no regard to bars. Each track is then read
as the beat of each meter that suits it, starting on each beat of the bar.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kernscribe._search import viterbi
from kernscribe.notation.rhythm.beat_search import Beat, BeatSearch, Cycle, Rubato
from kernscribe.notation.rhythm.beat_tracking import (
    Tolerance,
    beat_times,
    opening_scores,
    tempo_costs,
)
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.rhythm.likelihoods import Accentuation, BeatLikelihoods
from kernscribe.notation.rhythm.pulse import Pulse, awkwardness, choose_pulse, levels
from kernscribe.notation.rhythm.self_similarity import self_similarity
from kernscribe.notation.rhythm.timeline import FRAME, LONGEST, Timeline
from kernscribe.score import Meter

_OPENING_CHORDS = 400
"""The opening is this many chords, within the limits of `_OPENING_SECONDS`."""
_OPENING_SECONDS = (40, 90)
"""The least and the most that the opening lasts."""
_BEAT_SECONDS = np.geomspace(0.33, 1.35, 9).tolist()
"""With no tempo given, the beat is tracked near each of these lengths."""
_RUBATO = Rubato(drift=10.0, a_tempo=3.0, pause=5.0, pause_a_frame=0.04)
"""The weights that rank the candidates were fitted to tracks that had these costs."""
_ACCENTUATION = Accentuation(span=0.4, silent_downbeat=-2.0)
"""They were fitted to barlines that were found with these weights."""
_SLOWER = Tolerance(slope=12.0, limit=8.0)
"""What a beat pays, in nats, for being longer than the length near which it is tracked."""
_FASTER = Tolerance(slope=24.0, limit=10.0)
"""What it pays for being shorter."""
_SAME_TEMPO = 0.07
"""Two tracks whose beats' log lengths differ by less than this are the same, and one is kept."""
_NEARLY_EASIEST = 0.2
"""A meter is read at a level whose `awkwardness` is within this of its easiest level's."""
_SLOWEST = 20
"""No tempo below this many quarters a minute is guessed."""
_MOST_BEATS = 12
"""With no hints, a bar has at most this many tracked beats."""
_EARLY = 0.07
"""A chord that is this share of a beat early belongs to that beat."""
_SLIP = 8.0
"""The cost, in nats, of a bar in which the track seems to have gained or lost beats."""


class Track(NamedTuple):
    """Beats through the opening.

    Attributes:
        beats: The beats.
        times: The second at which each starts, and then that at which the last ends.
        seconds: The usual length of a beat.
        positions: The position of each of the opening's chords, in beats from the first.
        is_ternary: Whether the beats divide in three.
        score: The search's score, in nats.
        similarity: The correlation between beats that are 0, 1, ... beats apart.
    """

    beats: list[Beat]
    times: Floats
    seconds: float
    positions: Floats
    is_ternary: bool
    score: float
    similarity: Floats


class Candidate(NamedTuple):
    """A track read as a meter's beat.

    Attributes:
        track: The track.
        pulse: The meter, and the value of the track's beat.
        tempo: Quarters a minute.
        places: Each beat's number in its bar, from 0.
        is_best_phase: Whether these are the places that the accents favour.
    """

    track: Track
    pulse: Pulse
    tempo: float
    places: Integers
    is_best_phase: bool

    @property
    def first_place(self) -> float:
        """Roughly how many quarters into its bar the first chord is."""
        return float(self.places[0] + self.track.positions[0]) * float(self.pulse.tactus)

    def chord_places(self) -> Floats:
        """Return roughly how many quarters into its bar each of the opening's chords is."""
        beats, fractions = np.divmod(self.track.positions + _EARLY, 1)
        places = self.places.take(beats.astype(int), mode="clip") + fractions - _EARLY
        return np.asarray(places * float(self.pulse.tactus))


def find_candidates(
    line: Timeline, meters: Sequence[Meter], tempos: Sequence[float] = ()
) -> list[Candidate]:
    """Return the readings in these meters, each at its own tempo if `tempos` are given."""
    least, most = (round(seconds / FRAME) for seconds in _OPENING_SECONDS)
    frames = min(most, max(least, line.frames[:_OPENING_CHORDS][-1] - LONGEST))
    likelihoods = BeatLikelihoods(line, 0, int(min(LONGEST + frames, line.frames[-1])) + 1)
    if tempos:
        pulses = [(choose_pulse(m, tempo), tempo) for m, tempo in zip(meters, tempos, strict=True)]
        lengths = [round(60 / tempo * pulse.tactus, 9) for pulse, tempo in pulses]
        distinct = sorted(set(lengths))
        by_length = dict(zip(distinct, _tracks(line, likelihoods, distinct), strict=True))
        readings = [
            (track, pulse, tempo)
            for (pulse, tempo), seconds in zip(pulses, lengths, strict=True)
            for track in by_length[seconds]
        ]
    else:
        tracks = _tracks(line, likelihoods, _BEAT_SECONDS)
        readings = [
            (track, pulse, 60 * pulse.tactus / track.seconds)
            for track in _distinct([track for pair in tracks for track in pair])
            for meter in meters
            for pulse in _suitable_levels(meter, track.seconds, is_given=len(meters) == 1)
        ]
    phases: dict[tuple[int, tuple[float, ...]], list[Integers]] = {}
    candidates = []
    for track, pulse, its_tempo in readings:
        if track.is_ternary or not pulse.is_compound:
            if (key := (id(track), pulse.spans)) not in phases:
                phases[key] = _phases(track, pulse, likelihoods)
            candidates += [
                Candidate(track, pulse, its_tempo, places, not shift)
                for shift, places in enumerate(phases[key])
            ]
    return candidates


def _tracks(
    line: Timeline, likelihoods: BeatLikelihoods, lengths: list[float]
) -> list[list[Track]]:
    """Return a binary and a ternary track near each of these beat lengths, in seconds."""
    cycles = [
        Cycle([likelihoods.rhythm(is_ternary)], tempo_costs(seconds, _SLOWER, _FASTER))
        for seconds in lengths
        for is_ternary in (False, True)
    ]
    opening = opening_scores(None)[..., None].repeat(len(cycles), axis=2)
    search, tracks = BeatSearch(likelihoods, cycles, _RUBATO, opening), []
    chords = line.times[line.frames < likelihoods.size]
    for number in range(len(cycles)):
        beats, score = search.best(number)
        starts, ends = beat_times(beats, line)
        times = np.append(starts, ends[-1])
        positions = np.interp(chords, times, np.arange(len(times)))
        similarity = self_similarity(times, line)
        tracks.append(
            Track(
                beats, times, _usual(ends - starts), positions, bool(number % 2), score, similarity
            )
        )
    return [tracks[number : number + 2] for number in range(0, len(tracks), 2)]


def _usual(lengths: Floats) -> float:
    """Return the mean of the middle half of the values."""
    quarter = len(lengths) // 4
    return float(np.sort(lengths)[quarter : len(lengths) - quarter].mean())


def _distinct(tracks: list[Track]) -> list[Track]:
    kept: list[tuple[Track, float]] = []
    for track in sorted(tracks, key=lambda each: -each.score):
        length = np.log(track.seconds)
        rivals = (its for each, its in kept if each.is_ternary == track.is_ternary)
        if all(abs(length - its) > _SAME_TEMPO for its in rivals):
            kept.append((track, length))
    return [track for track, _ in kept]


def _suitable_levels(meter: Meter, seconds: float, *, is_given: bool) -> Iterator[Pulse]:
    """Yield the levels of a meter as which beats of so many seconds may be read."""
    for pulse in levels(meter):
        tempo = 60 * pulse.tactus / seconds
        easiest = awkwardness(choose_pulse(meter, tempo), tempo)
        is_easy = pulse == levels(meter)[0] or awkwardness(pulse, tempo) < easiest + _NEARLY_EASIEST
        is_usual = pulse.beats <= _MOST_BEATS and tempo >= _SLOWEST
        if is_easy and (is_usual or (is_given and pulse.tactus == meter.beat)):
            yield pulse


def _phases(track: Track, pulse: Pulse, likelihoods: BeatLikelihoods) -> list[Integers]:
    """Return the beats' likeliest places in the bar, and those moved on by each number."""
    frames, lengths, _ = np.array(track.beats).T
    tables = (likelihoods.strength(s, not n, _ACCENTUATION) for n, s in enumerate(pulse.spans))
    scores = np.column_stack([table[frames, lengths] for table in tables])
    count = pulse.beats
    best = np.array(viterbi(scores, _SLIP * (np.roll(np.eye(count), 1, axis=1) - 1)))
    return [(best + shift) % count for shift in range(count)]
