"""One MusicXML ``<note>``: its pitch, its ties, and the signs over it."""

from fractions import Fraction
from functools import lru_cache
from math import ceil
from xml.etree.ElementTree import Element

from kernscribe.io.conversion.layers import united
from kernscribe.io.conversion.measures import MICROTONE, TREMOLO, Remark, is_whole_tone, writable
from kernscribe.io.kern.tokens import ACCENT, STACCATISSIMO, STACCATO, TENUTO
from kernscribe.io.musicxml.values import BadValueError, number
from kernscribe.pitch import LETTERS, Interval, Pitch
from kernscribe.score import Event, Note

_ARTICULATIONS = {
    "staccato": STACCATO,
    "staccatissimo": STACCATISSIMO,
    "spiccato": STACCATISSIMO,
    "tenuto": TENUTO,
    "detached-legato": STACCATO + TENUTO,
    "accent": ACCENT,
    "strong-accent": ACCENT,
}
_ALTERS = {"flat-flat": "-2", "flat": "-1", "sharp": "1", "double-sharp": "2", "sharp-sharp": "2"}
_BARE_ACCIDENTAL = Remark("repair", "accidental", "followed an accidental that the pitch lacks")
_NEIGHBOUR_ORNAMENTS = {
    "trill-mark": ("T", 1),
    "shake": ("T", 1),
    "inverted-mordent": ("M", 1),
    "mordent": ("W", -1),
}
"""Each one's sign, which is in lower case for a semitone, and whether it goes up or down."""
_OTHER_ORNAMENTS = {
    "turn": "S",
    "delayed-turn": "S",
    "vertical-turn": "S",
    "haydn": "S",
    "inverted-turn": "$",
    "delayed-inverted-turn": "$",
    "inverted-vertical-turn": "$",
    "schleifer": "O",
    "other-ornament": "O",
}


def read_note(note: Element, pitch: Element, interval: Interval, remarks: list[Remark]) -> Note:
    """Return a note head with its ties, moved by `interval` to concert pitch."""
    step, alter, octave = pitch.findtext("step"), pitch.findtext("alter"), pitch.findtext("octave")
    if alter is None and (accidental := note.find("accidental")) is not None:
        alter = (
            None if accidental.get("editorial") else _ALTERS.get((accidental.text or "").strip())
        )
        remarks += [_BARE_ACCIDENTAL] * (alter is not None)
    sounding, is_exact = _pitch(step or "", alter or "0", octave or "", interval)
    if not is_exact:
        remarks.append(MICROTONE)
    # <tie> is the sound and <tied> the curve, but some programs write only one of them.
    ties = [tie.get("type") for tie in note.findall("tie") or note.iter("tied")]
    goes_on = "continue" in ties
    return Note(sounding, goes_on or "stop" in ties, goes_on or "start" in ties)


@lru_cache(maxsize=4096)
def _pitch(step: str, alter: str, octave: str, interval: Interval) -> tuple[Pitch, bool]:
    """Return a sounding pitch, and whether it is exact. Half a semitone rounds to the natural."""
    letter, semitones = step.strip().upper(), number(alter.strip() or "0", "alter")
    if len(letter) != 1 or letter not in LETTERS:
        raise BadValueError(
            f"<step> holds {step.strip()[:40]!r}, which is not a letter from A to G"
        )
    rounded = ceil(abs(semitones) - Fraction(1, 2)) * (1 if semitones > 0 else -1)
    pitch = Pitch.from_letter(letter, rounded, round(number(octave, "octave"))).transposed(interval)
    if not 0 <= pitch.midi <= 127:
        raise BadValueError("a note is outside the range of MIDI")
    return writable(pitch), rounded == semitones


def with_notations(event: Event, notations: Element, sharps: int, remarks: list[Remark]) -> Event:
    """Return the event with a fermata, articulation and ornaments, in a key of `sharps`."""
    for child in notations:
        if child.tag == "fermata":
            event = event._replace(fermata=True)
        elif child.tag == "articulations" and event.notes:
            signs = "".join(_ARTICULATIONS.get(sign.tag, "") for sign in child)
            event = event._replace(articulation=united(event.articulation, signs))
        elif child.tag == "ornaments" and event.notes:
            signs = "".join(_ornament(sign.tag, event.notes[-1].pitch, sharps) for sign in child)
            event = event._replace(ornaments=united(event.ornaments, signs))
            if child.find("tremolo") is not None:
                remarks.append(TREMOLO)
    return event


def _ornament(tag: str, pitch: Pitch, sharps: int) -> str:
    if tag not in _NEIGHBOUR_ORNAMENTS:
        return _OTHER_ORNAMENTS.get(tag, "")
    sign, steps = _NEIGHBOUR_ORNAMENTS[tag]
    return sign if is_whole_tone(pitch, steps, sharps) else sign.lower()
