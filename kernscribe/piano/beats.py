"""Follow the beat, by the Viterbi algorithm over each beat's length, place in the bar and root.

As in Cogliati et al. (2016), it prefers a steady tactus, chords on plain divisions of the beat,
chord tones, and a root that stays, moves by a fifth, or changes on a strong beat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kernscribe.piano.chords import Floats
from kernscribe.piano.evidence import FRAME, LENGTHS, LONGEST, Evidence, Line, Table
from kernscribe.piano.pulse import Pulse
from kernscribe.piano.tuning import T

_WINDOW, _LOOKAHEAD = 4000, 600
"""In frames. A long piece is followed a window at a time, each from a beat of the one before."""
_NEVER = -1e9
_LOG_LENGTHS = np.log(LENGTHS).astype(np.float32)


class Beat(NamedTuple):
    """`length` is an index of `LENGTHS`, `count` counts from 0 in the bar, `root` is a pitch class."""

    frame: int
    length: int
    count: int  # type: ignore[assignment]
    root: int


class Track(NamedTuple):
    beats: list[Beat]
    score: float

    @property
    def seconds(self) -> float:
        """The typical length of a beat."""
        return float(np.median(LENGTHS[[beat.length for beat in self.beats]])) * FRAME


class Search:
    """One pass for several pulses at once, each with the seconds that its beats keep near, or None.

    Its scores are (frames, lengths, beats of all the pulses, roots). Without `harmony`, one root.
    If `strict`, the beats keep nearer, as when the tempo is known.
    """

    def __init__(
        self, evidence: Evidence, pulses: Sequence[tuple[Pulse, float | None]], *, harmony: bool, strict: bool
    ) -> None:
        self.evidence, self.roots = evidence, 12 if harmony else 1
        spans = [span for pulse, _ in pulses for span in pulse.spans]
        edges = np.cumsum([0, *(len(pulse.spans) for pulse, _ in pulses)])
        self.states = list(map(range, edges, edges[1:]))
        self.before = np.concatenate([np.roll(states, 1) for states in self.states])
        self.change = (T.root + T.weak * (np.array(spans, np.float32) == 1))[:, None]
        on_beat, stress = evidence.beat(), evidence.stress()
        self.opening = np.full((len(spans), 1), -T.start, np.float32)
        self.opening[edges[1:] - 1], self.opening[edges[:-1]] = -T.start / 2, 0
        tables = []
        for pulse, centre in pulses:
            away = 0 if centre is None else T.centre * (_LOG_LENGTHS - np.log(centre / FRAME)) ** 2
            shared = evidence.rhythm(pulse.is_compound) + np.float32(T.beat - np.minimum(away, T.far) * (4 if strict else 1))
            weights = (np.log2(pulse.spans) - np.log2(pulse.spans).mean()).astype(np.float32)
            tables += [shared + on_beat + T.bar * w * (stress - T.slope * w / 2) for w in weights]
        self.emitted = np.stack(tables, axis=2)[..., None]
        self.scores = np.full((LONGEST + evidence.size, len(LENGTHS), len(spans), self.roots), _NEVER, np.float32)

    def run(self, first: int | Beat) -> None:
        """Start with a given beat, or with any beat at or before a frame."""
        block, start, lengths = int(LENGTHS[0]), self.evidence.start, np.arange(len(LENGTHS))
        for frame in range(0, self.evidence.size, block):
            frames = np.arange(frame, min(frame + block, self.evidence.size))
            scores = self._moved(self.scores[LONGEST + frames[:, None] - LENGTHS, lengths])
            if not isinstance(first, Beat):
                scores[frames + start <= first] = _NEVER
                holds = (frames[:, None] + start <= first) & (frames[:, None] + start + LENGTHS > first + 2)
                scores[holds] = self.opening
            elif not frame:
                scores[0, first.length, first.count, first.root] = 0
            scores += self.emitted[frames]
            if self.roots > 1:
                totals = self.evidence.roots
                scores += T.harmony * (totals[frames[:, None] + LENGTHS] - totals[frames, None])[:, :, None]
            self.scores[LONGEST + frames] = scores

    def _moved(self, ended: Table) -> Table:
        """Return the best way into each state from the beats that end at these frames."""
        x = ended[:, :, self.before]
        if self.roots > 1:
            fifths = np.maximum(np.roll(x, 7, axis=3), np.roll(x, 5, axis=3)) + 0.3 * T.root
            x = np.maximum(x, np.maximum(fifths, x.max(axis=3, keepdims=True)) - self.change)
        # The cost is linear in the log of the length, so two running maxima do for all pairs.
        ramp = T.change * _LOG_LENGTHS[:, None, None]
        slower = np.maximum.accumulate(x + ramp, axis=1) - ramp
        faster = np.maximum.accumulate((x - ramp)[:, ::-1], axis=1)[:, ::-1] + ramp
        moved: Table = np.maximum(np.maximum(slower, faster), x.max(axis=1, keepdims=True) - T.jump)
        return moved

    def track(self, pulse: int, first: int, last: int) -> Track:
        """Return a pulse's best beats, from the frame `first` or before to past the frame `last`."""
        states, start = self.states[pulse], self.evidence.start
        frames = np.arange(max(0, last - start - LONGEST), last - start + 1)
        finals = self.scores[LONGEST + frames][:, :, states]
        finals[frames[:, None] + LENGTHS <= last - start] = _NEVER
        row, length, count, root = map(int, np.unravel_index(finals.argmax(), finals.shape))
        beats = [Beat(start + int(frames[row]), length, count, root)]
        while (beat := beats[-1]).frame > first:
            count = (beat.count - 1) % len(states)
            ended = self.scores[LONGEST + beat.frame - start - LENGTHS, np.arange(len(LENGTHS)), states[count]]
            steps = (np.arange(self.roots) - beat.root) % 12
            harmony = (steps > 0) * self.change[states[beat.count]] - 0.3 * T.root * np.isin(steps, (5, 7))
            tempo = np.minimum(T.change * np.abs(_LOG_LENGTHS - _LOG_LENGTHS[beat.length]), T.jump)
            length, root = divmod(int((ended - harmony - tempo[:, None]).argmax()), self.roots)
            beats.append(Beat(beat.frame - int(LENGTHS[length]), length, count, root))
        return Track(beats[::-1], float(finals.max()))


def follow(line: Line, pulse: Pulse, seconds: float, *, strict: bool) -> list[Beat]:
    """Return the beats of a whole performance, which are typically so many `seconds` long."""
    beats: list[Beat] = []
    first, last = int(line.frames[0]), int(line.frames[-1])
    while True:
        given = beats.pop() if beats else None
        start = given.frame if given else 0
        stop = min(last, start + _WINDOW)
        search = Search(Evidence(line, start, stop + 1), [(pulse, seconds)], harmony=T.harmony > 0, strict=strict)
        search.run(given or first)
        found = search.track(0, max(first, start), stop).beats
        if stop == last:
            return beats + found
        beats += [beat for beat in found if beat.frame < stop - _LOOKAHEAD]


def beat_times(beats: list[Beat], line: Line) -> Floats:
    """Return when each beat starts, and when the last ends. One near a chord takes its time."""
    times = FRAME * np.array([*(b.frame for b in beats), beats[-1].frame + LENGTHS[beats[-1].length]])
    nearest = line.times[np.searchsorted((line.times[1:] + line.times[:-1]) / 2, times)]
    return np.where(np.abs(nearest - times) < 1.5 * FRAME, nearest, times)
