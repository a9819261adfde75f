"""The beam search. A hypothesis either skips the next candidate, or takes it as its next row.

Taking it fixes the row's position in the bar. Each voice then either holds its event, or ends it
there and starts another, whichever scores more. At a barline every voice starts one. Scores are
log-probabilities, in nats.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.progress import Progress
from kernscribe.tokenisers.scores.rows import TEMPOS
from kernscribe.transcription.decoding import kalman
from kernscribe.transcription.decoding.meter.candidates import Floats
from kernscribe.transcription.decoding.meter.evidence import Evidence, Ints
from kernscribe.transcription.decoding.options import DecodeOptions

_BEAM_THRESHOLD = 22.0
"""A hypothesis this many nats behind the best is dropped, even if the beam has room for it."""
_MAX_SKIPPED = 4.0
"""The probabilities of the candidates that a hypothesis skips in a row add up to at most this.
Otherwise one that has lost the beat would find it cheapest to skip all the rest."""
_PAUSE_SECONDS = 2.5
"""After this many seconds with no likely row, the next may come at any time."""
_PAUSE_SCORE = -4.0
"""The timing score of a row after such a pause is at least this."""
_PICKUP_SCORE = -1.0
"""This is the score for starting with a pickup."""
_SHORT_LAST_BAR_SCORE = -4.0
"""This is the score for a last bar that neither is full nor completes the pickup."""
_MISSED_BARLINE_SCORE = -8.0
"""This is the score for each barline at which no row starts."""
_STARTING_TEMPOS = 3
"""Without a hint, the search starts from this many of the network's likeliest tempos."""
_OPENING_CANDIDATES = 8
"""The first tempo and meter are estimated from this many candidates."""
_TEMPO_DEVIATION = 0.08
"""The relative standard deviation of a starting tempo that the network gave."""
_HINT_DEVIATION = 0.02
"""The relative standard deviation of a hinted tempo."""
_READING_DEVIATION = 0.004
"""The relative standard deviation of the tempo that a fragment's length gives."""
_LOG_TEMPOS = np.log(TEMPOS)


class Step(NamedTuple):
    """A row of the result. The last step of a path only marks the end, and has no candidate."""

    candidate: int
    tick: int
    position: int
    bar_length: int
    starts: list[bool]


class Beam(NamedTuple):
    """The hypotheses, each a row of every array. Times are in ticks."""

    score: Floats
    lookahead: Floats
    """The best that the voices' unfinished events can still add to the score."""
    tick: Ints
    position: Ints
    length: Ints
    """An index into `Evidence.lengths`."""
    followed: Ints
    """`Evidence.length_path` as of the last barline. When that changes, so does the meter."""
    opened: Ints
    """For each voice, the candidate at which its event started."""
    elapsed: Ints
    """For each voice, the ticks since its event started."""
    kalman_states: Floats
    parent: Ints
    """The hypothesis that this one came from, one candidate earlier."""

    def take(self, indices: Ints) -> "Beam":
        arrays: list[Any] = [array[indices] for array in self]
        return Beam(*arrays)

    def joined(self, other: "Beam") -> "Beam":
        arrays: list[Any] = [np.concatenate(pair) for pair in zip(self, other, strict=True)]
        return Beam(*arrays)


def search(evidence: Evidence, options: DecodeOptions, progress: Progress) -> list[Step]:
    """Return the best hypothesis's rows, from the first candidate on."""
    beam = _first_beam(evidence, options)
    backpointers, mass_so_far = [_backpointers(beam, 0)], evidence.masses.cumsum()
    for row in progress(range(1, len(evidence)), "writing"):
        beam = beam._replace(parent=np.arange(len(beam.score)))
        skipped = beam._replace(score=beam.score + np.log1p(-evidence.masses[row]))
        last = beam.opened.max(axis=1)
        skipped = skipped.take(np.flatnonzero(mass_so_far[row] - mass_so_far[last] <= _MAX_SKIPPED))
        beam = _pruned(_extended(beam, row, evidence, options).joined(skipped), options.beam)
        backpointers.append(_backpointers(beam, row))
    index, end = _ending(beam, evidence)
    path = [end]
    for row in reversed(range(len(backpointers))):
        index, tick, position, length, *starts = backpointers[row][index].tolist()
        if any(starts):
            bar_length = int(evidence.lengths[length])
            path.append(Step(row, tick, position, bar_length, list(map(bool, starts))))
    return path[::-1]


def _backpointers(beam: Beam, row: int) -> NDArray[np.int32]:
    """Return only what backtracking needs of a beam, since an hour's beams would fill a
    gigabyte."""
    columns = [beam.parent, beam.tick, beam.position, beam.length, beam.opened == row]
    return np.column_stack(columns).astype(np.int32)


def _first_beam(evidence: Evidence, options: DecodeOptions) -> Beam:
    """Start with every bar length and pickup, at the hinted tempo or the network's likeliest."""
    places = [(0, 0)] if evidence.reading else _starting_places(evidence)
    opening = slice(0, _OPENING_CANDIDATES)
    if reading := evidence.reading:
        kalman_states = kalman.initial_states(
            reading.span.start, np.array([reading.tempo]), _READING_DEVIATION, options.jitter
        )
    elif evidence.hinted_tempo:
        kalman_states = kalman.initial_states(
            evidence.times[0], np.array([evidence.hinted_tempo]), _HINT_DEVIATION, options.jitter
        )
    else:
        tempos = _peaks(np.exp(evidence.tempo[opening]).mean(axis=0))
        kalman_states = kalman.initial_states(
            evidence.times[0], tempos, _TEMPO_DEVIATION, options.jitter
        )
    length, position = np.repeat(places, len(kalman_states), axis=0).T
    score = evidence.place(0, position) + _PICKUP_SCORE * (position > 0)
    score += evidence.length[opening].mean(axis=0)[length]
    zeros = np.zeros(len(score), np.int64)
    voices = np.zeros((len(score), evidence.tokeniser.voices), np.int64)
    return Beam(
        score,
        zeros + evidence.best_ending[0, :, 0].sum(),
        zeros,
        position,
        length,
        zeros + evidence.length_path[0],
        voices,
        voices,
        np.tile(kalman_states, (len(places), 1)),
        zeros,
    )


def _starting_places(evidence: Evidence) -> list[tuple[int, int]]:
    """Return the index of each bar length, with each position at which a piece may start."""
    return [
        (index, position)
        for index, length in enumerate(evidence.lengths)
        for position in range(length)
        if not position % (evidence.ticks // 8) or not position % (evidence.ticks // 6)
    ]


def _peaks(probabilities: Floats) -> Floats:
    """Return the likeliest tempos, at least 20% apart."""
    left, tempos = probabilities.copy(), []
    for _ in range(_STARTING_TEMPOS):
        tempos.append(TEMPOS[left.argmax()])
        left[np.abs(np.log(TEMPOS / tempos[-1])) < 0.2] = -1
    return np.array(tempos)


def _steps(beam: Beam, evidence: Evidence) -> Ints:
    """Return (hypotheses, steps) of ticks to try: each duration, each voice's likeliest end, and
    the barline."""
    remaining = evidence.lengths[beam.length] - beam.position
    ends = evidence.likeliest[beam.opened, np.arange(beam.opened.shape[1])] - beam.elapsed
    ends = np.where(ends > 0, ends, remaining[:, None])
    return np.column_stack([np.tile(evidence.values, (len(remaining), 1)), ends, remaining])


def _extended(beam: Beam, row: int, evidence: Evidence, options: DecodeOptions) -> Beam:
    """Return the best hypotheses that take candidate `row` as their next row."""
    steps = _steps(beam, evidence)  # (hypotheses, steps)
    bar = evidence.lengths[beam.length][:, None]
    reached = beam.position[:, None] + steps
    position = reached % bar
    barline = position == 0

    # (voices, hypotheses, steps): each voice's score, and its lookahead, if it starts or holds.
    # The voices come first, because NumPy is slow along a short last axis.
    voices = np.arange(beam.opened.shape[1])[:, None, None]
    opened, elapsed = beam.opened.T[:, :, None].copy(), beam.elapsed.T[:, :, None].copy() + steps
    held, fresh = evidence.held[row, voices], evidence.best_ending[row, voices, 0]
    ended = (
        evidence.starts[row, voices] + evidence.duration[opened, voices, evidence.exact(elapsed)]
    )
    going = evidence.best_ending[opened, voices, evidence.longer(elapsed)]
    gain = ended + fresh - held - going
    starts = (gain >= np.minimum(0, gain.max(axis=0))) | barline
    lookahead: Floats = np.where(starts, fresh, going).sum(axis=0)

    quarters = steps / evidence.ticks
    paused = np.asarray(evidence.fermata[opened, voices].any(axis=(0, 2)))
    timing = kalman.timing_score(
        beam.kalman_states[:, None], quarters, paused[:, None], evidence.times[row], options.jitter
    )
    if evidence.silences[row] > _PAUSE_SECONDS:
        timing = np.maximum(timing, _PAUSE_SCORE)
    carried = beam.score + np.log(evidence.masses[row]) + evidence.length[row, beam.length]
    carried += options.row_bonus + _tempo_score(beam.kalman_states, row, evidence, options)
    score: Floats = (
        carried[:, None]
        + np.where(starts, ended, held).sum(axis=0)
        + evidence.barline[row, barline.astype(int)]
        + evidence.step[beam.opened.max(axis=1)[:, None], evidence.exact(steps)]
        + evidence.place(row, position)
        + options.timing_weight * timing
        + _MISSED_BARLINE_SCORE * ((reached - 1) // bar)
    )

    if evidence.reading:
        score[beam.tick[:, None] + steps >= evidence.last_tick] = -np.inf
    order = _ranked((score + lookahead).ravel())[: 3 * options.beam]
    chosen = parent, step = np.divmod(order, steps.shape[1])
    started = starts[:, parent, step].T
    # The network tends to notice a new meter a row or two late.
    predicted_length = evidence.length_path[min(row + 2, len(evidence) - 1)]
    changes = barline[chosen] & (beam.followed[parent] != predicted_length)
    return Beam(
        score[chosen],
        lookahead[chosen],
        beam.tick[parent] + steps[chosen],
        position[chosen],
        np.where(changes, predicted_length, beam.length[parent]),
        np.where(changes, predicted_length, beam.followed[parent]),
        np.where(started, row, beam.opened[parent]),
        np.where(started, 0, elapsed[:, parent, step].T),
        kalman.updated_states(
            beam.kalman_states[parent],
            quarters[chosen],
            paused[parent],
            evidence.times[row],
            options.jitter,
            options.drift,
        ),
        parent,
    )


def _tempo_score(
    kalman_states: Floats, row: int, evidence: Evidence, options: DecodeOptions
) -> Floats:
    log_tempo = np.log(60 / kalman_states[:, kalman.PERIOD])
    if evidence.hinted_tempo:
        score: Floats = -np.minimum(((log_tempo - np.log(evidence.hinted_tempo)) / 0.1) ** 2, 10)
    else:
        score = options.context_weight * np.interp(log_tempo, _LOG_TEMPOS, evidence.tempo[row])
    return score


def _ranked(scores: Floats) -> Ints:
    """Return the indices of the scores within `_BEAM_THRESHOLD` of the best, best first."""
    # The comparison is strict, so that none is returned if all are impossible.
    alive = np.flatnonzero(scores > scores.max() - _BEAM_THRESHOLD)
    return alive[np.argsort(-scores[alive], kind="stable")]


def _pruned(beam: Beam, width: int) -> Beam:
    """Merge hypotheses in the same state into the best of them, and keep the `width` best."""
    tempo = np.rint(np.log(beam.kalman_states[:, kalman.PERIOD]) * 10).astype(np.int64)
    states = np.column_stack([beam.position, beam.length, tempo, beam.opened, beam.elapsed])
    order = _ranked(beam.score + beam.lookahead)
    keys = states[order] @ (np.arange(3, 3 + states.shape[1]) ** 13 * 2 + 1)  # A hash.
    return beam.take(order[np.sort(np.unique(keys, return_index=True)[1])[:width]])


def _ending(beam: Beam, evidence: Evidence) -> tuple[int, Step]:
    """Return the best hypothesis and its end, preferably at a barline or completing the pickup."""
    steps = evidence.last_tick - beam.tick[:, None] if evidence.reading else _steps(beam, evidence)
    remaining = steps[:, -1:]
    completes_pickup = (beam.tick[:, None] + steps) % evidence.lengths[beam.length][:, None] == 0
    elapsed = beam.elapsed[:, None] + steps[:, :, None]
    voices = np.arange(beam.opened.shape[1])
    score = (
        beam.score[:, None]
        + evidence.duration[beam.opened[:, None], voices, evidence.exact(elapsed)].sum(axis=2)
        + evidence.step[beam.opened.max(axis=1)[:, None], evidence.exact(steps)]
        + _SHORT_LAST_BAR_SCORE * ((steps < remaining) & ~completes_pickup)
    )
    index, column = divmod(
        int(np.where(steps <= remaining, score, -np.inf).argmax()), steps.shape[1]
    )
    return index, Step(-1, int(beam.tick[index] + steps[index, column]), 0, 0, [True] * len(voices))
