"""Track the beats again around a pin, with a downbeat required there."""

from bisect import bisect_left
from dataclasses import replace
from fractions import Fraction
from statistics import median

import numpy as np

from kernscribe.errors import KernscribeError
from kernscribe.io.seconds import seconds_to_text
from kernscribe.notation.document import Document, Origin
from kernscribe.notation.document.beat_map import Barline, BeatMap, in_force
from kernscribe.notation.edits.passages import SNAP, Passage
from kernscribe.notation.edits.retracking import (
    CERTAIN,
    Attempt,
    beat_tick,
    downbeat_at,
    first_place,
    is_boundary,
    reward_downbeats,
    until_rejoined,
)
from kernscribe.notation.edits.splicing import Join, Splice
from kernscribe.notation.guessing.writing import pulse_at
from kernscribe.notation.rhythm.accents import Table
from kernscribe.notation.rhythm.beat_search import NEVER
from kernscribe.notation.rhythm.beat_tracking import Tracker
from kernscribe.notation.rhythm.chords import GAP
from kernscribe.notation.rhythm.placement import beats_to_rhythm
from kernscribe.notation.rhythm.pulse import levels
from kernscribe.notation.rhythm.timeline import FRAME, LONGEST

_STAYING = 4.0
"""The last barline before a pin gains this many nats by staying. All before it must stay."""
_UNLIKELY = -12.0
"""The score of starting in another meter, or with another pickup than the one given."""
_TRUST = 0.4
"""The weight of the accents around a pin, which is low because they have just misled the search."""
_DISTRUSTED = 4
"""That weight holds for this many bars after the pin."""
_QUICKEST_BEAT = 0.3
"""A written beat of fewer seconds than this is too quick to be tracked."""
_LONG_WAIT = 0.6
"""A wait of this share of a usual bar, between two notes, may be a fermata."""
_LONGEST_WAIT = 4.5
"""One of more seconds than this is longer than any pause that the search allows."""
_IN_A_WAIT = -12.0
"""The score of a barline between such a wait's last right one and a pin."""


def bar_seconds(beat_map: BeatMap, second: float) -> float:
    """Return how long the bars about a second usually last."""
    bar = beat_map.bar_at_second(second)
    return float(median(np.diff(beat_map.seconds_at(beat_map.edges[max(0, bar - 4) : bar + 6]))))


def too_near(document: Document, second: float, other: float) -> KernscribeError:
    """Return the refusal of two barlines that are too close together."""
    one, two = map(seconds_to_text, sorted([second, other]))
    meter = document.beat_map.bars[document.beat_map.bar_at_second(second)].meter
    return KernscribeError(
        f"{document.source}: bars cannot start at both {one} and {two}, which are too close for a "
        f"bar of {meter}; unpin one of them, or change the meter there"
    )


def doubtful_barlines(document: Document, at: float) -> list[int]:
    """Return the indices of the bars just before a second that start within one long wait.

    A fermata or a breath is the commonest way to gain a bar, which a pin after it is meant to mend.
    """
    beat_map, onsets = document.beat_map, np.sort([note.onset for note in document.notes])
    downbeats, doubtful = beat_map.seconds_at(beat_map.edges[:-1]), list[int]()
    usual = bar_seconds(beat_map, at)
    for bar in reversed(range(1, int(np.searchsorted(downbeats, at - SNAP)))):
        after = int(np.searchsorted(onsets, downbeats[bar] - GAP))
        is_waiting = 0 < after < len(onsets) and onsets[after] > downbeats[bar] + GAP
        wait = onsets[after] - onsets[after - 1] if is_waiting else 0
        if not _LONG_WAIT * usual < wait < _LONGEST_WAIT or is_boundary(document, bar):
            break
        doubtful.append(bar)
    return doubtful


class PinSearch:
    """Tracks the beats from a few bars before a pin, keeping all but the last barline before it.

    Args:
        document: The document.
        second: The pin as the user gave it.
        at: The second to which it has snapped.
        doubtful: The bars before it whose barlines are likely to be false.
    """

    def __init__(self, document: Document, second: float, at: float, doubtful: list[int]) -> None:
        self._document, self._second, self._at = document, second, at
        beat_map = document.beat_map
        self._downbeats: list[float] = beat_map.seconds_at(beat_map.edges[:-1]).tolist()
        bars = range(min(doubtful, default=bisect_left(self._downbeats, at - SNAP)))[-3:]
        fixed = [bar for bar in bars if is_boundary(document, bar)]
        self._earlier = range(fixed[-1], bars.stop) if fixed else bars
        self._is_opening = not fixed and not bars.start
        self._first = beat_map.edges[self._earlier.start]
        self._rewards = {self._downbeats[bar]: CERTAIN / 3 for bar in self._earlier}
        if self._earlier and not doubtful and self._earlier[-1] not in fixed:
            self._rewards[self._downbeats[self._earlier[-1]]] = _STAYING
        self._no_bars = (self._downbeats[bars[-1]] + SNAP, at - SNAP) if doubtful else (0, 0)
        there = (bar for bar, each in enumerate(self._downbeats) if abs(each - at) <= GAP)
        self._own_bar = next(there, None) if doubtful else None
        """If the pin is on a barline already, it can only mean that the doubtful ones are false."""
        tick = max(0, int(beat_map.ticks_at(at - SNAP)))
        self._pulse, self._tempo = pulse_at(beat_map, tick), in_force(beat_map.tempos, tick)
        # With one beat in a bar, the search could not be told to distrust the accents.
        written = self._pulse._replace(tactus=self._pulse.meter.beat)
        if self._pulse.beats == 1 and 60 / self._tempo * written.tactus >= _QUICKEST_BEAT:
            self._pulse = written
        if self._own_bar is not None:  # The bar that is left must not be too slow to be tracked.
            fewest = (at - self._downbeats[bars[-1]]) / (LONGEST * FRAME)
            finer = (each for each in levels(written.meter) if each.beats > fewest)
            self._pulse = self._pulse if self._pulse.beats > fewest else next(finer, self._pulse)

    def barred(self) -> Document:
        """Return the document with the new beats and the pin."""
        document, at, pulse = self._document, self._at, self._pulse
        if self._own_bar is None:
            attempt, last = until_rejoined(document, at, pulse, self._attempt)
        else:
            edge, stop = document.beat_map.edges[self._own_bar : self._own_bar + 2]
            attempt = self._attempt(stop, None)
            last = Join(edge, beat_tick(attempt.beats, attempt.last_given, pulse))
        passage, beats, index = attempt
        join = Join(self._first, 0)
        for bar in self._earlier[1:]:
            if (found := downbeat_at(attempt, self._downbeats[bar])) is not None and found < index:
                join = Join(document.beat_map.edges[bar], beat_tick(beats, found, pulse))
        chord = passage.chord_near(at)
        on_beats = [(chord[0], index)] if chord and abs(chord[1] - at) <= 2 * GAP else []
        rhythm = beats_to_rhythm(
            passage.played, passage.line, beats, pulse.tactus, self._tempo, None, on_beats
        )
        pin = beat_tick(beats, index, pulse)
        barred = Splice(document, passage, rhythm, join, last, {pin: Barline.PINNED}).document()
        return replace(barred, beat_map=barred.beat_map.pinned(pin + join.old - join.new, at))

    def _attempt(self, stop: int, limit: float | None) -> Attempt:
        document, at, pulse = self._document, self._at, self._pulse
        given = [at] if limit is None else [at, limit]
        anchor = [] if self._is_opening else [self._downbeats[self._earlier.start]]
        passage = Passage(document, self._first, stop, given + anchor, pulse.meter)
        beat = 60 / self._tempo * float(pulse.tactus) * passage.line.stretch
        # A pin brings in no new meter, but a change that was guessed here may be found again.
        bars = document.beat_map.bars[self._earlier.start : document.beat_map.bar_at(stop - 1) + 1]
        is_guessed = not document.keeps_meters and document.origin is Origin.PERFORMANCE
        may_change = is_guessed and len({bar.meter for bar in bars}) > 1
        tracker = Tracker(passage.line, pulse, beat, may_change=may_change)
        tracker.trust[:] = _TRUST
        tracker.trust[passage.frames(at + _DISTRUSTED * beat * pulse.beats) :] = 1
        wait = slice(*passage.frames(self._no_bars).clip(0))
        tracker.rewards[wait] = _IN_A_WAIT if self._own_bar is None else -CERTAIN / 3
        kept = {s: r for s, r in self._rewards.items() if s > passage.played[0].onset + GAP}
        reward_downbeats(tracker, passage, kept | dict.fromkeys(given, CERTAIN))
        attempt = Attempt(passage, tracker.labelled(tracker.follow(self._opening(tracker))), 0)
        index = downbeat_at(attempt, at)
        if index is None or (limit is not None and downbeat_at(attempt, limit) is None):
            others = given[1:] + [self._downbeats[bar] for bar in self._earlier]
            raise too_near(
                document, self._second, min(others, key=lambda s: abs(s - at), default=0)
            )
        return attempt._replace(last_given=index)

    def _opening(self, tracker: Tracker) -> Table:
        """Near the start, a pin may mean another pickup, unless the user has given one."""
        if not self._is_opening:
            return tracker.opening(Fraction(0), NEVER, _UNLIKELY)
        first = self._document.notes[0]
        is_open = self._document.options.pickup is None and len(self._earlier) < 3
        if (is_open and self._own_bar is None) or self._at < first.onset + SNAP:
            return tracker.opening(None, 0, _UNLIKELY)
        place = first_place(self._document.beat_map, first.tick, self._pulse)
        return tracker.opening(place, _UNLIKELY, _UNLIKELY)
