"""LilyPond source. LilyPond chooses the beams and accidentals itself."""

from collections.abc import Iterator
from itertools import groupby, pairwise, takewhile

from kernscribe.durations import Quarters
from kernscribe.engraving.parts import PrintedPart, printed_parts
from kernscribe.engraving.signs import dynamic_changes, printed_ornaments
from kernscribe.engraving.tuplets import Group, group_tuplets
from kernscribe.instruments import UNISON, Clef
from kernscribe.io.kern.tokens import ARPEGGIO
from kernscribe.io.text import plain_words
from kernscribe.pitch import Interval, Key, Pitch, fifths_to_letter
from kernscribe.score import ZERO, Bar, Event, Layer, Score

_LONG_VALUES = {8: r"\breve", 16: r"\longa", 32: r"\maxima"}
_STEMS = (r"\voiceTwo", r"\voiceThree", r"\voiceFour")
_ORNAMENTS = {
    "trill": r"\trill",
    "mordent": r"\mordent",
    "inverted mordent": r"\prall",
    "turn": r"\turn",
    "inverted turn": r"\reverseturn",
}
_ACCIDENTALS = {-2: "doubleflat", -1: "flat", 0: "natural", 1: "sharp", 2: "doublesharp"}
_ARTICULATIONS = {"'": "-.", "`": "-!", "~": "--", "^": "->", "z": r"\sfz"}
_MIDDLE_C = Pitch(60, 0)
_NAME_WIDTH = 2.2
"""The first system is indented by this many millimetres for each letter of the longest name."""

_Signs = list[tuple[Quarters, str]]
"""Commands to attach at offsets in a bar, in order."""


def score_to_lilypond(score: Score) -> str:
    """Return the source of a score, for LilyPond 2.22 or later."""
    fields = {"title": score.reference("OTL"), "composer": score.reference("COM")}
    header = [f"  {name} = {_quoted(text)}" for name, text in fields.items() if text]
    lines = [r'\version "2.22.0"', r"\header {", *header, "  tagline = ##f", "}"]
    parts = printed_parts(score)
    if longest := max(len(part.name) for part in parts):
        lines.append(rf"\paper {{ indent = {min(50, max(15, round(_NAME_WIDTH * longest)))} }}")
    lines += [
        r"\score {",
        r"  \new StaffGroup <<" if 1 < len(parts) == score.voice_count else "  <<",
    ]
    graces = [
        max(_opening_graces(layer) for voice in bar.voices for layer in voice) for bar in score.bars
    ]
    lines += [f"    {line}" for part in parts for line in _part(part, graces)]
    return "\n".join([*lines, "  >>", r"  \layout { }", "}"]) + "\n"


def _quoted(text: str) -> str:
    """Return a string literal, inside which LilyPond runs nothing."""
    return '"' + plain_words(text).replace("\\", "\\\\").replace('"', r"\"") + '"'


def _part(part: PrintedPart, graces: list[int]) -> Iterator[str]:
    """Yield a part's staves. `graces` counts the grace notes with which each bar opens."""
    named = rf" \with {{ instrumentName = {_quoted(part.name)} }}" * bool(part.name)
    is_keyboard = len(part.clefs) > 1
    if is_keyboard:
        yield rf"\new PianoStaff{named} <<"
    for staff, clefs in enumerate(part.clefs):
        yield rf"\new Staff{'' if is_keyboard else named} <<"
        # Each layer is a voice from start to end, so that its ties can cross any barline.
        yield from _context("Voice", _first_layer(part, staff, clefs, graces))
        for layer in range(1, max(len(bar.voices[staff]) for bar in part.bars)):
            yield from _context("Voice", _other_layer(part.bars, staff, layer, graces))
        if not staff and any(m.offset for bar in part.bars for m in bar.markings):
            yield from _context("Voice", map(_later_markings, part.bars, graces))
        yield ">>"
        changes = dynamic_changes(part.bars, staff)
        if any(changes):
            signs = [[(offset, f"\\{level}") for offset, level in bar] for bar in changes]
            yield from _context("Dynamics", map(_attached, part.bars, signs, graces))
    if any(bar.pedal for bar in part.bars):
        signs = [
            [(offset, r"\sustainOn" if down else r"\sustainOff") for offset, down in bar.pedal]
            for bar in part.bars
        ]
        context = r"Dynamics \with { pedalSustainStyle = #'mixed }"
        yield from _context(context, map(_attached, part.bars, signs, graces))
    if is_keyboard:
        yield ">>"


def _context(name: str, bars: Iterator[str]) -> list[str]:
    return [rf"  \new {name} {{", *(f"    {bar}" for bar in bars), "  }"]


def _first_layer(
    part: PrintedPart, staff: int, clefs: list[Clef], graces: list[int]
) -> Iterator[str]:
    yield r"\numericTimeSignature"
    if part.transposition != UNISON:
        to_sounding = Interval(*(-size for size in part.transposition))
        yield rf"\transposition {_pitch(_MIDDLE_C.transposed(to_sounding))}"
    previous, before, was_alone = None, None, True
    for bar, clef, count in zip(part.bars, clefs, graces, strict=True):
        name = clef if clef.isalpha() else f'"{clef}"'
        words = [rf"\clef {name}"] * (clef != before) + list(_signatures(bar, previous))
        is_short = bar.meter is None or bar.length < bar.meter.length
        is_last = bar is part.bars[-1]
        if is_short and not is_last:
            words.append(rf"\partial 4*{bar.length}")
        if not staff:
            words += _markings(bar, ZERO)
        layer, *others = bar.voices[staff]
        if bool(others) == was_alone:
            words.append(r"\voiceOne" if others else r"\oneVoice")
        is_silent = not is_short and not any(event.notes or event.fermata for event in layer)
        music = f"R4*{bar.length}" if is_silent else _layer(layer, bar.key, "r")
        words.append(_grace_skip(count, layer) + music)
        yield " ".join([*words, r'\bar "|."' if is_last else "|"])
        previous, before, was_alone = bar, clef, not others


def _other_layer(bars: list[Bar], staff: int, number: int, graces: list[int]) -> Iterator[str]:
    yield _STEMS[min(number, len(_STEMS)) - 1]
    for bar, count in zip(bars, graces, strict=True):
        if number < len(layers := bar.voices[staff]):
            yield _grace_skip(count, layers[number]) + _layer(layers[number], bar.key, "s")
        else:
            yield f"{_grace_skip(count)}s4*{bar.length}"


def _opening_graces(layer: Layer) -> int:
    return sum(1 for _ in takewhile(lambda event: not event.duration, layer))


def _grace_skip(count: int, layer: Layer = ()) -> str:
    """Return the silence that a layer needs, to open its bar with `count` grace notes' time.

    Without it, LilyPond prints a clef or signature twice: before the grace notes, and after.
    """
    missing = count - _opening_graces(layer)
    return rf"\grace {{ s16*{missing} }} " * bool(missing)


def _markings(bar: Bar, offset: Quarters) -> list[str]:
    """Return the one command, if any, for the words and the tempo at an offset in a bar."""
    here = [marking for marking in bar.markings if marking.offset == offset]
    text = " ".join(marking.words for marking in here if marking.words)
    tempos = [f" 4 = {round(marking.tempo)}" for marking in here if marking.tempo]
    shown = f" {_quoted(text)}" * bool(text) + "".join(tempos[-1:])
    return [rf"\tempo{shown}"] * bool(shown)


def _later_markings(bar: Bar, graces: int) -> str:
    """Return a silent bar that carries the markings that come after its start."""
    words = []
    for start, stop in pairwise(sorted({ZERO, bar.length, *(m.offset for m in bar.markings)})):
        words += [*(_markings(bar, start) if start else ()), f"s4*{stop - start}"]
    return _grace_skip(graces) + " ".join(words)


def _attached(bar: Bar, signs: _Signs, graces: int) -> str:
    """Return a silent bar that carries dynamics or pedal marks."""
    skips = (
        f"s4*{stop - start}" + "".join(sign for offset, sign in signs if offset == start)
        for start, stop in pairwise(sorted({ZERO, bar.length, *(offset for offset, _ in signs)}))
    )
    return _grace_skip(graces) + " ".join(skips)


def _signatures(bar: Bar, previous: Bar | None) -> Iterator[str]:
    if not previous or bar.key.sharps != previous.key.sharps:
        yield _key(bar.key)
    if bar.meter and (not previous or bar.meter != previous.meter):
        yield rf"\time {bar.meter}"


def _key(key: Key) -> str:
    return rf"\key {_name(key.sharps + 3 * key.minor)} \{'minor' if key.minor else 'major'}"


def _name(fifths: int) -> str:
    letter, alter = fifths_to_letter(fifths)
    return letter.lower() + "is" * alter + "es" * -alter


def _pitch(pitch: Pitch) -> str:
    pitch = pitch.simplified()  # LilyPond has no name for a triple sharp or flat.
    return _name(pitch.fifths) + "'" * (pitch.octave - 3) + "," * (3 - pitch.octave)


def _layer(layer: Layer, key: Key, rest: str) -> str:
    words = []
    for group in group_tuplets(layer):
        runs = [
            _graces(list(run), key)
            if is_grace
            else " ".join(_timed(e, group, key, rest) for e in run)
            for is_grace, run in groupby(group.events, lambda event: not event.duration)
        ]
        if group.actual > 1:
            opening = int(not group.events[0].duration)
            music = " ".join(runs[opening:])
            runs[opening:] = [rf"\tuplet {group.actual}/{group.normal} {{ {music} }}"]
        words += runs
    return " ".join(words)


def _graces(events: list[Event], key: Key) -> str:
    """Return grace notes. Each takes a sixteenth of grace time, as `_grace_skip` expects."""
    if len(events) == 1:
        return rf"\slashedGrace {_event(events[0], '8*1/2', key)}"
    return rf"\grace {{ {' '.join(_event(event, '16', key) for event in events)} }}"


def _timed(event: Event, group: Group, key: Key, rest: str) -> str:
    value, dots = group.printed(event)
    return _event(event, _LONG_VALUES.get(int(value), str(4 / value)) + "." * dots, key, rest)


def _event(event: Event, duration: str, key: Key, rest: str = "s") -> str:
    if len(event.notes) > 1:
        heads = " ".join(_pitch(note.pitch) + "~" * note.tied_out for note in event.notes)
        written = f"<{heads}>{duration}" + r"\arpeggio" * (ARPEGGIO in event.ornaments)
    elif event.notes:
        written = _pitch(event.notes[0].pitch) + duration + "~" * event.notes[0].tied_out
    else:
        written = rest + duration
    for kind, alter in printed_ornaments(event, key):
        written += _ORNAMENTS[kind]
        if alter is not None:
            written += rf"^\markup \teeny \{_ACCIDENTALS[alter]} "
    signs = "".join(_ARTICULATIONS.get(sign, "") for sign in event.articulation)
    return written + signs + r"\fermata" * event.fermata
