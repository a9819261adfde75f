"""Write the search's path as a score: its bars, each note's length and spelling, and the rests."""

from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kernscribe.durations import ticks_to_quarters, written_values
from kernscribe.io.playback import DEFAULT_TEMPO
from kernscribe.notation.hints import TEMPOS, Hints
from kernscribe.pitch import Key, Pitch
from kernscribe.score import Bar, Event, Layer, Marking, Meter, Note, Score, length_to_meter, rests
from kernscribe.tokenisers.scores.rows import MAX_SHARPS, SINGLE_ACCIDENTALS
from kernscribe.tokenisers.timed.tokeniser import FARTHEST_KEY, FLATTEST, LEGATO, OTHER, Tokeniser
from kernscribe.tokenisers.timed.written import TICKS, bar_ticks
from kernscribe.transcription.decoding.notator.barring import Path
from kernscribe.transcription.decoding.notator.evidence import Evidence

_EIGHTH = TICKS // 2
"""A note whose length is outside the vocabulary ends on a whole number of these in its bar."""
_UNUSUAL = -4.0
"""This is the score for a note, or the rest after it, that no training score has at that place."""
_ON_TIME = 0.15
"""The first bar opens with rests if the silence before its first note is as long as they would be,
within this share. Otherwise it is a pickup."""


class _Sound(NamedTuple):
    """A note, or with no pitch a silence, between two ticks."""

    start: int
    stop: int
    pitch: Pitch | None = None
    fermata: bool = False


class _Bars:
    """The tick at which each bar starts, and its meter. The last meter goes on for ever."""

    def __init__(self, path: Path) -> None:
        self.starts, self.meters = [-path.positions[0]], [path.meters[0]]
        for tick, position, meter in zip(*path, strict=True):
            self.index(tick)
            if not position and tick > self.starts[-1]:  # This barline cuts a bar short.
                self.meters[-1] = length_to_meter(ticks_to_quarters(tick - self.starts[-1], TICKS))
                self.starts.append(tick)
                self.meters.append(meter)
            self.meters[-1] = meter

    def index(self, tick: int) -> int:
        """Return the index of the bar that holds a tick, having added bars up to there."""
        while tick >= self.stop(-1):
            self.starts.append(self.stop(-1))
            self.meters.append(self.meters[-1])
        return bisect_right(self.starts, tick) - 1

    def stop(self, bar: int) -> int:
        return self.starts[bar] + bar_ticks(self.meters[bar])

    def spans(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Yield each bar that a stretch of ticks reaches, with its position and length in that."""
        while start < stop:
            bar = self.index(start)
            end = min(stop, self.stop(bar))
            yield bar, start - self.starts[bar], end - start
            start = end


def silent_score(voices: int, hints: Hints) -> Score:
    meter, tempo = hints.meter or Meter(4, 4), Marking(tempo=hints.tempo or DEFAULT_TEMPO)
    return Score((Bar(((rests(meter.length),),) * voices, meter, hints.key or Key(), (tempo,)),))


def path_to_score(path: Path, evidence: Evidence, hints: Hints) -> Score:
    bars, tempo, sharps = _Bars(path), _tempo(path, evidence), _sharps(evidence)
    # A key that is asked for may be the other name of the one that the network spelt in.
    respelling = 12 * round((hints.key.sharps - sharps) / 12.5) if hints.key else 0
    parts = [
        list(_notes(part, path, bars, evidence, respelling))
        for part in range(evidence.tokeniser.voices)
    ]
    count = 1 + bars.index(max(notes[-1].stop for notes in parts if notes) - 1)
    silence, position = evidence.onsets.times[0] * tempo / 60 * TICKS, path.positions[0]
    is_full = hints.pickup is None and abs(silence - position) <= _ON_TIME * position
    first = -position if is_full else 0
    voices = [_layers(notes, first, count, bars, evidence.tokeniser) for notes in parts]
    key, markings = hints.key or Key(sharps), (Marking(tempo=hints.tempo or tempo),)
    first_number = int(first == -position)  # A pickup is bar 0.
    written = (
        Bar(
            tuple((v[i],) for v in voices),
            bars.meters[i],
            key,
            () if i else markings,
            first_number + i,
        )
        for i in range(count)
    )
    seconds = dict(zip(path.ticks, evidence.onsets.times.tolist(), strict=True))
    times = ((ticks_to_quarters(tick - first, TICKS), time) for tick, time in seconds.items())
    return Score(tuple(written), times=tuple(times))


def _tempo(path: Path, evidence: Evidence) -> float:
    seconds = float(np.ptp(evidence.onsets.times))
    tempo = 60 * path.ticks[-1] / TICKS / seconds if path.ticks[-1] else evidence.tempos[0]
    return round(float(np.clip(tempo, *TEMPOS)), 2)


def _sharps(evidence: Evidence) -> int:
    signatures = np.arange(-MAX_SHARPS, MAX_SHARPS + 1)
    classes = signatures - evidence.signatures[:, None] + FARTHEST_KEY
    votes = np.exp(np.take_along_axis(evidence.heads["key"][:, 0], classes, 1)).sum(axis=0)
    return int(signatures[votes.argmax()])


def _notes(
    part: int, path: Path, bars: _Bars, evidence: Evidence, respelling: int
) -> Iterator[_Sound]:
    """Yield a part's notes. Of two that the search puts at one place, the later is kept."""
    onsets, heads = evidence.onsets, evidence.heads
    rows = {path.ticks[row]: row for row in np.flatnonzero(onsets.starts[:, part]).tolist()}
    ranked = np.argsort(-heads["length"][:, part], axis=1).tolist()
    flattest = evidence.signatures + FLATTEST
    choices = (7 * onsets.pitches[:, part] - flattest) % 12 + flattest + respelling
    choices = choices[:, None] + 12 * np.arange(3)
    is_plain = (choices >= SINGLE_ACCIDENTALS.start) & (choices < SINGLE_ACCIDENTALS.stop)
    spellings = np.where(is_plain, heads["spelling"][:, part], -np.inf).argmax(axis=1)
    fermatas = heads["fermata"][:, part].argmax(axis=1).tolist()
    for start, following in pairwise([*rows, None]):
        assert start is not None
        row = rows[start]
        stop = _end(row, part, ranked[row], start, following, bars, evidence)
        pitch = Pitch(int(onsets.pitches[row, part]), int(choices[row, spellings[row]]))
        yield _Sound(start, stop, pitch.simplified(1), bool(fermatas[row]))


def _end(
    row: int,
    part: int,
    ranked: list[int],
    start: int,
    following: int | None,
    bars: _Bars,
    evidence: Evidence,
) -> int:
    """Return the tick at which a note ends, given its classes of length, the likeliest first."""
    scores, onsets = evidence.heads["length"][row, part], evidence.onsets
    best, best_score = following or start + TICKS, -np.inf
    for choice in ranked:
        if scores[choice] <= best_score:
            break
        if choice == LEGATO:
            if following is None:
                continue
            stop = following
        elif choice == OTHER:
            quarters = (onsets.releases[row, part] - onsets.times[row]) * evidence.tempos[row] / 60
            barline = bars.starts[bars.index(start)]
            eighths = round((start - barline + quarters * TICKS) / _EIGHTH)
            stop = max(barline + _EIGHTH * eighths, start + _EIGHTH)
        else:
            stop = start + evidence.tokeniser.lengths[choice - 2]
        stop = min(stop, following or stop)
        score = scores[choice]
        if stop != following:
            score += _UNUSUAL * _unusual(start, stop, following, bars, evidence.tokeniser)
        if score > best_score:
            best, best_score = stop, score
    return best


def _unusual(
    start: int, stop: int, following: int | None, bars: _Bars, tokeniser: Tokeniser
) -> int:
    """Return how many of a note's spans, and of those of the rest after it, training never saw."""
    silent_until = min(bars.stop(bars.index(stop - 1)), following or np.inf)
    return sum(
        (str(bars.meters[bar]), is_note, position, length) not in tokeniser.usual_values
        for is_note, ticks in ((True, (start, stop)), (False, (stop, int(silent_until))))
        for bar, position, length in bars.spans(*ticks)
    )


def _layers(
    notes: list[_Sound], first: int, count: int, bars: _Bars, tokeniser: Tokeniser
) -> list[Layer]:
    """Return a part's events from the tick `first`, in so many bars."""
    edges = [first, *(tick for note in notes for tick in note[:2]), bars.stop(count - 1)]
    silences = map(_Sound, edges[::2], edges[1::2])
    layers: list[list[Event]] = [[] for _ in range(count)]
    for start, stop, pitch, fermata in sorted([*notes, *silences], key=lambda sound: sound[:2]):
        values = [
            (bar, value)
            for bar, position, length in bars.spans(start, stop)
            for value in _values(bars.meters[bar], bool(pitch), position, length, tokeniser)
        ]
        for index, (bar, value) in enumerate(values, 1):
            heads = (Note(pitch, index > 1, index < len(values)),) if pitch else ()
            layers[bar].append(Event(value, heads, fermata and index == len(values)))
    return [tuple(layer) for layer in layers]


def _values(
    meter: Meter, is_note: bool, position: int, length: int, tokeniser: Tokeniser
) -> list[Fraction]:
    """Write a span as the training scores mostly do, or else begin it with one that they have."""
    for known in range(length, 0, -1):
        if usual := tokeniser.usual_values.get((str(meter), is_note, position, known)):
            rest = _values(meter, is_note, position + known, length - known, tokeniser)
            return [*(ticks_to_quarters(ticks, TICKS) for ticks in usual), *rest]
    return written_values(ticks_to_quarters(length, TICKS)) if length else []
