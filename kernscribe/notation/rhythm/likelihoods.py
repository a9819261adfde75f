"""How well a stretch of the performance would serve as one beat, for every start and length.

Scores are in nats. A beat is likely if its chords lie on the points of a plain division, and if the
span that the network hears at each chord is that of its point.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.accents import SHORTEST_SPAN, SPANS, Table, span_weights
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.rhythm.pulse import BINARY, TERNARY, Division, division_to_grid
from kernscribe.notation.rhythm.timeline import FRAME, LENGTHS, LONGEST, Timeline

NEAR = 2
"""A chord within this many frames of a beat is on it."""
_TRUST = 0.65
"""The weight of the network's spans, which it learnt from other music."""
_JITTER = 0.016
"""The standard deviation of any chord's time, in seconds."""
_RUBATO = 0.04
"""The further deviation in the middle of a beat, as a share of the beat."""
_ORNAMENTS = 0.5
"""The expected number of ornamental notes a second, which lie on no grid point."""
_STRAYS = 0.1
"""The expected number of other chords a second that lie on no grid point."""
_BEAT_SPANS = (1, 1, 2, 3, 4)
"""The spans, in beats, that a chord on a beat is equally likely to have."""
_BEAT_COST = 0.6
"""The cost of each beat, which favours a slower tactus."""
_SILENT_BEAT = 2.9
"""The whole cost of a beat that no chord marks, most of which a long silence is forgiven."""
_SILENT_BEATS_PAID = 1.5
"""However long a wait between two chords is, it pays for only about this many silent beats."""
_DOWNBEAT = 0.5
"""The weight of the network's log-odds of a downbeat."""


class Accentuation(NamedTuple):
    """How the accents tell a beat's number in its bar.

    Attributes:
        span: The weight of a chord's span.
        silent_downbeat: The log-odds of a downbeat where no chord is struck.
    """

    span: float
    silent_downbeat: float


def spread(seconds: Floats, places: Floats) -> Floats:
    """Return the standard deviation of a chord's time, at these shares of a beat so long."""
    return np.sqrt(_JITTER**2 + (_RUBATO * seconds) ** 2 * (0.1 + 4 * places * (1 - places)))


def _density(division: Division) -> Table:
    """Return (frames, `SPANS` + 1, `LENGTHS`): a chord's density at each frame of a beat, by span.

    The last row is for the beats themselves, whose span depends on their place in the bar.
    """
    grid, seconds = division_to_grid(division), FRAME * LENGTHS[:, None]
    sigma = spread(seconds, grid.places)[..., None]
    errors = (FRAME * np.arange(LONGEST) - (seconds * grid.places)[..., None]) / sigma
    exponents = (grid.odds[:, None] - errors**2 / 2).astype(np.float32).clip(-25)
    points = np.exp(exponents) / (sigma * np.sqrt(2 * np.pi)).astype(np.float32)
    inner = span_weights(seconds * grid.spans[1:-1]).mT @ points[:, 1:-1]
    inner[:, 0] += _ORNAMENTS
    edges = points[:, :1] + points[:, -1:] + _STRAYS
    return np.concatenate([inner, edges], axis=1).T


@cache
def _divisions(is_ternary: bool) -> tuple[Table, Table]:
    """Return every division's densities, along a last axis, and (`LENGTHS`, divisions) priors."""
    odds = TERNARY if is_ternary else BINARY
    priors = np.array([odds[each] + division_to_grid(each).empty for each in odds], np.float32)
    is_playable = FRAME * LENGTHS[:, None] > SHORTEST_SPAN * np.array([*map(np.prod, odds)])
    densities = np.ascontiguousarray(np.stack([_density(each) for each in odds], axis=-1))
    return densities, np.where(is_playable, priors, -np.inf)


class BeatLikelihoods:
    """Tables of (frames, `LENGTHS`) for beats that start from frame `start` to before `stop`."""

    def __init__(self, line: Timeline, start: int, stop: int) -> None:
        self.start, self.size = start, stop - start
        first, last = np.searchsorted(line.frames, [start, stop + LONGEST])
        self.chord_frames: Integers = line.frames[first:last] - start
        self._spans = line.accents.spans[first:last]
        self._downbeats = line.accents.downbeats[first:last]
        self._on_beat = np.full(self.size + LONGEST + 2 * NEAR, last - first)
        for shift in sorted(range(-NEAR, NEAR + 1), key=abs, reverse=True):
            self._on_beat[self.chord_frames + shift + NEAR] = np.arange(last - first)
        self._on_beat = self._on_beat[NEAR : NEAR + self.size]
        """The chord on which a beat at each frame falls, or one past the last for none."""
        intervals = np.diff(line.frames, prepend=0, append=line.frames[-1])
        self._intervals = intervals[np.searchsorted(line.frames, np.arange(start, stop))]
        self._rhythms: dict[bool, Table] = {}
        self._strengths: dict[tuple[float, bool, Accentuation], Table] = {}

    @cached_property
    def _forgiven(self) -> Table:
        """The share of a silent beat's cost that it is spared, since the silence is long."""
        paid = _SILENT_BEATS_PAID * LENGTHS / np.maximum(1, self._intervals[:, None])
        is_silent = self._on_beat[:, None] == len(self._spans)
        return np.asarray((1 - paid).clip(0) * is_silent, np.float32)

    def _at_beats(self, by_chord: Table, silent: float) -> Table:
        """Spread (chords, `LENGTHS`) over the frames at which each chord would be on the beat."""
        table = np.vstack([by_chord, np.full(len(LENGTHS), silent, np.float32)])
        return np.asarray(table[self._on_beat])

    def rhythm(self, is_ternary: bool) -> Table:
        """Score each beat by its chords, in the division that fits them best."""
        if is_ternary not in self._rhythms:
            ratios = np.exp(_TRUST * self._spans)
            weights = span_weights(np.outer(LENGTHS * FRAME, _BEAT_SPANS)).mean(axis=1)
            self._rhythms[is_ternary] = (
                self._divided(ratios, is_ternary)
                + self._at_beats(np.log(ratios @ weights.T), 0)
                + (_SILENT_BEAT * self._forgiven - _BEAT_COST)
            )
        return self._rhythms[is_ternary]

    def _divided(self, ratios: Table, is_ternary: bool) -> Table:
        densities, priors = _divisions(is_ternary)
        ratios = np.column_stack([ratios, np.ones(len(ratios), np.float32)])
        totals = np.zeros((self.size + 2 * LONGEST, priors.size), np.float32)
        for offset, density in enumerate(densities.reshape(LONGEST, SPANS + 1, -1)):
            outlasting = int(np.searchsorted(LENGTHS, offset, "right")) * priors.shape[1]
            scores = np.log(ratios @ density[:, outlasting:])
            totals[self.chord_frames + LONGEST - offset, outlasting:] += scores
        by_division = totals[LONGEST : LONGEST + self.size].reshape(-1, *priors.shape) + priors
        best: Table = np.maximum.reduce(list(np.moveaxis(by_division, 2, 0)))
        return best

    def strength(self, span: float, is_downbeat: bool, weights: Accentuation) -> Table:
        """Score each beat as the start of a unit of `span` beats, which may be a bar."""
        if (key := (span, is_downbeat, weights)) not in self._strengths:
            fits = self._spans @ span_weights(span * FRAME * LENGTHS).T
            table = self._at_beats(weights.span * fits, 0)
            if is_downbeat:
                odds = np.append(self._downbeats, np.float32(weights.silent_downbeat))
                table += _DOWNBEAT * (odds[self._on_beat, None] * (1 - self._forgiven))
            self._strengths[key] = table
        return self._strengths[key]
