"""The numbers, durations and signatures that MusicXML's elements hold."""

import re
from fractions import Fraction
from functools import lru_cache
from math import lcm
from xml.etree.ElementTree import Element

from kernscribe.io.conversion.measures import MAX_EVENT_QUARTERS, QUARTER
from kernscribe.pitch import Interval
from kernscribe.score import Meter

_NUMBER = re.compile(r"[+-]?([0-9]{1,12}(\.[0-9]{0,20})?|\.[0-9]{1,20})")
_TYPES = "maxima long breve whole half quarter eighth 16th 32nd 64th 128th 256th 512th 1024th"
_TYPE_TICKS = {name: 32 * QUARTER >> halvings for halvings, name in enumerate(_TYPES.split())}
_MAX_DOTS = 4
"""Dots past this many do not lengthen a note."""


class BadValueError(ValueError):
    """An element whose contents make no sense. Its measure is lost."""


@lru_cache(maxsize=4096)
def number(text: str, tag: str) -> Fraction:
    """Return the decimal number in the element `tag`."""
    if not _NUMBER.fullmatch(text.strip()):
        raise BadValueError(f"<{tag}> holds {text.strip()[:40]!r}, which is not a number")
    return Fraction(text.strip())


def integer(parent: Element, tag: str, default: int = 0) -> int:
    """Return the whole number in a child element, or `default` if that is missing or empty."""
    text = (parent.findtext(tag) or "").strip()
    return round(number(text, tag)) if text else default


@lru_cache(maxsize=4096)
def duration_to_ticks(text: str, division: int) -> int:
    """Return the ticks of a ``<duration>``, where one division of the file has `division` ticks."""
    ticks = round(number(text, "duration") * division)
    if not 0 <= ticks <= MAX_EVENT_QUARTERS * QUARTER:
        raise BadValueError(f"a duration must be from 0 to {MAX_EVENT_QUARTERS} quarters")
    return ticks


def value_to_ticks(name: str | None, dots: int) -> int:
    """Return the ticks of a dotted note value such as ``eighth``, or 0 if it is unknown."""
    ticks = _TYPE_TICKS.get((name or "").strip(), 0)
    return 2 * ticks - (ticks >> min(dots, _MAX_DOTS))


def notated_ticks(note: Element) -> int:
    """Return the ticks that a note's type, dots and tuplet give it, or 0 if it has no type."""
    ticks = value_to_ticks(note.findtext("type"), len(note.findall("dot")))
    if (tuplet := note.find("time-modification")) is not None:
        actual, normal = integer(tuplet, "actual-notes", 1), integer(tuplet, "normal-notes", 1)
        ticks = ticks * normal // actual if 0 < actual < 1000 and 0 < normal < 1000 else 0
    return ticks if ticks <= MAX_EVENT_QUARTERS * QUARTER else 0


def time_to_meter(time: Element) -> Meter | None:
    """Return a ``<time>`` as one fraction, so that 3/8 + 2/4 is 7/8. None is free time."""
    terms = [
        (sum(map(int, re.findall(r"[0-9]{1,3}", beats.text or ""))), int(unit))
        for beats, kind in zip(time.findall("beats"), time.findall("beat-type"), strict=False)
        if re.fullmatch(r"[1-9][0-9]{0,2}", unit := (kind.text or "").strip())
    ][:10]
    common = lcm(*(unit for _, unit in terms))
    total = sum(beats * common // unit for beats, unit in terms)
    return Meter(total, common) if 0 < total < 1000 and common < 1000 else None


def transpose_to_interval(transpose: Element) -> Interval:
    """Return the interval from the written pitch to the sounding one."""
    semitones = integer(transpose, "chromatic")
    fifths = 7 * semitones - 12 * integer(transpose, "diatonic")
    if transpose.find("diatonic") is None or abs(fifths) > 12:
        fifths = (7 * semitones + 5) % 12 - 5
    return Interval(semitones + 12 * integer(transpose, "octave-change"), fifths)
