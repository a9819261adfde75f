"""A score's notes in seconds."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from kernscribe.durations import Quarters
from kernscribe.score import ZERO, Bar, Event, Marking, OrnamentNote, Score, boundaries, timed

Seconds = float

DEFAULT_TEMPO = 120.0
"""A score that states no tempo is played at this many quarters a minute."""


class TimedNote(NamedTuple):
    """A sounding note, its ties merged. `event` is the first event that it is written as."""

    onset: Seconds
    offset: Seconds
    midi: int
    voice: int
    event: Event
    id: int | None = None


class BarClock:
    """A function from an offset in one bar, in quarters, to the second at which it sounds."""

    def __init__(self, bar: Bar, start: Seconds, tempo: float, scale: float, hold: float) -> None:
        changes = {ZERO: tempo} | {m.offset: m.tempo for m in bar.markings if m.tempo}
        held = _held_spans(bar) if hold != 1 else []
        places = sorted({*changes, *(place for span in held for place in span)})
        self._places = [float(place) for place in places]
        self._times, self._rates = [start], []
        for place, following in zip(places, [*places[1:], bar.length], strict=True):
            tempo = changes.get(place, tempo)
            stretch = hold if any(a <= place < b for a, b in held) else 1
            self._rates.append(60 * stretch / (tempo * scale))
            self._times.append(self._times[-1] + self._rates[-1] * float(following - place))
        self.start, self.end = start, self._times[-1]

    def __call__(self, offset: Quarters) -> Seconds:
        quarters = offset.numerator / offset.denominator
        index = bisect_right(self._places, quarters) - 1
        return self._times[index] + self._rates[index] * (quarters - self._places[index])


def _held_spans(bar: Bar) -> list[tuple[Quarters, Quarters]]:
    """Return what each fermata holds: from the last event to start under it, to its end."""
    if not bar.has_fermata:
        return []
    events = [pair for voice in bar.voices for layer in voice for pair in timed(layer)]
    ends = {offset + event.duration for offset, event in events if event.fermata and event.duration}
    return [(max(offset for offset, _ in events if offset < end), end) for end in sorted(ends)]


def bar_clocks(score: Score, *, scale: float = 1.0, hold: float = 1.0) -> Iterator[BarClock]:
    """Yield each bar's clock, at `scale` times the tempo, with fermatas `hold` times as long."""
    start = 0.0
    for bar, tempo in zip(score.bars, score.tempos, strict=True):
        clock = BarClock(bar, start, tempo or DEFAULT_TEMPO, scale, hold)
        start = clock.end
        yield clock


def score_to_notes(
    score: Score, *, scale: float = 1.0, hold: float = 1.0
) -> tuple[list[TimedNote], list[Seconds]]:
    """Return the notes in order of onset, without grace notes, and the time of every barline.

    See `bar_clocks` for the options. The times start with 0 and end with the score's length.
    """
    notes: list[TimedNote] = []
    bar_times = [0.0]
    open_ties: dict[tuple[int, int], list[int]] = {}
    for bar, clock in zip(score.bars, bar_clocks(score, scale=scale, hold=hold), strict=True):
        bar_times.append(clock.end)
        for voice, layers in enumerate(bar.voices):
            events = [
                (offset, following, event)
                for layer in layers
                for event, (offset, following) in zip(
                    layer, pairwise(boundaries(layer)), strict=True
                )
                if event.notes and event.duration
            ]
            if len(layers) > 1:
                events.sort(key=lambda span: span[0])
            for offset, following, event in events:
                end = clock(following)
                for head in event.notes:
                    pitch, tied_in, tied_out = head
                    if tied_in and open_ties.get((voice, pitch.midi)):
                        index = open_ties[voice, pitch.midi].pop(0)
                        notes[index] = notes[index]._replace(offset=end)
                    else:
                        index = len(notes)
                        onset = clock(offset)
                        notes.append(TimedNote(onset, end, pitch.midi, voice, event, head.id))
                    if tied_out:
                        open_ties.setdefault((voice, pitch.midi), []).append(index)
    return sorted(notes, key=lambda note: (note.onset, note.voice, note.midi)), bar_times


def notes_in_quarters(score: Score) -> list[TimedNote]:
    """Return the notes with their times in quarters: the seconds of a tempo of 60."""
    steady = (replace(bar, markings=(Marking(tempo=60),)) for bar in score.bars)
    return score_to_notes(Score(tuple(steady)))[0]


def performed_notes(score: Score) -> list[TimedNote]:
    """Return `notes_in_quarters`, with each ornamented note replaced by what was played for it."""
    ornaments: dict[int | None, list[OrnamentNote]] = {}
    for played in score.ornament_notes:
        ornaments.setdefault(played.id, []).append(played)
    notes = []
    for note in notes_in_quarters(score):
        own = [] if note.id is None else ornaments.pop(note.id, [])
        notes += [note._replace(onset=n.onset, offset=n.offset, midi=n.midi) for n in own] or [note]
    return sorted(notes, key=lambda note: (note.onset, note.voice, note.midi))
