"""LilyPond source. LilyPond chooses the beams and accidentals itself."""

from collections.abc import Iterator

from kernscribe.engraving.clefs import Clef, choose_clefs
from kernscribe.engraving.tuplets import Group, group_tuplets
from kernscribe.io.text import plain_words
from kernscribe.pitch import Key, Pitch, fifths_to_letter
from kernscribe.score import Bar, Event, Layer, Score

_LONG_VALUES = {8: r"\breve", 16: r"\longa", 32: r"\maxima"}
_STEMS = (r"\voiceTwo", r"\voiceThree", r"\voiceFour")


def score_to_lilypond(score: Score) -> str:
    """Return the source of a score, for LilyPond 2.22 or later."""
    fields = {"title": score.reference("OTL"), "composer": score.reference("COM")}
    header = [f"  {name} = {_quoted(text)}" for name, text in fields.items() if text]
    lines = [r'\version "2.22.0"', r"\header {", *header, "  tagline = ##f", "}", r"\score {"]
    group = "PianoStaff" if score.grand_staff else "StaffGroup"
    lines.append(rf"  \new {group} <<" if score.voice_count > 1 else "  <<")
    for voice, clefs in reversed(list(enumerate(choose_clefs(score)))):
        name = score.voice_names[voice] if score.voice_names else ""
        named = rf" \with {{ instrumentName = {_quoted(name)} }}" * bool(name)
        lines.append(rf"    \new Staff{named} <<")
        # Each layer is a voice from start to end, so that its ties can cross any barline.
        for layer in range(max(len(bar.voices[voice]) for bar in score.bars)):
            bars = _other_layer(score, voice, layer) if layer else _first_layer(score, voice, clefs)
            lines += [r"      \new Voice {", *(f"        {bar}" for bar in bars), "      }"]
        lines.append("    >>")
    return "\n".join([*lines, "  >>", r"  \layout { }", "}"]) + "\n"


def _quoted(text: str) -> str:
    """Return a string literal, inside which LilyPond runs nothing."""
    return '"' + plain_words(text).replace("\\", "\\\\").replace('"', r"\"") + '"'


def _first_layer(score: Score, voice: int, clefs: list[Clef]) -> Iterator[str]:
    yield r"\numericTimeSignature"
    previous, before, was_alone = None, None, True
    for bar, clef in zip(score.bars, clefs, strict=True):
        words = [rf"\clef {clef}"] * (clef != before) + list(_signatures(bar, previous))
        is_short = bar.meter is None or bar.length < bar.meter.length
        is_last = bar is score.bars[-1]
        if is_short and not is_last:
            words.append(rf"\partial 4*{bar.length}")
        if voice == score.voice_count - 1:
            words += [rf"\tempo 4 = {round(m.tempo)}" for m in bar.markings if m.tempo]
        layer, *others = bar.voices[voice]
        if bool(others) == was_alone:
            words.append(r"\voiceOne" if others else r"\oneVoice")
        is_silent = not is_short and not any(event.notes or event.fermata for event in layer)
        words.append(f"R4*{bar.length}" if is_silent else _layer(layer, "r"))
        yield " ".join([*words, r'\bar "|."' if is_last else "|"])
        previous, before, was_alone = bar, clef, not others


def _other_layer(score: Score, voice: int, number: int) -> Iterator[str]:
    yield _STEMS[min(number, len(_STEMS)) - 1]
    for bar in score.bars:
        layers = bar.voices[voice]
        yield _layer(layers[number], "s") if number < len(layers) else f"s4*{bar.length}"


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
    return _name(pitch.fifths) + "'" * (pitch.octave - 3) + "," * (3 - pitch.octave)


def _layer(layer: Layer, rest: str) -> str:
    words = []
    for group in group_tuplets(layer):
        music = " ".join(_event(event, group, rest) for event in group.events)
        ratio = f"{group.actual}/{group.normal}"
        words.append(rf"\tuplet {ratio} {{ {music} }}" if group.actual > 1 else music)
    return " ".join(words)


def _event(event: Event, group: Group, rest: str) -> str:
    value, dots = group.printed(event)
    duration = _LONG_VALUES.get(int(value), str(4 / value)) + "." * dots
    if len(event.notes) > 1:
        heads = " ".join(_pitch(note.pitch) + "~" * note.tied_out for note in event.notes)
        written = f"<{heads}>{duration}"
    elif event.notes:
        written = _pitch(event.notes[0].pitch) + duration + "~" * event.notes[0].tied_out
    else:
        written = rest + duration
    return written + r"\fermata" * event.fermata
