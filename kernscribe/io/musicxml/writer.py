"""MusicXML 4.0, plain or compressed.

music21 can write it too, but takes longer to import than a short recording takes to transcribe.
"""

import io
import math
import zipfile
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple
from xml.sax.saxutils import escape

from kernscribe.durations import Quarters
from kernscribe.engraving.accidentals import needed_accidentals
from kernscribe.engraving.beams import Beam, beam_layer, missing_start
from kernscribe.engraving.clefs import Clef, choose_clefs
from kernscribe.engraving.tuplets import Group, group_tuplets
from kernscribe.io.text import plain_words
from kernscribe.pitch import Pitch
from kernscribe.score import ZERO, Bar, Event, Note, Score

_NAMES = "maxima long breve whole half quarter eighth 16th 32nd 64th 128th 256th 512th 1024th"
_TYPES = {Fraction(32, 2**index): name for index, name in enumerate(_NAMES.split())}
_ACCIDENTALS = (
    "natural",
    "sharp",
    "double-sharp",
    "triple-sharp",
    "triple-flat",
    "flat-flat",
    "flat",
)
_CLEFS = {"treble": ("G", 2), "bass": ("F", 4)}
_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">'
)
_MEDIA_TYPE = "application/vnd.recordare.musicxml"
_LAYERS_A_STAFF = 4
"""Programs expect the second staff's voices to be numbered from 5."""


class _SharedMarkup(NamedTuple):
    """The elements and attributes that an event's notes share."""

    duration: str
    voice: str
    stem_and_staff: str
    attributes: dict[str, str]


def _tag(name: str, *children: object, **attributes: object) -> str:
    """Return an element. Its children are markup, so users' words go through `_words` first."""
    opening = name + "".join(f' {key.replace("_", "-")}="{v}"' for key, v in attributes.items())
    return f"<{opening}>{''.join(map(str, children))}</{name}>" if children else f"<{opening}/>"


def _words(text: str) -> str:
    return escape(plain_words(text))


def score_to_musicxml(score: Score) -> str:
    voices = list(reversed(range(score.voice_count)))
    staves = [voices] if score.grand_staff else [[voice] for voice in voices]
    names = score.voice_names or ["Piano" * score.grand_staff] * score.voice_count
    title, composer = (_words(score.reference(key)) for key in ("OTL", "COM"))
    parts = [
        _score_part(f"P{n}", names[own[0]], score.grand_staff) for n, own in enumerate(staves, 1)
    ]
    if len(parts) > 1:
        parts.insert(0, _tag("part-group", _tag("group-symbol", "bracket"), type="start", number=1))
        parts.append(_tag("part-group", type="stop", number=1))
    software = _tag("encoding", _tag("software", "kernscribe"))
    lines = [
        _HEAD,
        '<score-partwise version="4.0">',
        _tag("work", _tag("work-title", title)) if title else "",
        _tag(
            "identification", _tag("creator", composer, type="composer") * bool(composer), software
        ),
        _tag("part-list", *parts),
    ]
    clefs = choose_clefs(score)
    for number, own in enumerate(staves, 1):
        lines += [f'<part id="P{number}">', *_part(score, own, clefs), "</part>"]
    return "\n".join(filter(None, [*lines, "</score-partwise>"])) + "\n"


def _score_part(part: str, name: str, is_hidden: bool) -> str:
    instrument = _tag("score-instrument", _tag("instrument-name", _words(name)), id=f"{part}-I")
    shown = _tag("part-name", _words(name), **{"print_object": "no"} if is_hidden else {})
    return _tag("score-part", shown, instrument, id=part)


def score_to_mxl(score: Score) -> bytes:
    root = _tag("rootfile", full_path="score.musicxml", media_type=f"{_MEDIA_TYPE}+xml")
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(zipfile.ZipInfo("mimetype"), _MEDIA_TYPE)
        for name, text in (
            ("META-INF/container.xml", _tag("container", _tag("rootfiles", root))),
            ("score.musicxml", score_to_musicxml(score)),
        ):
            content = text.encode(errors="replace")
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def _part(score: Score, voices: list[int], clefs: list[list[Clef]]) -> Iterator[str]:
    """Yield the bars of a part whose staves, from the top, are these `voices`."""
    grouped = [
        [[list(group_tuplets(layer)) for layer in bar.voices[voice]] for voice in voices]
        for bar in score.bars
    ]
    layers = (layer for bar in grouped for staff in bar for layer in staff)
    lengths = (event.duration for layer in layers for group in layer for event in group.events)
    most = max(_LAYERS_A_STAFF, *(len(staff) for bar in grouped for staff in bar))
    places = (marking.offset for bar in score.bars for marking in bar.markings)
    divisions = math.lcm(*{value.denominator for value in (*lengths, *places)})
    previous = None
    for index, (bar, staves) in enumerate(zip(score.bars, grouped, strict=True)):
        is_pickup = previous is None and bar.meter and bar.length < bar.meter.length
        yield f'<measure number="{bar.number}"' + ' implicit="yes"' * bool(is_pickup) + ">"
        changes = [
            _clef(clefs[voice][index], staff if len(voices) > 1 else 0)
            for staff, voice in enumerate(voices, 1)
            if not index or clefs[voice][index] != clefs[voice][index - 1]
        ]
        yield _attributes(bar, previous, divisions, changes)
        if voices[0] == score.voice_count - 1:
            yield from _directions(bar, divisions)
        start = missing_start(bar, first=previous is None and len(score.bars) > 1)
        for number, staff in enumerate(staves):
            if number:
                yield _tag("backup", _tag("duration", bar.length * divisions))
            mark = _tag("staff", number + 1) * (len(staves) > 1)
            yield from _staff(bar, staff, start, divisions, most * number, mark)
        if bar is score.bars[-1]:
            yield _tag("barline", _tag("bar-style", "light-heavy"), location="right")
        yield "</measure>"
        previous = bar


def _clef(clef: Clef, staff: int) -> str:
    sign, line = _CLEFS[clef]
    return _tag(
        "clef", _tag("sign", sign), _tag("line", line), **{"number": staff} if staff else {}
    )


def _attributes(bar: Bar, previous: Bar | None, divisions: int, clefs: list[str]) -> str:
    children = [] if previous else [_tag("divisions", divisions)]
    if not previous or bar.key.sharps != previous.key.sharps:
        mode = _tag("mode", "minor" if bar.key.minor else "major") * (bar.key.tonic is not None)
        children.append(_tag("key", _tag("fifths", bar.key.sharps), mode))
    if bar.meter and (not previous or bar.meter != previous.meter):
        beats, unit = bar.meter
        children.append(_tag("time", _tag("beats", beats), _tag("beat-type", unit)))
    if not previous and len(clefs) > 1:
        children.append(_tag("staves", len(clefs)))
    children += clefs
    return _tag("attributes", *children) if children else ""


def _directions(bar: Bar, divisions: int) -> Iterator[str]:
    for offset, tempo, words, _ in bar.markings:
        shown, sound = _tag("words", _words(words)), ""
        if tempo:
            shown = _tag(
                "metronome", _tag("beat-unit", "quarter"), _tag("per-minute", round(tempo))
            )
            sound = _tag("sound", tempo=f"{tempo:g}")
        late = _tag("offset", offset * divisions) * bool(offset)
        yield _tag("direction", _tag("direction-type", shown), late, sound, placement="above")


def _staff(
    bar: Bar,
    layers: list[list[Group]],
    start: Quarters,
    divisions: int,
    voices_above: int,
    staff: str,
) -> Iterator[str]:
    """Yield one bar of a staff. Stems alternate by layer, and only the first layer shows rests."""
    flat = [tuple(event for group in layer for event in group.events) for layer in layers]
    accidentals = needed_accidentals(flat, bar.key)
    for number, (groups, events) in enumerate(zip(layers, flat, strict=True), 1):
        length, voice = (
            _tag("duration", bar.length * divisions),
            _tag("voice", voices_above + number),
        )
        if number > 1:
            yield _tag("backup", length)
        hidden = {"print_object": "no"} if number > 1 else {}
        stem = _tag("stem", "up" if number % 2 else "down") * (len(layers) > 1)
        is_full = bar.meter and bar.length == bar.meter.length
        if is_full and not any(event.notes or event.fermata for event in events):
            yield _tag("note", _tag("rest", measure="yes"), length, voice, staff, **hidden)
            continue
        beams, offset = iter(beam_layer(events, bar.meter, start)), ZERO
        for group in groups:
            for index, event in enumerate(group.events):
                shown = {pitch for place, pitch in accidentals if place == offset}
                duration = _tag("duration", event.duration * divisions)
                shared = _SharedMarkup(
                    duration, voice, stem * bool(event.notes) + staff, {} if event.notes else hidden
                )
                yield from _notes(event, group, index, shared, shown, next(beams))
                offset += event.duration


def _notes(
    event: Event,
    group: Group,
    index: int,
    shared: _SharedMarkup,
    accidentals: set[Pitch],
    beams: tuple[Beam, ...],
) -> Iterator[str]:
    """Yield a rest, or each note of a chord. The schema fixes the order of a note's children."""
    value, dots = group.printed(event)
    ratio, marks = "", [_tag("fermata")] * event.fermata
    if group.actual > 1:
        counts = _tag("actual-notes", group.actual), _tag("normal-notes", group.normal)
        ratio = _tag("time-modification", *counts)
        ends = (("start", 0), ("stop", len(group.events) - 1))
        marks += [_tag("tuplet", type=end) for end, place in ends if index == place]
    beamed = [_tag("beam", beam, number=level) for level, beam in enumerate(beams, 1)]
    notes: tuple[Note | None, ...] = event.notes or (None,)
    for place, note in enumerate(notes):
        ties = ["stop"] * note.tied_in + ["start"] * note.tied_out if note else []
        notations = [_tag("tied", type=tie) for tie in ties] + marks * (place == 0)
        yield _tag(
            "note",
            _tag("chord") * (place > 0),
            _pitch(note.pitch) if note else _tag("rest"),
            shared.duration,
            *(_tag("tie", type=tie) for tie in ties),
            shared.voice,
            _tag("type", _TYPES.get(value, "1024th")),
            _tag("dot") * dots,
            _tag("accidental", _ACCIDENTALS[note.pitch.alter])
            if note and note.pitch in accidentals
            else "",
            ratio,
            shared.stem_and_staff,
            *beamed * (place == 0),
            _tag("notations", *notations) if notations else "",
            **shared.attributes,
        )


def _pitch(pitch: Pitch) -> str:
    alter = _tag("alter", pitch.alter) * bool(pitch.alter)
    return _tag("pitch", _tag("step", pitch.letter), alter, _tag("octave", pitch.octave))
