"""Write one bar of one staff, with its ties, rests, grace notes and signs.

The result is cached, so after an edit only the bars that it touched are written again.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, pairwise
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

from kernscribe.ids import with_id
from kernscribe.io.kern.tokens import ARPEGGIO, ORNAMENTS
from kernscribe.notation.barlines import quarters_to_ticks, ticks_to_quarters
from kernscribe.notation.document import WrittenNote
from kernscribe.notation.voices.values import values
from kernscribe.score import ZERO, Event, Layer, Meter, Note, Voice

Ties = tuple[tuple[int, int], ...]
"""Each layer whose last note is tied over a barline, with that note's voice."""
_Chord = list[WrittenNote]


class Frame(NamedTuple):
    """All that a staff's bar needs besides its notes.

    Attributes:
        downbeat: The tick at which the bar would start if it were whole.
        start: The tick at which it starts.
        stop: The tick at which it ends.
        meter: Its time signature.
        fermatas: The ticks of its fermatas.
        chosen_values: Any ticks from which a model chose the values, with those values.
        dynamic: The dynamic of its notes.
        marks_rests: Whether its rests have that dynamic too, as on a keyboard's upper staff.
    """

    downbeat: int
    start: int
    stop: int
    meter: Meter
    fermatas: tuple[int, ...] = ()
    chosen_values: tuple[tuple[int, tuple[int, ...]], ...] = ()
    dynamic: str = ""
    marks_rests: bool = False


@lru_cache(maxsize=8192)
def staff_bar(notes: tuple[WrittenNote, ...], frame: Frame, ties: Ties) -> tuple[Voice, Ties]:
    """Return the layers, highest first, of the notes that sound in a bar, and the ties out of it.

    Voices that never overlap in a bar are one layer. A tie keeps its layer from bar to bar.
    """
    voices = [
        [list(chord) for _, chord in groupby(own, attrgetter("tick"))]
        for _, own in groupby(sorted(notes, key=attrgetter("voice")), attrgetter("voice"))
    ]
    layers = _ordered(voices, ties)
    lasts = ((n, chords[-1][0]) for n, chords in enumerate(layers) if chords)
    onward = tuple((n, note.voice) for n, note in lasts if note.end > frame.stop)
    return tuple(_layer(chords, frame, n) for n, chords in enumerate(layers or [[]])), onward


def _ordered(layers: list[list[_Chord]], ties: Ties) -> list[list[_Chord]]:
    """Order a bar's layers from high to low, keeping each tied chord in the layer that it had."""
    merged = sorted((chord for chords in layers for chord in chords), key=lambda c: c[0].tick)
    may_merge = len(layers) > 1 and not any(layer for layer, _ in ties)
    if may_merge and all(a[0].end <= b[0].tick for a, b in pairwise(merged)):
        return [merged]
    layers.sort(key=lambda chords: -fmean(note.pitch.midi for chord in chords for note in chord))
    by_voice = {chords[0][0].voice: chords for chords in layers}
    fixed = {layer: by_voice.pop(voice) for layer, voice in ties}
    free, count = iter(by_voice.values()), max(len(layers), 1 + max(fixed, default=-1))
    return [fixed[n] if n in fixed else next(free, []) for n in range(count)]


def _layer(chords: list[_Chord], frame: Frame, number: int) -> Layer:
    events: list[Event] = []
    now = frame.start
    for chord in chords:
        tick, end = chord[0].tick, chord[0].end
        events += _rests(now, tick, frame, number)
        events += _notes(chord, max(now, tick), min(frame.stop, end), frame)
        now = end
    return (*events, *_rests(now, frame.stop, frame, number))


def _rests(start: int, stop: int, frame: Frame, layer: int) -> Iterator[Event]:
    """Only the first layer's rests are printed, so only they take a fermata."""
    for tick, ticks in _pieces(start, stop, frame, rest=True):
        yield Event(
            ticks_to_quarters(ticks),
            fermata=not layer and _has_fermata(tick, ticks, frame),
            dynamic=frame.dynamic * frame.marks_rests,
        )


def _notes(chord: _Chord, start: int, stop: int, frame: Frame) -> Iterator[Event]:
    """Yield the part of a chord that lies between two ticks of one bar."""
    for tick, ticks in _pieces(start, stop, frame, rest=False):
        tied_in, tied_out = tick > chord[0].tick, tick + ticks < chord[0].end
        if not tied_in:
            graces = (with_id(Note(pitch), note.id) for note in chord for pitch in note.graces)
            yield from (Event(ZERO, (grace,), dynamic=frame.dynamic) for grace in graces)
        yield Event(
            ticks_to_quarters(ticks),
            tuple([with_id(Note(note.pitch, tied_in, tied_out), note.id) for note in chord]),
            fermata=_has_fermata(tick, ticks, frame),
            ornaments="" if tied_in else _signs(chord),
            dynamic=frame.dynamic,
        )


def _has_fermata(tick: int, ticks: int, frame: Frame) -> bool:
    return bool(frame.fermatas) and any(0 <= at - tick < ticks for at in frame.fermatas)


def _signs(chord: _Chord) -> str:
    signs = "".join([note.signs for note in chord])
    if len(chord) == 1:
        signs = signs.replace(ARPEGGIO, "")
    return signs and "".join(sign for sign in ORNAMENTS if sign in signs)


def _pieces(start: int, stop: int, frame: Frame, *, rest: bool) -> Iterator[tuple[int, int]]:
    """Yield the tick and the length of each value between two ticks of a bar."""
    if start >= stop:
        return
    chosen = (
        own for tick, own in frame.chosen_values if tick == start and sum(own) == stop - start
    )
    by_rule = values_in_ticks(start - frame.downbeat, stop - frame.downbeat, frame.meter, rest)
    for ticks in next(chosen, by_rule):
        yield start, ticks
        start += ticks


@lru_cache(maxsize=8192)
def values_in_ticks(start: int, stop: int, meter: Meter, rest: bool) -> tuple[int, ...]:
    """Return the values that the rules give a note or a rest between two places of a bar."""
    found = values(ticks_to_quarters(start), ticks_to_quarters(stop), meter, rest=rest)
    return tuple(map(quarters_to_ticks, found))
