"""Follow the beat, by the Viterbi algorithm over each beat's length, place in the bar and root.

As in Cogliati et al. (2016), it prefers a steady tactus, chords on plain divisions of the beat,
chord tones, and a root that stays, moves by a fifth, or changes on a strong beat.
Costs are in nats.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.evidence import (
    FRAME,
    LENGTHS,
    LONGEST,
    NEAR,
    BeatLikelihoods,
    Table,
    Timeline,
)
from kernscribe.notation.rhythm.pulse import Pulse

_BEAT = 0.6
"""The cost of each beat, which favours a slower tactus."""
_DRIFT = 10.0
"""The cost of a change of tempo between beats, for each unit of its natural logarithm."""
_JUMP = 6.0
"""The most that a change of tempo costs."""
_AWAY = 6.0
"""The cost of a beat's squared log distance from the piece's usual beat length."""
_FAR = 2.5
"""The most that this distance costs."""
_STRICT = 4.0
"""The distance costs this many times more when the user gave the tempo."""
_STRESS = 1.6
"""The weight of a beat's stress as evidence of its place in the bar."""
_STRESS_AN_OCTAVE = 0.4
"""A beat that starts a unit twice as long is expected to have this much more stress."""
_MID_BAR = 5.0
"""The cost of starting a piece in mid-bar. Starting on a bar's last beat costs half of it."""
_CHORD_TONES = 1.2
"""The weight of how well a beat's notes fit its root."""
_ROOT = 1.2
"""The cost of a change of root."""
_ON_A_WEAK_BEAT = 1.5
"""The further cost of a change of root on a weak beat."""
_BY_A_FIFTH = -0.4
"""The further cost of a change of root by a fifth."""
_WINDOW = 4000
"""A long piece is tracked this many frames at a time."""
_LOOKAHEAD = 600
"""The last this many frames of a window are tracked again in the next."""
_NEVER = -1e9
_LOG_LENGTHS = np.log(LENGTHS).astype(np.float32)
_EACH_LENGTH = np.arange(len(LENGTHS))


class Beat(NamedTuple):
    """`length` indexes `LENGTHS`, `place` counts from 0 in the bar, and `root` is a pitch class."""

    frame: int
    length: int
    place: int
    root: int


class Track(NamedTuple):
    beats: list[Beat]
    score: float

    @property
    def seconds(self) -> float:
        """The typical length of a beat."""
        return float(np.median(LENGTHS[[beat.length for beat in self.beats]])) * FRAME


class Hypothesis(NamedTuple):
    """A pulse, its usual beat length in seconds if any, and whether the user gave that tempo."""

    pulse: Pulse
    seconds: float | None
    known: bool = False

    def emissions(self, evidence: BeatLikelihoods) -> list[Table]:
        """Return (frames, `LENGTHS`) of scores for each beat of the bar."""
        costs = np.full(len(LENGTHS), _BEAT, np.float32)
        if self.seconds:
            away = _AWAY * (_LOG_LENGTHS - np.log(self.seconds / FRAME)) ** 2
            costs += np.minimum(away, _FAR) * (_STRICT if self.known else 1)
        shared = evidence.rhythm(self.pulse.is_compound) + evidence.on_beat - costs
        octaves = np.log2(self.pulse.spans)
        return [
            shared + _STRESS * above * (evidence.stress - _STRESS_AN_OCTAVE * above / 2)
            for above in (octaves - octaves.mean()).tolist()
        ]


class Search:
    """One pass for several hypotheses at once, from a given beat or from the first chord's frame.

    Its scores are (frames, lengths, beats of all the bars, roots). Without `harmony`, one root.
    """

    def __init__(
        self,
        evidence: BeatLikelihoods,
        hypotheses: Sequence[Hypothesis],
        first: int | Beat,
        *,
        harmony: bool,
    ) -> None:
        self._evidence, self._roots = evidence, 12 if harmony else 1
        self._first = (first.frame if isinstance(first, Beat) else first) - evidence.start
        spans = np.concatenate([each.pulse.spans for each in hypotheses])
        edges = np.cumsum([0, *(len(each.pulse.spans) for each in hypotheses)])
        self._states = list(map(range, edges, edges[1:]))
        self._before = np.concatenate([np.roll(states, 1) for states in self._states])
        self._change = (_ROOT + _ON_A_WEAK_BEAT * (spans == 1)).astype(np.float32)[:, None]
        shape = len(LENGTHS), len(spans), self._roots
        self._scores = np.full((LONGEST + evidence.size, *shape), _NEVER, np.float32)
        opening = np.full(shape, _NEVER if isinstance(first, Beat) else -_MID_BAR, np.float32)
        if isinstance(first, Beat):
            opening[first.length, first.place, first.root] = 0
        else:
            opening[:, edges[1:] - 1], opening[:, edges[:-1]] = -_MID_BAR / 2, 0
        tables = [table for each in hypotheses for table in each.emissions(evidence)]
        self._run(np.stack(tables, axis=2)[..., None], opening)

    def _run(self, emissions: Table, opening: Table) -> None:
        """No beat starts and ends within a block of frames, so a block is done at once."""
        size, suited = self._evidence.size, _CHORD_TONES * self._evidence.roots
        for block in range(0, size, LENGTHS[0]):
            frames = np.arange(block, min(block + LENGTHS[0], size))
            starts, stops = frames[:, None], frames[:, None] + LENGTHS
            scores = self._moved(self._scores[LONGEST + starts - LENGTHS, _EACH_LENGTH])
            if block <= self._first:
                holds_first = (starts <= self._first) & (stops > self._first + NEAR)
                scores = np.where(holds_first[..., None, None], opening, scores)
            scores += emissions[frames]
            if self._roots > 1:
                scores += (suited[stops] - suited[starts])[:, :, None]
            self._scores[LONGEST + frames] = scores

    def _moved(self, ended: Table) -> Table:
        """Return the best way into each state from the beats that end at these frames."""
        x = ended[:, :, self._before]
        if self._roots > 1:
            fifths = np.maximum(np.roll(x, 7, axis=3), np.roll(x, 5, axis=3)) - _BY_A_FIFTH
            x = np.maximum(x, np.maximum(fifths, x.max(axis=3, keepdims=True)) - self._change)
        # The cost is linear in the log of the length, so two running maxima do for all pairs.
        ramp = _DRIFT * _LOG_LENGTHS[:, None, None]
        slower = np.maximum.accumulate(x + ramp, axis=1) - ramp
        faster = np.maximum.accumulate((x - ramp)[:, ::-1], axis=1)[:, ::-1] + ramp
        moved: Table = np.maximum(np.maximum(slower, faster), x.max(axis=1, keepdims=True) - _JUMP)
        return moved

    def track(self, hypothesis: int) -> Track:
        """Return a hypothesis's best beats, up to the one that holds the last frame."""
        states, last = self._states[hypothesis], self._evidence.size - 1
        frames = np.arange(max(0, last - LONGEST), last + 1)
        finals = self._scores[LONGEST + frames][:, :, states]
        finals[frames[:, None] + LENGTHS <= last] = _NEVER
        row, *state = map(int, np.unravel_index(finals.argmax(), finals.shape))
        beats = [Beat(int(frames[row]), *state)]
        while beats[-1].frame > self._first:
            beats.append(self._previous(beats[-1], states))
        moved = [beat._replace(frame=beat.frame + self._evidence.start) for beat in beats]
        return Track(moved[::-1], float(finals.max()))

    def _previous(self, beat: Beat, states: range) -> Beat:
        place = (beat.place - 1) % len(states)
        ended = self._scores[LONGEST + beat.frame - LENGTHS, _EACH_LENGTH, states[place]]
        steps = (np.arange(self._roots) - beat.root) % 12
        harmony = (steps > 0) * (
            self._change[states[beat.place]] + _BY_A_FIFTH * (abs(steps - 6) == 1)
        )
        tempo = np.minimum(_DRIFT * np.abs(_LOG_LENGTHS - _LOG_LENGTHS[beat.length]), _JUMP)
        length, root = divmod(int((ended - harmony - tempo[:, None]).argmax()), self._roots)
        return Beat(beat.frame - int(LENGTHS[length]), length, place, root)


def track_beats(line: Timeline, hypothesis: Hypothesis) -> list[Beat]:
    """Return the beats of a whole performance."""
    beats: list[Beat] = []
    first, last = int(line.frames[0]), int(line.frames[-1])
    while True:
        given = beats.pop() if beats else None
        start = given.frame if given else 0
        stop = min(last, start + _WINDOW)
        evidence = BeatLikelihoods(line, start, stop + 1)
        found = Search(evidence, [hypothesis], given or first, harmony=True).track(0).beats
        if stop == last:
            return beats + found
        beats += [beat for beat in found if beat.frame < stop - _LOOKAHEAD]


def beat_times(beats: list[Beat], line: Timeline) -> Floats:
    """Return when each beat starts, and when the last ends. One near a chord takes its time."""
    end = beats[-1].frame + LENGTHS[beats[-1].length]
    times = FRAME * np.array([*(beat.frame for beat in beats), end])
    nearest = line.times[np.searchsorted((line.times[1:] + line.times[:-1]) / 2, times)]
    return np.asarray(np.where(np.abs(nearest - times) < 1.5 * FRAME, nearest, times))
