"""How well a stretch of the performance would serve as one beat, for every start and length."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.notation.rhythm.accents import SHORTEST_SPAN, SPANS, SPANS_AN_OCTAVE, span_weights
from kernscribe.notation.rhythm.chords import Chords, Floats, Integers
from kernscribe.notation.rhythm.pulse import COMPOUND, SIMPLE, Division, division_to_grid

FRAME = 0.025
"""The beat tracker's time step, in seconds."""
LENGTHS = np.concatenate([np.arange(8, 40), np.arange(40, 85, 2)])
"""The frames that a beat may last: 0.2 to 2.1 s."""
LONGEST = int(LENGTHS[-1])
LONGEST_PAUSE = 3.0
"""A longer wait between two chords is taken to last this many seconds."""
NEAR = 2
"""A chord within so many frames of a beat is on it."""
_TRUST = 0.65
"""The weight of the network's accents, which it learnt from other music."""
_JITTER = 0.016
"""The standard deviation of any chord's time, in seconds."""
_RUBATO = 0.04
"""The further deviation in the middle of a beat, as a share of the beat."""
_ORNAMENTS = 0.5
"""The expected number of ornamental notes a second, which lie on no grid point."""
_STRAYS = 0.1
"""The expected number of other chords a second that lie on no grid point."""
_USUAL_STRESS = 0.7
"""The span predicted at an ordinary beat is this many octaves above the beat's length."""
_STRESSES = (-1.5, 3)
"""The range to which stress is clipped, in octaves."""
_SILENT_BEAT = -0.6
"""The stress of a beat with no chord, in octaves."""
_BEAT_SPANS = (1, 1, 2, 3, 4)
"""The spans, in beats, that a chord on a beat is equally likely to have."""
_CHORD_TONES = np.array([1, -0.6, -0.3, 0.35, 0.5, -0.3, -0.4, 0.7, -0.4, -0.3, 0.05, -0.4])
"""How well each interval above a root suits it."""

Table = NDArray[np.float32]


class Timeline(NamedTuple):
    """The chords on a time line with no long pause: each one's second, frame and accents, and
    how well it suits each of the twelve roots."""

    times: Floats
    frames: Integers
    accents: Table
    roots: Floats


def chords_to_timeline(chords: Chords, accents: Table) -> Timeline:
    waits = np.minimum(np.diff(chords.times, prepend=chords.times[0]), LONGEST_PAUSE)
    times = LONGEST * FRAME + waits.cumsum()
    weights = np.sqrt(np.minimum(chords.offsets - chords.onsets, 1))
    suits = _CHORD_TONES[(chords.pitches[:, None] - np.arange(12)) % 12] * weights[:, None]
    roots = np.add.reduceat(suits, chords.firsts)
    return Timeline(times, np.rint(times / FRAME).astype(int), _TRUST * accents, roots)


def spread(seconds: Floats, places: Floats) -> Floats:
    """Return the standard deviation of a chord's time, at these shares of a beat so long."""
    return np.sqrt(_JITTER**2 + (_RUBATO * seconds) ** 2 * (0.1 + 4 * places * (1 - places)))


@cache
def _kernel(division: Division, length: int) -> Table:
    """Return (spans + 1, frames): the density of a chord at each frame of a beat, by its span.

    The last row is for the beats themselves, whose span depends on their place in the bar.
    """
    grid, seconds = division_to_grid(division), length * FRAME
    sigma = spread(np.array(seconds), grid.places)[:, None]
    errors = (np.arange(length) * FRAME - grid.places[:, None] * seconds) / sigma
    density = np.exp(grid.odds[:, None] - errors**2 / 2) / (sigma * np.sqrt(2 * np.pi))
    inner = span_weights(grid.spans[1:-1] * seconds).T @ density[1:-1]
    inner += _ORNAMENTS * span_weights(SHORTEST_SPAN)[:, None]
    kernel = np.vstack([inner, density[0] + density[-1] + _STRAYS])
    return np.where(kernel > 1e-9, kernel, 0).astype(np.float32)


class BeatLikelihoods:
    """Log-likelihoods for the beats that start from frame `start` to before `stop`."""

    def __init__(self, line: Timeline, start: int, stop: int) -> None:
        self.start, self.size = start, stop - start
        chosen = slice(*np.searchsorted(line.frames, [start, stop + LONGEST]))
        self._frames, self._accents = line.frames[chosen] - start, line.accents[chosen]
        roots = np.zeros((self.size + LONGEST + NEAR + 1, 12), np.float32)
        np.add.at(roots, self._frames + NEAR + 1, line.roots[chosen])
        self.roots = roots.cumsum(axis=0)
        """How well all the chords before each frame suit each root."""
        self._rhythms: dict[bool, Table] = {}

    def rhythm(self, is_compound: bool) -> Table:
        """Return (frames, `LENGTHS`) for the chords within a beat, in its likeliest division."""
        if is_compound not in self._rhythms:
            divisions = COMPOUND if is_compound else SIMPLE
            self._rhythms[is_compound] = np.stack([self._best(divisions, n) for n in LENGTHS], 1)
        return self._rhythms[is_compound]

    def _best(self, divisions: dict[Division, float], length: int) -> Table:
        usable = [d for d in divisions if length * FRAME / np.prod(d) > SHORTEST_SPAN]
        ratios = np.column_stack([np.exp(self._accents), np.ones(len(self._accents), np.float32)])
        starts = (self._frames[:, None] - np.arange(length) + LONGEST).ravel()
        best = np.full(self.size, -np.inf, np.float32)
        for division in usable:
            scores = np.log(ratios @ _kernel(division, length)).ravel()
            totals = np.bincount(starts, scores, self.size + LONGEST)[LONGEST:][: self.size]
            prior = divisions[division] + division_to_grid(division).empty
            np.maximum(best, totals + prior, out=best)
        return best

    def _at_beats(self, scores: Table, silent: float) -> Table:
        """Spread (chords, `LENGTHS`) over the frames at which each chord would be on the beat."""
        table = np.full((self.size + LONGEST + 2 * NEAR, len(LENGTHS)), silent, np.float32)
        for shift in sorted(range(-NEAR, NEAR + 1), key=abs, reverse=True):
            table[self._frames + shift + NEAR] = scores
        return table[NEAR : NEAR + self.size]

    @cached_property
    def on_beat(self) -> Table:
        """(frames, `LENGTHS`) for a chord there starting a beat, or some longer unit."""
        weights = span_weights(np.outer(LENGTHS * FRAME, _BEAT_SPANS)).mean(axis=1)
        return self._at_beats(np.log(np.exp(self._accents) @ weights.T), 0)

    @cached_property
    def stress(self) -> Table:
        """(frames, `LENGTHS`): the octaves by which the span there seems above a beat's."""
        likely = np.exp(self._accents / _TRUST)
        spans = SHORTEST_SPAN * np.exp2(likely @ np.arange(SPANS) / likely.sum(1) / SPANS_AN_OCTAVE)
        octaves = np.log2(spans[:, None] / (LENGTHS * FRAME)) - _USUAL_STRESS
        return self._at_beats(octaves.clip(*_STRESSES), _SILENT_BEAT)
