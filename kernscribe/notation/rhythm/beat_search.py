"""The Viterbi algorithm over beats: each one's start, its length, and its state in a bar.

As in Cogliati et al. (2016), it prefers a steady tactus and chords on plain divisions of the beat.
Costs are in nats.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.accents import Table
from kernscribe.notation.rhythm.chords import Floats, Integers
from kernscribe.notation.rhythm.likelihoods import NEAR, BeatLikelihoods
from kernscribe.notation.rhythm.timeline import LENGTHS, LONGEST

NEVER = -1e9
"""The score of what cannot happen."""
_JUMP = 6.0
"""The most that a change of tempo costs."""
_LONGEST_PAUSE = 160
"""A pause lasts at most this many frames."""
_BLOCK = int(LENGTHS[0])
"""No beat starts and ends within this many frames, so they are searched at once."""
_EACH_LENGTH = np.arange(len(LENGTHS))
_DOUBLINGS = [2**n for n in range((len(LENGTHS) - 1).bit_length())]
_LOG_LENGTHS = np.log(LENGTHS + 8, dtype=np.float32)
"""The scale on which tempo changes. The offset forgives a short beat's rounding to frames."""


class Beat(NamedTuple):
    """A beat's first frame, the index of its length in `LENGTHS`, and its state."""

    frame: int
    length: int
    state: int


class Rubato(NamedTuple):
    """What it costs to bend the time.

    Attributes:
        drift: The cost of a change of tempo between beats, for each unit of its natural logarithm.
        a_tempo: The most that it costs to return to the usual tempo, as after a ritardando.
        pause: The cost of a pause between two beats, as at a breath or a fermata.
        pause_a_frame: The further cost of each frame of a pause.
    """

    drift: float
    a_tempo: float
    pause: float
    pause_a_frame: float


class Cycle(NamedTuple):
    """States that follow one another round and round, as the beats of a bar do.

    Attributes:
        emissions: For each state, the (frames, `LENGTHS`) scores of a beat in it.
        tempo_costs: What a beat of each of the `LENGTHS` costs, which is 0 at the usual tempo.
        strictness: The factor on the costs of changing tempo and of pausing.
    """

    emissions: list[Table]
    tempo_costs: Table
    strictness: float = 1


class BeatSearch:
    """One pass over a window of frames. States are numbered through all the cycles.

    Args:
        likelihoods: The window.
        cycles: The cycles.
        rubato: The costs of changing tempo and of pausing.
        opening: The (frames, `LENGTHS`, states) scores of starting in the window's first frames.
        switches: The (to, from) costs of changing cycle at its first state, if that is allowed.
    """

    def __init__(
        self,
        likelihoods: BeatLikelihoods,
        cycles: Sequence[Cycle],
        rubato: Rubato,
        opening: Table,
        switches: Floats | None = None,
    ) -> None:
        sizes = [len(cycle.emissions) for cycle in cycles]
        edges = np.cumsum([0, *sizes])
        self._firsts, self._lasts = edges[:-1], edges[1:] - 1
        self._cycle = np.arange(len(cycles)).repeat(sizes)
        self._before = np.arange(edges[-1]) - 1
        self._before[self._firsts] = self._lasts
        self._switches = None if switches is None else switches.astype(np.float32)
        self._strictness = np.array([c.strictness for c in cycles], np.float32)[self._cycle]
        self._rubato = rubato
        self._ramp = rubato.drift * _LOG_LENGTHS[:, None] * self._strictness
        away = np.column_stack([cycle.tempo_costs for cycle in cycles])[:, self._cycle]
        self._jumps = np.minimum(_JUMP, rubato.a_tempo + 4 * away) * self._strictness
        self._start, self._size, self._opening = likelihoods.start, likelihoods.size, opening
        chords = likelihoods.chord_frames.tolist()
        self._pauses = {
            frame: max(before + NEAR + 1, frame - _LONGEST_PAUSE)
            for before, frame in pairwise(chords)
            if frame - before > _BLOCK
        }
        """For each chord before which there is time to pause, the first frame of that time."""
        self._ended = np.full((self._size + LONGEST, len(LENGTHS), edges[-1]), NEVER, np.float32)
        """The best score of a path whose last beat ends at each frame, by its length and state."""
        tables = np.array([table for cycle in cycles for table in cycle.emissions])
        self._run((tables - away.T[:, None]).transpose(1, 2, 0))

    def _run(self, emissions: Table) -> None:
        ends = np.arange(_BLOCK)[:, None] + LENGTHS
        for block in range(0, self._size, _BLOCK):
            stop = min(block + _BLOCK, self._size)
            ended = self._ended[block:stop].copy()
            for frame in self._pauses.keys() & range(block, stop):
                ended[frame - block] = self._waited(frame).max(axis=0)
            scores = self._moved(ended)
            if len(opening := self._opening[block:stop]):
                scores[: len(opening)] = np.maximum(scores[: len(opening)], opening)
            self._ended[block + ends[: stop - block], _EACH_LENGTH] = scores + emissions[block:stop]

    def _waited(self, frame: int, states: Integers | slice = slice(None)) -> Table:
        """Return the scores of reaching a frame from beats that ended 0, 1, ... frames before."""
        ended = self._ended[self._pauses.get(frame, frame) : frame + 1][::-1, :, states]
        frames = np.arange(len(ended), dtype=np.float32)
        costs = self._rubato.pause + self._rubato.pause_a_frame * frames
        costs[0] = 0
        waited: Table = ended - costs[:, None, None] * self._strictness[states]
        return waited

    def _moved(self, ended: Table) -> Table:
        """Return the best way into each length and state from the beats that have ended."""
        x = ended.take(self._before, axis=2)
        if self._switches is not None:
            lasts = ended.transpose(2, 0, 1)[self._lasts]
            switched = (lasts - self._switches[..., None, None]).max(axis=1)
            x[:, :, self._firsts] = switched.transpose(1, 2, 0)
        # The cost is linear in the log of the length, so two running maxima do for all pairs.
        # They are found in doubling steps, which is several times quicker than `accumulate`.
        x = np.ascontiguousarray(x.swapaxes(0, 1))
        ramp = self._ramp[:, None]
        slower, faster = x + ramp, x - ramp
        for step in _DOUBLINGS:
            slower[step:] = np.maximum(slower[step:], slower[:-step])
            faster[:-step] = np.maximum(faster[:-step], faster[step:])
        jumped = x.max(axis=0) - self._jumps[:, None]
        moved: Table = np.maximum(np.maximum(slower - ramp, faster + ramp), jumped)
        return moved.swapaxes(0, 1)

    def best(self, cycle: int | None = None) -> tuple[list[Beat], float]:
        """Return the best beats up to the one that holds the last frame, and their score."""
        finals = self._ended[self._size :]
        if cycle is not None:
            finals = np.where(self._cycle == cycle, finals, -np.inf)
        end, length, state = map(int, np.unravel_index(finals.argmax(), finals.shape))
        beats = [Beat(self._size + end - int(LENGTHS[length]), length, state)]
        while previous := self._previous(beats[-1]):
            beats.append(previous)
        in_piece = [beat._replace(frame=beat.frame + self._start) for beat in beats[::-1]]
        return in_piece, float(finals.max())

    def _previous(self, beat: Beat) -> Beat | None:
        """Return the beat before one on the best path, or None if the path opens with it."""
        cycle, states = self._cycle[beat.state], self._before[beat.state : beat.state + 1]
        change = self._rubato.drift * np.abs(_LOG_LENGTHS - _LOG_LENGTHS[beat.length])
        jump = self._jumps[beat.length, beat.state]
        costs = np.minimum(change * self._strictness[beat.state], jump)[:, None]
        if self._switches is not None and beat.state == self._firsts[cycle]:
            states, costs = self._lasts, costs + self._switches[cycle]
        ways = self._waited(beat.frame, states) - costs
        best = int(ways.argmax())
        if beat.frame < len(self._opening) and self._opening[beat] >= ways.flat[best]:
            return None
        rest, state = divmod(best, len(states))
        wait, length = divmod(rest, len(LENGTHS))
        return Beat(beat.frame - wait - int(LENGTHS[length]), length, int(states[state]))
