"""Bar a document by a user's taps, which mark every beat or only the downbeats."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from os import PathLike
from pathlib import Path
from statistics import median

import numpy as np

from kernscribe.errors import KernscribeError
from kernscribe.io.beats import LATEST_TAP, MAX_TAPS, Tap, read_beats
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.io.seconds import seconds_to_text
from kernscribe.notation.barlines import quarters_to_ticks
from kernscribe.notation.document import Document, Origin
from kernscribe.notation.document.beat_map import Barline, BeatMap, in_force
from kernscribe.notation.edits.counting import Count, count_taps
from kernscribe.notation.edits.passages import SNAP, Passage
from kernscribe.notation.edits.pins import pinned_seconds, with_pin
from kernscribe.notation.edits.retracking import (
    CERTAIN,
    Attempt,
    beat_tick,
    downbeat_at,
    reward_downbeats,
    until_rejoined,
)
from kernscribe.notation.edits.splicing import Join, Splice
from kernscribe.notation.edits.tapped_beats import tapped_beats
from kernscribe.notation.edits.ticks import distinct
from kernscribe.notation.options import Beats
from kernscribe.notation.rhythm.beat_tracking import Tracker
from kernscribe.notation.rhythm.placement import Rhythm, beats_to_rhythm
from kernscribe.notation.rhythm.pulse import Pulse, followed_pulse
from kernscribe.notation.rhythm.tempo_changes import NOTICEABLE
from kernscribe.notation.rhythm.timeline import FRAME

_DOUBLE_TAP = 0.08
"""A tap within this many seconds of the one before is a slip of the finger."""
_GAP = 3.5
"""The user stopped tapping where two taps are this many times as far apart as is usual."""
_GAP_NOTES = 24
"""That is so only if this many notes lie between them, since a fermata has fewer."""
_UNCHANGED = 0.03
"""Taps that are all within this many seconds of the present beats only confirm them."""
_OPENING_BARS = 1.5
"""Taps start in the opening if they do so within this many bars of the first note."""
_OPENING_TAPS = 17
"""The first tempo mark is judged from this many taps."""
_EVEN = 0.2
"""Lengths are even if the natural logarithm of their ratio is below this."""
_FEWER_THAN_TWO = 1.6
"""Pins that are less than this many bars apart may have no barline between them."""
_SHORTEST_BAR = 0.5
"""Pins that are fewer seconds apart than this say nothing of the meter."""


def read_taps(given: Beats) -> list[Tap]:
    """Return the taps of a file, or of a sequence of times with or without their numbers."""
    if isinstance(given, str | PathLike):
        return read_beats(Path(given))
    taps = [
        Tap(float(x[0]), int(x[1])) if isinstance(x, Sequence) else Tap(float(x)) for x in given
    ]
    if not 2 <= len(taps) <= MAX_TAPS:
        raise KernscribeError(f"there must be from 2 to {MAX_TAPS:,} beats, not {len(taps):,}")
    for second, number in taps:
        if not (0 <= second <= LATEST_TAP and 0 <= number <= 64):
            raise KernscribeError(f"a beat cannot be number {number} at {second:g} s")
    return sorted(taps)


def with_taps(document: Document, taps: Sequence[Tap]) -> Document:
    """Return the document with these beats. Before and after them, it is mended as for a pin.

    Raises:
        KernscribeError: The taps miss the music, or go against a pin or the meter that was given.
    """
    onsets = sorted(note.onset for note in document.notes)
    seconds = [tap.second for tap in taps]
    # Of the taps beyond the music, only the nearest on either side bears on a note.
    first = max(0, bisect_right(seconds, onsets[0] + SNAP) - 1)
    last = bisect_left(seconds, onsets[-1] - SNAP) + 1
    runs = [run for run in _runs(taps[first : max(last, first + 2)], onsets) if len(run) > 1]
    if not runs or seconds[0] > onsets[-1] + SNAP or seconds[-1] < onsets[0] - SNAP:
        raise KernscribeError(
            f"{document.source}: the beats, from {seconds_to_text(seconds[0])} to "
            f"{seconds_to_text(seconds[-1])}, miss the music, which starts its notes from "
            f"{seconds_to_text(onsets[0])} to {seconds_to_text(onsets[-1])}"
        )
    for run in runs:
        document = _confirmed(document, run) or _retracked(document, count_taps(document, run))
    return document


def with_pins(document: Document, seconds: Sequence[float]) -> Document:
    """Return the document with a bar starting at each of some seconds.

    Three pins that mark two even bars of another length than the present ones show that the meter
    was guessed wrongly. Unless it was given, they are then read as tapped downbeats.
    """
    pins = sorted({*seconds, *pinned_seconds(document.beat_map)}) if seconds else []
    may_change = not document.keeps_meters and document.origin is not Origin.GRID
    for three in zip(pins, pins[1:], pins[2:], strict=False) if may_change else ():
        beat_map, (one, other) = document.beat_map, np.diff(three)
        tick = float(beat_map.ticks_at(three[0]))
        meter = beat_map.bars[beat_map.bar_at(tick)].meter
        bars = one * in_force(beat_map.tempos, tick) / 60 / float(meter.length)
        is_even = abs(math.log(one / other)) < _EVEN and one > _SHORTEST_BAR
        is_other = abs(math.log(bars)) > _EVEN and bars < _FEWER_THAN_TWO
        own = np.diff(beat_map.ticks_at(three)) / quarters_to_ticks(meter.length)
        if is_even and is_other and set(three) & set(seconds) and np.abs(own - 1).max() > _EVEN / 2:
            document = with_taps(document, [Tap(second, 1) for second in three])
            break
    return reduce(with_pin, sorted(seconds), document)


def _runs(taps: Sequence[Tap], onsets: list[float]) -> Iterator[list[Tap]]:
    """Yield each stretch through which the user kept tapping."""
    run = [taps[0]]
    usual = median([b.second - a.second for a, b in pairwise(taps)] or [0])
    for tap in taps[1:]:
        before = run[-1].second
        notes = bisect_left(onsets, tap.second) - bisect_left(onsets, before)
        if tap.second - before > _GAP * usual and notes >= _GAP_NOTES:
            yield run
            run = [tap]
        elif tap.second - before >= _DOUBLE_TAP:
            run.append(tap)
    yield run


def _with_barlines(beat_map: BeatMap, bars: range, old: Barline, new: Barline) -> BeatMap:
    marked = (
        bar._replace(barline=new) if index in bars and bar.barline is old else bar
        for index, bar in enumerate(beat_map.bars)
    )
    return replace(beat_map, bars=tuple(marked))


def _confirmed(document: Document, taps: list[Tap]) -> Document | None:
    """Return the document with its barlines marked as tapped, if the taps are its own beats."""
    beat_map, only_downbeats = document.beat_map, all(tap.number == 1 for tap in taps)
    beats = [
        (edge + number * quarters_to_ticks(meter.beat), number + 1)
        for edge, (meter, _) in zip(beat_map.edges, beat_map.bars, strict=False)
        for number in range(1 if only_downbeats else int(meter.length / meter.beat))
    ]
    seconds = beat_map.seconds_at([tick for tick, _ in beats]).clip(0)
    first = int(np.searchsorted(seconds, taps[1].second - _UNCHANGED)) - 1
    own = beats[max(0, first) : first + len(taps)]
    if [number for _, number in own] != [tap.number for tap in taps]:
        return None
    if np.abs(seconds[first : first + len(taps)] - [tap.second for tap in taps]).max() > _UNCHANGED:
        return None
    bars = range(bisect_left(beat_map.edges, own[0][0]), bisect_right(beat_map.edges, own[-1][0]))
    return replace(document, beat_map=_with_barlines(beat_map, bars, Barline.FOUND, Barline.TAPPED))


def _retracked(document: Document, count: Count) -> Document:
    pins = pinned_seconds(document.beat_map)
    _check_pins(document, count, pins)
    document, count, first = _up_to_the_taps(document, count)
    tactus = followed_pulse(count.meter, count.tempo).tactus
    pulse = Pulse(count.meters[-1], count.unit if count.unit % tactus else tactus)
    attempt_to = partial(_attempt, document, count, pulse, first)
    attempt, last = until_rejoined(document, float(count.seconds[-1]), pulse, attempt_to)
    passage, beats, index = attempt
    opening = count._replace(seconds=count.seconds[:_OPENING_TAPS]).tempo
    tempo = min(MAX_TEMPO, max(1, round(opening)))
    rhythm = beats_to_rhythm(passage.played, passage.line, beats, pulse.tactus, tempo)
    downbeats = (beat_tick(beats, n, pulse) for n in range(index + 1) if not beats.places[n])
    given = dict.fromkeys(downbeats, Barline.TAPPED)
    barred = Splice(document, passage, rhythm, Join(first, 0), last, given).document()
    barred = _with_tempos(barred, rhythm, first, last and first + last.new)
    kept = set(pinned_seconds(barred.beat_map))
    return reduce(with_pin, (second for second in pins if second not in kept), barred)


def _up_to_the_taps(document: Document, count: Count) -> tuple[Document, Count, int]:
    """Return the document barred up to the taps, the taps from there on, and that tick.

    Taps that start in the opening replace all of it. Later ones start at a downbeat, as a pin does.
    """
    old = document.beat_map
    start, stop = (old.bar_at(tick) for tick in old.ticks_at(count.seconds[[0, -1]]))
    freed = _with_barlines(old, range(start, stop + 2), Barline.TAPPED, Barline.FOUND)
    document, bar = replace(document, beat_map=freed), 60 / count.tempo * float(count.meter.length)
    if count.seconds[0] - document.notes[0].onset <= _OPENING_BARS * bar:
        return document, count, 0
    downbeats = [index for index in count.downbeats if 0 <= index < len(count.seconds)]
    if not downbeats or downbeats[0] == len(count.seconds) - 1:
        raise KernscribeError(
            f"{document.source}: the beats from {seconds_to_text(count.seconds[0])} need a "
            "downbeat with another tap after it"
        )
    seconds, downbeats = count.seconds[downbeats[0] :], [n - downbeats[0] for n in downbeats]
    document = with_pin(document, float(seconds[0]))
    first = document.beat_map.nearest_barline(float(document.beat_map.ticks_at(seconds[0])))
    return document, count._replace(seconds=seconds, downbeats=downbeats), first


def _attempt(
    document: Document, count: Count, pulse: Pulse, first: int, stop: int, limit: float | None
) -> Attempt:
    """Track the notes between two ticks: under the taps, and then freely, up to any `limit`."""
    onsets = np.array([note.onset for note in document.notes])
    alone = [at for at in count.seconds[[0, -1]] if np.abs(onsets - at).min() > SNAP]
    limits = [] if limit is None else [limit]
    passage = Passage(document, first, stop, alone + limits, count.meter)
    tapped, line = tapped_beats(passage, count, pulse.tactus, is_opening=not first), passage.line
    beat = 60 / count.tempo * float(pulse.tactus) * line.stretch
    tracker = Tracker(line, pulse, beat, may_change=False)
    reward_downbeats(tracker, passage, dict.fromkeys(limits, CERTAIN))
    frame = min(round(tapped.starts[-1] / FRAME), int(line.frames[-1]))
    later = tracker.labelled(tracker.follow(tracker.opening_at(tapped.places[-1]), frame))
    later.starts[0] = min(tapped.starts[-1], later.ends[0] - FRAME)
    attempt = Attempt(passage, tapped.part(slice(-1)).followed_by(later), len(tapped.starts) - 1)
    if limit is not None and downbeat_at(attempt, limit) is None:
        raise KernscribeError(
            f"{document.source}: no whole bar fits between the last tap, at "
            f"{seconds_to_text(count.seconds[-1])}, and the barline at {seconds_to_text(limit)}"
        )
    return attempt


def _check_pins(document: Document, count: Count, pins: list[float]) -> None:
    """Refuse a pin within the taps' time that is not a tapped downbeat."""
    downbeats = count.seconds[[index for index in count.downbeats if index >= 0]]
    low, high = count.seconds[0] - SNAP, count.seconds[-1] + SNAP
    for second in (second for second in pins if low < second < high):
        if np.abs(downbeats - second).min(initial=math.inf) > 1.5 * SNAP:
            raise KernscribeError(
                f"{document.source}: the pin at {seconds_to_text(second)} is not a downbeat of the "
                "taps; unpin it, or change them"
            )


def _with_tempos(document: Document, rhythm: Rhythm, first: int, stop: int | None) -> Document:
    """Return the document with a new rhythm's tempo marks between two ticks.

    The mark that is in force at the first stays, unless the new tempo is noticeably another.
    """
    old, end = document.beat_map.tempos, stop or document.beat_map.edges[-1]
    tempo = in_force(old, first)
    tempo = tempo if abs(math.log(tempo / rhythm.tempo)) < NOTICEABLE else rhythm.tempo
    own = [(first + quarters_to_ticks(place), each) for place, each in rhythm.tempos[1:]]
    marks = (
        [m for m in old if not first <= m[0] < end]
        + [(first, tempo)]
        + [m for m in own if m[0] < end]
    )
    return replace(document, beat_map=replace(document.beat_map, tempos=distinct(marks)))
