"""MusicXML 4.0, plain or compressed.

music21 can write it too, but takes longer to import than a short recording takes to transcribe.
"""

import io
import zipfile
from collections import Counter
from collections.abc import Iterator

from kernscribe.durations import ticks_in_quarter
from kernscribe.engraving.beams import missing_start
from kernscribe.engraving.parts import PrintedPart, printed_parts
from kernscribe.engraving.signs import dynamic_changes
from kernscribe.engraving.tuplets import group_tuplets
from kernscribe.instruments import UNISON, Clef
from kernscribe.io.musicxml.markup import tag, words
from kernscribe.io.musicxml.staff_writer import (
    Direction,
    StaffSetting,
    staff_to_musicxml,
    warn_of_moved_notes,
)
from kernscribe.pitch import Interval
from kernscribe.score import Bar, Score

_CLEFS: dict[Clef, tuple[str, int, int]] = {
    "treble": ("G", 2, 0),
    "bass": ("F", 4, 0),
    "alto": ("C", 3, 0),
    "tenor": ("C", 4, 0),
    "treble_8": ("G", 2, -1),
    "bass_8": ("F", 4, -1),
    "treble^8": ("G", 2, 1),
}
"""Each clef's sign, its line, and the octaves by which it is moved."""
_CHANNELS = [channel for channel in range(1, 17) if channel != 10]
"""The MIDI channels for pitched instruments."""
_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">'
)
_MEDIA_TYPE = "application/vnd.recordare.musicxml"
_LAYERS_A_STAFF = 4
"""Programs expect the second staff's voices to be numbered from 5."""


def score_to_musicxml(score: Score) -> str:
    """Return a score as a partwise MusicXML document."""
    parts = printed_parts(score)
    title, composer = (words(score.reference(key)) for key in ("OTL", "COM"))
    listed = [_score_part(part, n, score.grand_staff) for n, part in enumerate(parts, 1)]
    if len(parts) > 1 and len(parts) == score.voice_count:
        listed.insert(0, tag("part-group", tag("group-symbol", "bracket"), type="start", number=1))
        listed.append(tag("part-group", type="stop", number=1))
    creator = tag("creator", composer, type="composer") * bool(composer)
    lines = [
        _HEAD,
        '<score-partwise version="4.0">',
        tag("work", tag("work-title", title)) if title else "",
        tag("identification", creator, tag("encoding", tag("software", "kernscribe"))),
        tag("part-list", *listed),
    ]
    heads = Counter[str]()
    for number, part in enumerate(parts, 1):
        warn_of_moved_notes(part.bars)
        lines += [f'<part id="P{number}">', *_measures(part, heads), "</part>"]
    return "\n".join(filter(None, [*lines, "</score-partwise>"])) + "\n"


def score_to_mxl(score: Score) -> bytes:
    root = tag("rootfile", full_path="score.musicxml", media_type=f"{_MEDIA_TYPE}+xml")
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(zipfile.ZipInfo("mimetype"), _MEDIA_TYPE)
        for name, text in (
            ("META-INF/container.xml", tag("container", tag("rootfiles", root))),
            ("score.musicxml", score_to_musicxml(score)),
        ):
            content = text.encode(errors="replace")
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def _score_part(part: PrintedPart, number: int, is_solo_keyboard: bool) -> str:
    """Return a part's name and sound. The name of a keyboard that plays alone is not printed."""
    instrument, identity = part.instrument, f"P{number}-I"
    name = words(part.name or (instrument.name if instrument else "Piano" * is_solo_keyboard))
    children = [
        tag("part-name", name, **{"print_object": "no"} if is_solo_keyboard else {}),
        tag("score-instrument", tag("instrument-name", name), id=identity),
    ]
    if instrument:
        channel = tag("midi-channel", _CHANNELS[(number - 1) % len(_CHANNELS)])
        program = tag("midi-program", instrument.program + 1)
        children.append(tag("midi-instrument", channel, program, id=identity))
    return tag("score-part", *children, id=f"P{number}")


def _measures(part: PrintedPart, heads: Counter[str]) -> Iterator[str]:
    bars, staves = part.bars, range(len(part.clefs))
    grouped = [[[list(group_tuplets(x)) for x in staff] for staff in bar.voices] for bar in bars]
    layers = (layer for bar in grouped for staff in bar for layer in staff)
    lengths = (event.duration for layer in layers for group in layer for event in group.events)
    places = (mark.offset for bar in bars for marks in (bar.markings, bar.pedal) for mark in marks)
    divisions = ticks_in_quarter([*lengths, *places])
    most = max(_LAYERS_A_STAFF, *(len(staff) for bar in grouped for staff in bar))
    settings = [
        StaffSetting(
            divisions, 1 + most * staff, tag("staff", staff + 1) * (len(staves) > 1), heads
        )
        for staff in staves
    ]
    dynamics = [dynamic_changes(bars, staff) for staff in staves]
    for index, bar in enumerate(bars):
        is_pickup = not index and bar.meter and bar.length < bar.meter.length
        yield f'<measure number="{bar.number}"' + ' implicit="yes"' * bool(is_pickup) + ">"
        yield _attributes(part, index, divisions)
        yield from _markings(bar, settings[0])
        missing = missing_start(bar, first=not index and len(bars) > 1)
        for staff, setting in enumerate(settings):
            if staff:
                yield tag("backup", tag("duration", setting.ticks(bar.length)))
            side = "above" if part.instrument and part.instrument.family == "voice" else "below"
            directions = [
                (setting.ticks(offset), _direction(tag("dynamics", tag(level)), side, setting))
                for offset, level in dynamics[staff][index]
            ]
            if staff == staves[-1]:
                directions = sorted([*directions, *_pedal_marks(bar, setting)], key=lambda d: d[0])
            yield from staff_to_musicxml(bar, grouped[index][staff], missing, directions, setting)
        if index == len(bars) - 1:
            yield tag("barline", tag("bar-style", "light-heavy"), location="right")
        yield "</measure>"


def _attributes(part: PrintedPart, index: int, divisions: int) -> str:
    bar, previous = part.bars[index], part.bars[index - 1] if index else None
    children = [] if previous else [tag("divisions", divisions)]
    if not previous or bar.key.sharps != previous.key.sharps:
        mode = tag("mode", "minor" if bar.key.minor else "major") * (bar.key.tonic is not None)
        children.append(tag("key", tag("fifths", bar.key.sharps), mode))
    if bar.meter and (not previous or bar.meter != previous.meter):
        beats, unit = bar.meter
        children.append(tag("time", tag("beats", beats), tag("beat-type", unit)))
    if not previous and len(part.clefs) > 1:
        children.append(tag("staves", len(part.clefs)))
    children += [
        _clef(clefs[index], staff if len(part.clefs) > 1 else 0)
        for staff, clefs in enumerate(part.clefs, 1)
        if not previous or clefs[index] != clefs[index - 1]
    ]
    if not previous and part.transposition != UNISON:
        children.append(_transpose(part.transposition))
    return tag("attributes", *children) if children else ""


def _clef(clef: Clef, staff: int) -> str:
    sign, line, octaves = _CLEFS[clef]
    children = (
        tag("sign", sign),
        tag("line", line),
        tag("clef-octave-change", octaves) * abs(octaves),
    )
    return tag("clef", *children, **{"number": staff} if staff else {})


def _transpose(to_written: Interval) -> str:
    """Return the element that says how to get from the written pitch to the sounding one."""
    octaves = int(to_written.semitones / 12)
    return tag(
        "transpose",
        tag("diatonic", 7 * octaves - to_written.steps),
        tag("chromatic", 12 * octaves - to_written.semitones),
        tag("octave-change", -octaves) * bool(octaves),
    )


def _markings(bar: Bar, setting: StaffSetting) -> Iterator[str]:
    """Yield a bar's tempos and words, to be written at its start."""
    for offset, tempo, text, _ in bar.markings:
        shown, sound = tag("words", words(text)), ""
        if tempo:
            shown = tag("metronome", tag("beat-unit", "quarter"), tag("per-minute", round(tempo)))
            sound = tag("sound", tempo=f"{tempo:g}")
        late = tag("offset", setting.ticks(offset), sound="yes") * bool(offset)
        yield tag("direction", tag("direction-type", shown), late, sound, placement="above")


def _direction(shown: str, side: str, setting: StaffSetting) -> str:
    return tag("direction", tag("direction-type", shown), "{}", setting.staff, placement=side)


def _pedal_marks(bar: Bar, setting: StaffSetting) -> Iterator[Direction]:
    """Yield a bar's pedal marks. A change is a stop and a start, which Verovio can draw."""
    for offset, is_down in bar.pedal:
        pedal = tag("pedal", type="start" if is_down else "stop", line="yes")
        yield setting.ticks(offset), _direction(pedal, "below", setting)
