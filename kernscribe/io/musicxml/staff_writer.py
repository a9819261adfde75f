"""Write one bar of one staff as MusicXML: its notes, rests, and the signs that belong to them."""

import warnings
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from kernscribe.durations import Quarters
from kernscribe.engraving.accidentals import needed_accidentals
from kernscribe.engraving.beams import Beam, beam_layer, grace_value
from kernscribe.engraving.signs import printed_ornaments
from kernscribe.engraving.tuplets import Group
from kernscribe.io.kern.tokens import ARPEGGIO, SFORZANDO
from kernscribe.io.musicxml.markup import tag
from kernscribe.pitch import Key, Pitch
from kernscribe.score import Bar, Event, Layer, Note

_NAMES = "maxima long breve whole half quarter eighth 16th 32nd 64th 128th 256th 512th 1024th"
_TYPES = {Fraction(32, 2**index): name for index, name in enumerate(_NAMES.split())}
_ACCIDENTALS = {
    -3: "triple-flat",
    -2: "flat-flat",
    -1: "flat",
    0: "natural",
    1: "sharp",
    2: "double-sharp",
    3: "triple-sharp",
}
_ORNAMENTS = {
    "trill": "trill-mark",
    "mordent": "mordent",
    "inverted mordent": "inverted-mordent",
    "turn": "turn",
    "inverted turn": "inverted-turn",
}
_ARTICULATIONS = {"'": "staccato", "`": "staccatissimo", "~": "tenuto", "^": "accent"}
_OCTAVES = range(10)
"""The octaves that MusicXML can name."""

Direction = tuple[int, str]
"""A direction's offset in the bar, in divisions, and its markup with ``{}`` for a late offset."""


class StaffSetting(NamedTuple):
    """Where a staff stands in its part.

    Attributes:
        divisions: The part's units of time in a quarter.
        first_voice: The number of the staff's first voice.
        staff: Its ``<staff>`` element, or nothing in a part of one staff.
        heads: How many heads have been written under each name, which makes their ids unique.
    """

    divisions: int
    first_voice: int
    staff: str
    heads: Counter[str]

    def ticks(self, quarters: Quarters) -> int:
        return quarters.numerator * self.divisions // quarters.denominator

    def opening_tag(self, note: Note, *, is_grace: bool) -> str:
        """Note 7 is named ``n7``, its tied heads ``n7-1`` and so on, and its grace ``n7-g``."""
        if note.id is None:
            return "<note>"
        name = f"n{note.id}{'-g' * is_grace}"
        earlier = self.heads[name]
        self.heads[name] += 1
        return f'<note id="{name}-{earlier}">' if earlier else f'<note id="{name}">'


def staff_to_musicxml(
    bar: Bar,
    layers: list[list[Group]],
    missing: Quarters,
    directions: list[Direction],
    setting: StaffSetting,
) -> Iterator[str]:
    """Yield one bar of a staff. Stems alternate by layer, and only the first layer shows rests.

    `missing` is what a pickup lacks. Each direction goes before the first layer's event under it.
    """
    flat = [tuple(event for group in layer for event in group.events) for layer in layers]
    accidentals = needed_accidentals(flat, bar.key)
    length, waiting = tag("duration", setting.ticks(bar.length)), directions[::-1]
    for number, (groups, events) in enumerate(zip(layers, flat, strict=True)):
        if number:
            yield tag("backup", length)
        voice = tag("voice", setting.first_voice + number)
        rest = '<note print-object="no">' if number else "<note>"
        stem = tag("stem", "down" if number % 2 else "up") * (len(layers) > 1)
        is_silent = not any(event.notes or event.fermata for event in events)
        if is_silent and bar.meter and bar.length == bar.meter.length:
            yield from _due(waiting, 0, setting.ticks(bar.length))
            yield f'{rest}<rest measure="yes"/>{length}{voice}{setting.staff}</note>'
            continue
        beams, index, tick = beam_layer(events, bar.meter, missing), 0, 0
        for group in groups:
            for event, tuplet in zip(group.events, _tuplet_marks(group), strict=True):
                ticks = setting.ticks(event.duration)
                yield from _due(waiting, tick, tick + max(1, ticks))
                shown = [(number, index, note.pitch) in accidentals for note in event.notes]
                place = stem * bool(event.notes) + setting.staff
                shared = _shared(events, index, group, ticks, voice, place)
                signs = tuplet + _signs(event, bar.key)
                yield from _notes(event, shared, shown, beams[index], signs, rest, setting)
                index, tick = index + 1, tick + ticks


def _due(waiting: list[Direction], start: int, stop: int) -> Iterator[str]:
    """Take the directions that come before `stop` from the end of a list, to write at `start`."""
    while waiting and waiting[-1][0] < stop:
        tick, markup = waiting.pop()
        yield markup.format(tag("offset", tick - start, sound="yes") * (tick > start))


class _SharedMarkup(NamedTuple):
    """The elements that an event's notes share, in the runs that the schema's order leaves."""

    grace: str
    duration: str
    voice_and_value: str
    ratio_and_place: str


def _shared(
    layer: Layer, index: int, group: Group, ticks: int, voice: str, place: str
) -> _SharedMarkup:
    if not ticks:
        value = grace_value(layer, index)
        grace = '<grace slash="yes"/>' if value == Fraction(1, 2) else "<grace/>"
        return _SharedMarkup(grace, "", voice + _value(value, 0), place)
    if group.actual > 1:
        counts = tag("actual-notes", group.actual), tag("normal-notes", group.normal)
        place = tag("time-modification", *counts) + place
    value_markup = _value(*group.printed(layer[index]))
    return _SharedMarkup("", f"<duration>{ticks}</duration>", voice + value_markup, place)


@lru_cache(maxsize=256)
def _value(value: Quarters, dots: int) -> str:
    return tag("type", _TYPES.get(value, "1024th")) + "<dot/>" * dots


def _tuplet_marks(group: Group) -> list[str]:
    """Return the element with which each event of a group starts or stops its bracket."""
    marks = [""] * len(group.events)
    if group.actual > 1:
        timed = [index for index, event in enumerate(group.events) if event.duration]
        marks[timed[0]] += tag("tuplet", type="start")
        marks[timed[-1]] += tag("tuplet", type="stop")
    return marks


def _signs(event: Event, key: Key) -> str:
    """Return the notations that an event has once, however many notes it has."""
    signs = tag("fermata") if event.fermata else ""
    if marks := [tag(_ARTICULATIONS[s]) for s in event.articulation if s in _ARTICULATIONS]:
        signs += tag("articulations", *marks)
    if SFORZANDO in event.articulation:
        signs += tag("dynamics", tag("sfz"))
    for kind, alter in printed_ornaments(event, key) if event.ornaments else ():
        accidental = ""
        if alter is not None:
            side = "below" if kind == "mordent" else "above"
            accidental = tag("accidental-mark", _ACCIDENTALS[alter], placement=side)
        signs += tag("ornaments", tag(_ORNAMENTS[kind]), accidental)
    return signs


def _notes(
    event: Event,
    shared: _SharedMarkup,
    accidentals: list[bool],
    beams: tuple[Beam, ...],
    signs: str,
    rest: str,
    setting: StaffSetting,
) -> Iterator[str]:
    """Yield a rest, which opens with `rest`, or each note of a chord."""
    grace, duration, value, place = shared
    if not event.notes:
        yield f"{rest}<rest/>{duration}{value}{place}{signs and tag('notations', signs)}</note>"
    roll = "<arpeggiate/>" if ARPEGGIO in event.ornaments else ""
    beamed, chord = _beams(beams), ""
    for note, is_shown in zip(event.notes, accidentals, strict=True):
        sounded, drawn = _ties(note)
        accidental = (
            tag("accidental", _ACCIDENTALS[_nameable(note.pitch).alter]) if is_shown else ""
        )
        notations = drawn + signs + roll
        yield (
            f"{setting.opening_tag(note, is_grace=bool(grace))}"
            f"{grace}{chord}{_pitch(note.pitch)}{duration}{sounded}{value}{accidental}"
            f"{place}{beamed}{notations and tag('notations', notations)}</note>"
        )
        beamed, signs, chord = "", "", "<chord/>"


def _ties(note: Note) -> tuple[str, str]:
    """Return the elements for a note's ties: those that are played, and those that are drawn."""
    if not (note.tied_in or note.tied_out):
        return "", ""
    ends = ["stop"] * note.tied_in + ["start"] * note.tied_out
    return "".join(tag("tie", type=e) for e in ends), "".join(tag("tied", type=e) for e in ends)


@lru_cache(maxsize=256)
def _beams(beams: tuple[Beam, ...]) -> str:
    return "".join(tag("beam", beam, number=level) for level, beam in enumerate(beams, 1))


def _nameable(pitch: Pitch) -> Pitch:
    return pitch.simplified(max(_ACCIDENTALS))


@lru_cache(maxsize=1024)
def _pitch(pitch: Pitch) -> str:
    pitch = _nameable(pitch)
    octave = min(_OCTAVES[-1], max(_OCTAVES[0], pitch.octave))
    alter = tag("alter", pitch.alter) * bool(pitch.alter)
    return tag("pitch", tag("step", pitch.letter), alter, tag("octave", octave))


def warn_of_moved_notes(bars: list[Bar]) -> None:
    """Warn if any note lies in an octave that MusicXML cannot name."""
    for bar in bars:
        pitches = {note.pitch for event in bar.events() for note in event.notes}
        if outside := [pitch for pitch in pitches if pitch.octave not in _OCTAVES]:
            warnings.warn(
                f"bar {bar.number}: MusicXML has only C0 to B9, so {min(outside).name} and any "
                "other notes outside that range are written in the nearest octave within it",
                stacklevel=2,
            )
            return
