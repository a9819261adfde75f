"""The beam search. A reading either passes over the next candidate, or steps forward to it.

A step fixes the row's place in the bar. Each voice then either holds its event, or ends it there
and starts another, whichever scores more; at a barline every voice starts one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.progress import Progress
from kernscribe.tokenisers.scores.rows import TEMPOS
from kernscribe.transcription.decoding.meter import kalman as clock
from kernscribe.transcription.decoding.meter.candidates import Floats
from kernscribe.transcription.decoding.meter.evidence import Evidence, Ints
from kernscribe.transcription.decoding.options import DecodeOptions

_HOPELESS = 22.0
"""A reading this far behind the best is dropped, even if the beam has room for it."""
_MOST_PASSED = 4.0
"""No reading passes over more than so many rows' worth of probability on end. One that has lost
the beat would otherwise pay more for each later step, and so pass over all the rest."""
_PAUSE, _PAUSE_SCORE = 2.5, -4.0
"""After so many seconds with no likely row, the next may come at any time, for this score."""
_PICKUP = -1.0
_SHORT_LAST_BAR = -4.0
_MISSED_BARLINE = -8.0
_STARTING_TEMPOS = 3
_TEMPO_DOUBT, _HINT_DOUBT = 0.08, 0.02
_LOG_TEMPOS = np.log(TEMPOS)


class Step(NamedTuple):
    """A row of the result. The last step of a path only marks the end, and has no candidate."""

    candidate: int
    tick: int
    position: int
    bar_length: int
    starts: list[bool]


class Beam(NamedTuple):
    """Readings, one a row of each array. Times are in ticks."""

    score: Floats
    outlook: Floats
    """The best that the voices' unfinished events can still add to the score."""
    tick: Ints
    position: Ints
    length: Ints
    """An index into `Evidence.lengths`."""
    followed: Ints
    """What `Evidence.length_path` was at the last barline; a change there is a change of meter."""
    opened: Ints
    """For each voice, the candidate at which its event started."""
    elapsed: Ints
    clocks: Floats
    parent: Ints
    """The reading that this one came from, one candidate earlier."""

    def take(self, indices: Ints) -> "Beam":
        arrays: list[Any] = [array[indices] for array in self]
        return Beam(*arrays)

    def joined(self, other: "Beam") -> "Beam":
        arrays: list[Any] = [np.concatenate(pair) for pair in zip(self, other, strict=True)]
        return Beam(*arrays)


def search(evidence: Evidence, options: DecodeOptions, progress: Progress) -> list[Step]:
    """Return the best reading's rows, from the first candidate on."""
    beam = _first_beam(evidence, options)
    trail, heard = [_trace(beam, 0)], evidence.masses.cumsum()
    for row in progress(range(1, len(evidence)), "writing"):
        beam = beam._replace(parent=np.arange(len(beam.score)))
        passed = beam._replace(score=beam.score + np.log1p(-evidence.masses[row]))
        last = beam.opened.max(axis=1)
        passed = passed.take(np.flatnonzero(heard[row] - heard[last] <= _MOST_PASSED))
        beam = _best(_stepped(beam, row, evidence, options).joined(passed), options.beam)
        trail.append(_trace(beam, row))
    index, end = _ending(beam, evidence)
    path = [end]
    for row in reversed(range(len(trail))):
        index, tick, position, length, *starts = trail[row][index].tolist()
        if any(starts):
            bar_length = int(evidence.lengths[length])
            path.append(Step(row, tick, position, bar_length, list(map(bool, starts))))
    return path[::-1]


def _trace(beam: Beam, row: int) -> NDArray[np.int32]:
    """Return no more of a beam than finding the way back needs: an hour's beams fill a gigabyte."""
    columns = [beam.parent, beam.tick, beam.position, beam.length, beam.opened == row]
    return np.column_stack(columns).astype(np.int32)


def _first_beam(evidence: Evidence, options: DecodeOptions) -> Beam:
    """Start with every bar length and pickup, at the hinted tempo or the network's likeliest."""
    places = [
        (index, position)
        for index, length in enumerate(evidence.lengths)
        for position in range(length)
        if not position % (evidence.ticks // 8) or not position % (evidence.ticks // 6)
    ]
    length, position = np.array(places).T
    opening = slice(0, 8)
    score = evidence.place(0, position) + _PICKUP * (position > 0)
    score += evidence.length[opening].mean(axis=0)[length]
    if evidence.hinted_tempo:
        clocks = clock.start_clocks(
            evidence.times[0], np.array([evidence.hinted_tempo]), _HINT_DOUBT, options.jitter
        )
    else:
        tempos = _peaks(np.exp(evidence.tempo[opening]).mean(axis=0))
        clocks = clock.start_clocks(evidence.times[0], tempos, _TEMPO_DOUBT, options.jitter)
    kept = np.repeat(np.arange(len(score)), len(clocks))
    zeros = np.zeros(len(kept), np.int64)
    voices = np.zeros((len(kept), evidence.tokeniser.voices), np.int64)
    return Beam(
        score[kept],
        zeros + evidence.outlasting[0, :, 0].sum(),
        zeros,
        position[kept],
        length[kept],
        zeros + evidence.length_path[0],
        voices,
        voices,
        np.tile(clocks, (len(kept) // len(clocks), 1)),
        zeros,
    )


def _peaks(probabilities: Floats) -> Floats:
    """Return the likeliest tempos, at least a fifth apart."""
    left, tempos = probabilities.copy(), []
    for _ in range(_STARTING_TEMPOS):
        tempos.append(TEMPOS[left.argmax()])
        left[np.abs(np.log(TEMPOS / tempos[-1])) < 0.2] = -1
    return np.array(tempos)


def _steps(beam: Beam, evidence: Evidence) -> Ints:
    """Return (readings, steps): each duration, each voice's likeliest end, and the barline."""
    remaining = evidence.lengths[beam.length] - beam.position
    ends = evidence.likeliest[beam.opened, np.arange(beam.opened.shape[1])] - beam.elapsed
    ends = np.where(ends > 0, ends, remaining[:, None])
    return np.column_stack([np.tile(evidence.values, (len(remaining), 1)), ends, remaining])


def _stepped(beam: Beam, row: int, evidence: Evidence, options: DecodeOptions) -> Beam:
    """Return the best readings that take candidate `row` as their next row."""
    steps = _steps(beam, evidence)  # (readings, steps)
    bar = evidence.lengths[beam.length][:, None]
    reached = beam.position[:, None] + steps
    position = reached % bar
    barline = position == 0
    voices = np.arange(beam.opened.shape[1])
    opened, elapsed = beam.opened[:, None], beam.elapsed[:, None] + steps[:, :, None]

    # (readings, steps, voices): each voice's score, and its outlook, if it starts or holds.
    ended = evidence.starts[row] + evidence.duration[opened, voices, evidence.exact(elapsed)]
    fresh = evidence.outlasting[row, :, 0]
    going = evidence.outlasting[opened, voices, evidence.longer(elapsed)]
    gain = ended + fresh - evidence.held[row] - going
    starts = (gain >= np.minimum(0, gain.max(axis=2, keepdims=True))) | barline[:, :, None]
    outlook: Floats = np.where(starts, fresh, going).sum(axis=2)

    quarters = steps / evidence.ticks
    paused = np.asarray(evidence.fermata[beam.opened, voices].any(axis=1))
    timing = clock.timing_score(
        beam.clocks[:, None], quarters, paused[:, None], evidence.times[row], options.jitter
    )
    if evidence.silences[row] > _PAUSE:
        timing = np.maximum(timing, _PAUSE_SCORE)
    carried = beam.score + np.log(evidence.masses[row]) + evidence.length[row, beam.length]
    carried += options.row_bonus + _tempo_score(beam.clocks, row, evidence, options)
    score: Floats = (
        carried[:, None]
        + np.where(starts, ended, evidence.held[row]).sum(axis=2)
        + evidence.barline[row, barline.astype(int)]
        + evidence.step[beam.opened.max(axis=1)[:, None], evidence.exact(steps)]
        + evidence.place(row, position)
        + options.timing_weight * timing
        + _MISSED_BARLINE * ((reached - 1) // bar)
    )

    order = _leaders((score + outlook).ravel())[: 3 * options.beam]
    chosen = parent, _ = np.divmod(order, steps.shape[1])
    # The network tends to notice a new meter a row or two late.
    heard = evidence.length_path[min(row + 2, len(evidence) - 1)]
    changes = barline[chosen] & (beam.followed[parent] != heard)
    return Beam(
        score[chosen],
        outlook[chosen],
        beam.tick[parent] + steps[chosen],
        position[chosen],
        np.where(changes, heard, beam.length[parent]),
        np.where(changes, heard, beam.followed[parent]),
        np.where(starts[chosen], row, beam.opened[parent]),
        np.where(starts[chosen], 0, elapsed[chosen]),
        clock.advanced(
            beam.clocks[parent],
            quarters[chosen],
            paused[parent],
            evidence.times[row],
            options.jitter,
            options.drift,
        ),
        parent,
    )


def _tempo_score(clocks: Floats, row: int, evidence: Evidence, options: DecodeOptions) -> Floats:
    log_tempo = np.log(60 / clocks[:, clock.PERIOD])
    if evidence.hinted_tempo:
        score: Floats = -np.minimum(((log_tempo - np.log(evidence.hinted_tempo)) / 0.1) ** 2, 10)
    else:
        score = options.context_weight * np.interp(log_tempo, _LOG_TEMPOS, evidence.tempo[row])
    return score


def _leaders(scores: Floats) -> Ints:
    """Return the indices of all but the hopeless scores, best first."""
    alive = np.flatnonzero(scores >= scores.max() - _HOPELESS)
    return alive[np.argsort(-scores[alive], kind="stable")]


def _best(beam: Beam, width: int) -> Beam:
    """Keep the `width` best readings, and of those with the same future only the best."""
    tempo = np.rint(np.log(beam.clocks[:, clock.PERIOD]) * 10).astype(np.int64)
    states = np.column_stack([beam.position, beam.length, tempo, beam.opened, beam.elapsed])
    order = _leaders(beam.score + beam.outlook)
    keys = states[order] @ (np.arange(3, 3 + states.shape[1]) ** 13 * 2 + 1)  # A hash.
    return beam.take(order[np.sort(np.unique(keys, return_index=True)[1])[:width]])


def _ending(beam: Beam, evidence: Evidence) -> tuple[int, Step]:
    """Choose the best reading, and where it ends: best at the barline, or a pickup short of it."""
    steps = _steps(beam, evidence)
    remaining = steps[:, -1:]
    completes_pickup = (beam.tick[:, None] + steps) % evidence.lengths[beam.length][:, None] == 0
    elapsed = beam.elapsed[:, None] + steps[:, :, None]
    voices = np.arange(beam.opened.shape[1])
    score = (
        beam.score[:, None]
        + evidence.duration[beam.opened[:, None], voices, evidence.exact(elapsed)].sum(axis=2)
        + evidence.step[beam.opened.max(axis=1)[:, None], evidence.exact(steps)]
        + _SHORT_LAST_BAR * ((steps < remaining) & ~completes_pickup)
    )
    index, column = divmod(
        int(np.where(steps <= remaining, score, -np.inf).argmax()), steps.shape[1]
    )
    return index, Step(-1, int(beam.tick[index] + steps[index, column]), 0, 0, [True] * len(voices))
