"""Give each note of a performance its place in the bars."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.notation.barlines import quarters_to_ticks, score_start, ticks_to_quarters
from kernscribe.notation.hints import TEMPOS, Hints
from kernscribe.notation.placed import PlacedBar, QuantisedNote
from kernscribe.notation.rhythm.accents import METERS
from kernscribe.notation.rhythm.beat_tracking import Freedom, TrackedBeats, track_beats
from kernscribe.notation.rhythm.candidates import Candidate, find_candidates
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.meter import rank_candidates
from kernscribe.notation.rhythm.pulse import Pulse, choose_pulse, has_quick_beats
from kernscribe.notation.rhythm.quantising import quantise
from kernscribe.notation.rhythm.tempo_changes import tempo_changes
from kernscribe.notation.rhythm.timeline import Timeline, mapped, notes_to_timeline
from kernscribe.performance import PlayedNote

_LONGEST_HELD = 8
"""A key that is down for more than this many bars has stopped sounding."""
_LINGERING = 0.35
"""A note is not tied over a barline for less than this share of its length."""
_LINGERING_BEATS = 1.3
"""It is tied over, however long it is, for more than this many beats."""
_PICKUP_BEATS = 4
"""The first chord's place is found by quantising this many beats."""
_NEIGHBOURS = 8
"""Around a chord that is put on a beat, this many on either side are kept in their order."""


class Rhythm(NamedTuple):
    """Notes on a grid of bars. Places count quarters from the first bar's downbeat.

    Attributes:
        notes: The notes, in order of place and then of pitch.
        pulse: The first bar's meter, and the beat that was tracked throughout.
        start: Where the score begins: 0, or later if the first bar is a pickup.
        tempo: The opening tempo, in quarters a minute.
        times: Places from `start` on, each with the second at which it was played.
        bars: Every bar, from place 0 up to the one in which the last note is released.
        tempos: The places at which a tempo is marked, each with its quarters a minute. The first
            is `start`, with `tempo`.
    """

    notes: list[QuantisedNote]
    pulse: Pulse
    start: Quarters
    tempo: float
    times: list[tuple[Quarters, float]]
    bars: list[PlacedBar]
    tempos: list[tuple[Quarters, float]]


def estimate_rhythm(played: Sequence[PlayedNote], hints: Hints) -> Rhythm:
    """Return the likeliest rhythm of notes, which are in order of onset. Each hint holds."""
    return next(_rhythms(played, hints))[0]


def estimate_rhythms(
    played: Sequence[PlayedNote], hints: Hints, count: int
) -> list[tuple[Rhythm, Hints]]:
    """Return up to `count` distinct rhythms, likeliest first, each with the hints that give it.

    Those hints name the tempo, the meter and the pickup. Only the first rhythm may change meter,
    and if it does, its hints are the given ones, since a given meter holds in every bar.
    """
    return list(islice(_rhythms(played, hints), count))


def _rhythms(played: Sequence[PlayedNote], hints: Hints) -> Iterator[tuple[Rhythm, Hints]]:
    line, seen = notes_to_timeline(played), set[object]()
    if hints.meter and has_quick_beats(hints.meter):
        line = line.at_half_speed()
    for full in _completed(line, hints):
        freedom = Freedom.ANYWHERE if hints.pickup is None else Freedom.AFTER_THE_START
        rhythm = _place(played, line, full, Freedom.NOWHERE if seen or hints.meter else freedom)
        if len({bar.meter for bar in rhythm.bars}) > 1:
            full = hints
        if (key := (tuple(rhythm.bars), *(note.onset for note in rhythm.notes))) not in seen:
            seen.add(key)
            yield rhythm, full


def _completed(line: Timeline, hints: Hints) -> Iterator[Hints]:
    """Yield the likely ways of filling in the tempo, meter and pickup that are not given."""
    if hints.tempo and hints.meter and hints.pickup is not None:
        yield hints
        return
    meters = (
        [hints.meter] if hints.meter else [m for m in METERS if m.length >= (hints.pickup or 0)]
    )
    tempos = [hints.tempo / line.stretch] * len(meters) if hints.tempo else []
    candidates = find_candidates(line, meters, tempos)
    if hints.pickup is not None:
        candidates = _nearest_to_pickup(candidates, hints.pickup)
    tried = set()
    for candidate in rank_candidates(candidates, line):
        full = replace(
            hints,
            tempo=hints.tempo or int(np.clip(round(candidate.tempo * line.stretch), *TEMPOS)),
            meter=candidate.pulse.meter,
            pickup=_pickup(candidate, line) if hints.pickup is None else hints.pickup,
        )
        if full not in tried:
            tried.add(full)
            yield full


def _nearest_to_pickup(candidates: list[Candidate], pickup: Quarters) -> list[Candidate]:
    """Return the candidates that have this pickup, or the nearest ones if none has."""
    bars = np.array([candidate.pulse.meter.length for candidate in candidates], float)
    ends = np.array([candidate.first_place for candidate in candidates]) + float(pickup)
    errors = np.abs((ends + bars / 2) % bars - bars / 2)
    return [candidates[number] for number in np.flatnonzero(errors < errors.min() + 0.2)]


def _pickup(candidate: Candidate, line: Timeline) -> Quarters:
    pulse, times = candidate.pulse, candidate.track.times[: _PICKUP_BEATS + 1]
    beats = quantise(line, times[:-1], times[1:], pulse.tactus)[0] + int(candidate.places[0])
    return -beats * pulse.tactus % pulse.meter.length


def _place(played: Sequence[PlayedNote], line: Timeline, hints: Hints, freedom: Freedom) -> Rhythm:
    """Return the rhythm under hints that give the tempo, the meter and the pickup."""
    assert hints.tempo
    assert hints.meter
    assert hints.pickup is not None
    pulse = choose_pulse(hints.meter, hints.tempo / line.stretch)
    tactus, first = pulse.tactus, -hints.pickup % hints.meter.length
    beats = track_beats(
        line, pulse, 60 / hints.tempo * line.stretch * tactus, first / tactus, freedom
    )
    first = beats.places[0] * tactus + first % tactus
    return beats_to_rhythm(played, line, beats, tactus, hints.tempo, first)


def beats_to_rhythm(
    played: Sequence[PlayedNote],
    line: Timeline,
    beats: TrackedBeats,
    tactus: Quarters,
    tempo: float,
    first: Quarters | None = None,
    on_beats: Sequence[tuple[int, int]] = (),
) -> Rhythm:
    """Place notes within their beats.

    Args:
        played: The notes, in order of onset.
        line: Those notes on the time line.
        beats: The beats, which reach the last chord.
        tactus: The quarters in each.
        tempo: The opening tempo, in quarters a minute.
        first: The first chord's place in its bar, if that is known.
        on_beats: Chords that must lie on a beat: the index of each, and of its beat.
    """
    pulse, quarter = Pulse(beats.meters[0], tactus), 60 / tempo
    places = quantise(line, beats.starts, beats.ends, tactus)
    for chord, beat in on_beats:
        for index in range(max(0, chord - _NEIGHBOURS), min(len(places), chord + _NEIGHBOURS)):
            places[index] = (min if index < chord else max)(places[index], Fraction(beat))
        places[chord] = Fraction(beat)
    onsets = [(place + beats.places[0]) * tactus for place in places]
    first = onsets[0] if first is None else first
    onsets = [first, *(max(first, onset) for onset in onsets[1:])]
    grid = [(number + beats.places[0]) * tactus for number in range(len(beats.starts) + 1)]
    times = np.append(beats.starts, beats.ends[-1])

    chords, bars = line.chords, _bars(beats, grid, onsets[-1])
    let_go = line.from_seconds(chords.offsets)
    releases = mapped(let_go, times, np.array(grid, float), 1 / quarter / line.stretch)
    releases = _tidied(np.array(onsets, float)[chords.chord], releases, bars, pulse)
    rows = enumerate(zip(played, chords.chord.tolist(), releases.tolist(), strict=True))
    notes = [
        QuantisedNote(onsets[chord], note.midi, release, note.onset, index=index)
        for index, (note, chord, release) in rows
    ]
    notes.sort(key=lambda note: (float(note.onset), *note[1:]))

    start = ticks_to_quarters(score_start(quarters_to_ticks(first), pulse.meter))
    heard = dict(zip(grid, line.to_seconds(times).tolist(), strict=True))
    heard |= dict(zip(onsets[::-1], chords.times[::-1].tolist(), strict=True))
    heard.setdefault(start, heard[first] - quarter * float(first - start))
    order = sorted((place for place in heard if place >= start), key=float)
    seconds = np.maximum.accumulate([heard[place] for place in order]) + played[0].onset
    timed = list(zip(order, seconds.clip(0).tolist(), strict=True))
    tempos = [
        (start, tempo),
        *tempo_changes(bars, _beat_seconds(beats, grid, bars) / float(tactus * line.stretch)),
    ]
    return Rhythm(notes, pulse, start, tempo, timed, bars, tempos)


def _bars(beats: TrackedBeats, grid: list[Quarters], last: Quarters) -> list[PlacedBar]:
    """Return the bars up to the one that holds place `last`. `grid` has each beat's place."""
    bars = [PlacedBar(Fraction(0), beats.meters[0])]
    while (start := bars[-1].end) <= last:
        beat = min(bisect_right(grid, start), len(beats.meters)) - 1
        bars.append(PlacedBar(start, beats.meters[beat]))
    return bars


def _beat_seconds(beats: TrackedBeats, grid: list[Quarters], bars: list[PlacedBar]) -> Floats:
    """Return the mean seconds of each bar's beats."""
    firsts = np.array([bisect_right(grid, bar.start) - 1 for bar in bars])
    firsts = firsts.clip(0, len(beats.starts) - 1)
    counts = np.diff(firsts, append=len(beats.starts)).clip(1)
    return np.asarray(np.add.reduceat(beats.ends - beats.starts, firsts) / counts)


def _tidied(onsets: Floats, releases: Floats, bars: list[PlacedBar], pulse: Pulse) -> Floats:
    """End each note by the last barline. One that lingers just past a barline ends at it."""
    barlines = np.array([*(bar.start for bar in bars), bars[-1].end], float)
    longest = np.minimum(barlines[-1], onsets + _LONGEST_HELD * float(pulse.meter.length))
    releases = np.minimum(releases, longest)
    over = releases - barlines[(np.searchsorted(barlines, releases, "right") - 1).clip(0)]
    limits = np.minimum(_LINGERING * (releases - onsets), _LINGERING_BEATS * float(pulse.tactus))
    return np.asarray(np.where(over < limits, releases - over, releases))
