"""A piece as MV2H sees it, in whole milliseconds."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.playback import bar_clocks, score_to_notes
from kernscribe.score import Meter, Score

Span = tuple[int, int]


class Note(NamedTuple):
    """`onset` is when it was played; `start` and `stop` bound its written value."""

    start: int
    pitch: int
    onset: int
    stop: int
    voice: int


class Piece(NamedTuple):
    """`groupings` are the spans of all bars, beats and sub-beats. A key is (tonic class, major)."""

    notes: list[Note]
    groupings: list[Span]
    keys: list[tuple[int, tuple[int, bool]]]
    chords: list[tuple[int, str]]
    end: int

    def warped(self, warp: Callable[[int], int]) -> "Piece":
        return Piece(
            [
                Note(warp(n.start), n.pitch, warp(n.onset), warp(n.stop), n.voice)
                for n in self.notes
            ],
            [(warp(start), warp(stop)) for start, stop in self.groupings],
            [(warp(time), key) for time, key in self.keys],
            [(warp(time), chord) for time, chord in self.chords],
            warp(self.end),
        )


def _ms(seconds: float) -> int:
    return round(round(seconds * 1000, 4))  # Two sums of floats for one moment must agree.


def score_to_piece(score: Score) -> Piece:
    """Return a score at its own tempo. Its keys are its signatures, all read as major.

    A beat is the meter's unit, halved into sub-beats; in 6/8 and the like it is three units.
    """
    played, bar_times = score_to_notes(score)
    notes = [Note(_ms(n.onset), n.midi, _ms(n.onset), _ms(n.offset), n.voice) for n in played]
    groupings: list[Span] = []
    keys = []
    for index, (bar, clock) in enumerate(zip(score.bars, bar_clocks(score), strict=True)):
        keys.append((_ms(clock.start), (bar.key.sharps * 7 % 12, True)))
        is_first = index == 0 and len(score.bars) > 1
        for places in _pulses(bar.meter or Meter(4, 4), bar.length, is_first):
            groupings += pairwise([_ms(clock(place)) for place in places])
    return Piece(sorted(notes), groupings, keys, [], _ms(bar_times[-1]))


@lru_cache(maxsize=256)
def _pulses(meter: Meter, length: Fraction, may_be_pickup: bool) -> list[list[Fraction]]:
    """Return the places of a bar's barlines, of its beats and of its sub-beats."""
    unit, levels = Fraction(4, meter.unit), []
    for size in (meter.length, meter.beat, unit if meter.is_compound else unit / 2):
        first = length % size if may_be_pickup and length < meter.length else 0
        levels.append([first + size * i for i in range((length - first) // size + 1)])
    return levels


def text_to_piece(text: str, *, source: str = "<text>") -> Piece:
    """Read the reference implementation's text format."""
    notes, tatums, keys, chords = [], set(), [], []
    hierarchies = {0: (4, 2, 4, 0)}
    for number, line in enumerate(text.split("\n"), 1):
        kind, *fields = line.replace(",", " ").replace("a=", "").split() or [""]
        try:
            kind = kind.capitalize()
            if kind == "Note":
                pitch, onset, start, stop, voice = map(int, fields)
                notes.append(Note(start, pitch, onset, stop, voice))
            elif kind == "Tatum":
                tatums.add(int(fields[0]))
            elif kind == "Hierarchy":
                beats, sub_beats, size, pickup, time = (*map(int, fields), 0)[:5]
                if min(beats, sub_beats, size) < 1:
                    raise ValueError
                hierarchies[time] = (beats, sub_beats, size, pickup)
            elif kind == "Key":
                time = int(fields[2]) if len(fields) > 2 else 0
                keys.append((time, (int(fields[0]) % 12, fields[1].lower() == "maj")))
            elif kind == "Chord":
                chords.append((int(fields[0]), fields[1]))
            elif kind:
                raise ValueError
        except (ValueError, IndexError):
            cause = f"{line.strip()[:40]!r} is not a line of MV2H's text format"
            raise ScoreError(source, number, cause) from None
    times = [*tatums, *(note.stop for note in notes), *(time for time, _ in (*keys, *chords))]
    groupings = _groupings(sorted(tatums), hierarchies)
    return Piece(sorted(notes), groupings, sorted(keys), sorted(chords), max(times, default=0))


def _groupings(tatums: list[int], hierarchies: dict[int, tuple[int, int, int, int]]) -> list[Span]:
    changes = sorted(hierarchies, reverse=True)
    levels: tuple[list[int], ...] = ([], [], [])
    sizes, count = (1, 1, 1), 0
    for time in tatums:
        while changes and changes[-1] <= time:
            beats, sub_beats, size, pickup = hierarchies[changes.pop()]
            sizes, count = (size, size * sub_beats, size * sub_beats * beats), -pickup
        for level, size in zip(levels, sizes, strict=True):
            if not count % size:
                level.append(time)
        count += 1
    return [span for level in levels for span in pairwise(level)]
