"""Single ``**kern`` data tokens, to and from events."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Any

from kernscribe.durations import Quarters, split_dots
from kernscribe.pitch import Pitch
from kernscribe.score import ZERO, Event, Note

STACCATO = "'"
STACCATISSIMO = "`"
TENUTO = "~"
ACCENT = "^"
SFORZANDO = "z"
ARTICULATIONS = (STACCATO, STACCATISSIMO, TENUTO, ACCENT, SFORZANDO)
"""The articulation signs that are kept, in the order in which they are written."""
ARPEGGIO = ":"
ORNAMENTS = "TtMmWwS$O" + ARPEGGIO
"""The signs for trills, mordents, inverted mordents, turns, any other ornament, and arpeggios.

A capital T, M or W moves by a tone, and a small one by a semitone.
"""
MAX_DURATION = 256
"""A note may last at most this many quarters."""
MAX_TOKEN_LENGTH = 1000
"""A token may have at most this many characters."""

_RECIPROCAL = re.compile(r"([0-9]+)(?:%([0-9]+))?")
_PITCH = re.compile(r"([a-gA-G])\1*")


class TokenError(ValueError):
    """A token that is no note, chord or rest."""


def kern_to_duration(token: str) -> Quarters | None:
    """Return the duration in a token, such as ``4.``, ``12``, ``3%2`` or ``00``, if it has one."""
    found = _RECIPROCAL.findall(token)
    if not found:
        return None
    digits, wholes = found[0]
    if len(found) > 1 or max(len(digits), len(wholes)) > 9 or token.count(".") > 6:
        raise TokenError("has no single duration")
    if int(digits):
        value = Fraction(4 * int(wholes or 1), int(digits))
    else:
        value = Fraction(4 * 2 ** len(digits))
    duration = value * (2 - Fraction(1, 2 ** token.count(".")))
    if not 0 < duration <= MAX_DURATION:
        raise TokenError(f"must last more than 0 and at most {MAX_DURATION} quarters")
    return duration


@lru_cache(maxsize=4096)
def duration_to_kern(duration: Quarters) -> str:
    """Write a duration, with dots where they serve and with ``%`` where nothing else does."""
    value, dots = split_dots(duration) or (duration, 0)
    reciprocal = 4 / value
    if reciprocal.denominator == 1:
        text = str(reciprocal.numerator)
    elif value in (8, 16, 32):
        text = "0" * (reciprocal.denominator.bit_length() - 1)
    else:
        text = f"{reciprocal.numerator}%{reciprocal.denominator}"
    return text + "." * dots


def kern_to_pitch(token: str) -> Pitch | None:
    """Return the pitch in a token, such as ``cc#`` or ``BB-``, if it has one."""
    found = [match[0] for match in _PITCH.finditer(token)]
    if not found:
        return None
    sharps, flats = token.count("#"), token.count("-")
    if len(found) > 1 or (sharps and flats) or sharps + flats > 3:
        raise TokenError("has no single pitch")
    letters = found[0]
    octave = 3 + len(letters) if letters.islower() else 4 - len(letters)
    pitch = Pitch.from_letter(letters[0], sharps - flats, octave)
    if not 0 <= pitch.midi <= 127:
        raise TokenError("is outside the range of MIDI")
    return pitch


@lru_cache(maxsize=4096)
def pitch_to_kern(pitch: Pitch) -> str:
    octave = pitch.octave
    letters = pitch.letter.lower() * (octave - 3) if octave > 3 else pitch.letter * (4 - octave)
    return letters + "#" * pitch.alter + "-" * -pitch.alter


@lru_cache(maxsize=65536)
def kern_to_event(token: str) -> Event:
    """Read a note, chord or rest. Beams, stems, slurs and editorial marks are passed over.

    A chord lasts as long as its first note, as everywhere in Humdrum.
    """
    if len(token) > MAX_TOKEN_LENGTH:
        raise TokenError(f"is longer than {MAX_TOKEN_LENGTH} characters")
    parts = token.split()
    grace = "q" in token or "Q" in token
    duration = ZERO if grace else next(filter(None, map(kern_to_duration, parts)), None)
    if duration is None:
        raise TokenError("has no duration")
    notes: dict[int, Note] = {}
    for part in parts:
        # Letters beside an r only place the rest on the staff.
        pitch = None if "r" in part else kern_to_pitch(part)
        if pitch:
            tied = not grace and "_" in part
            ties = (False, False) if grace else (tied or "]" in part, tied or "[" in part)
            notes.setdefault(pitch.midi, Note(pitch, *ties))
    if not notes:
        return Event(duration, fermata=";" in token)
    return Event(
        duration,
        tuple(sorted(notes.values())),
        fermata=";" in token,
        articulation="".join(sign for sign in ARTICULATIONS if sign in token),
        ornaments="".join(sign for sign in ORNAMENTS if sign in token),
    )


def event_to_kern(event: Event, *, signs: bool = True) -> str:
    """Write an event; without `signs`, leave out its articulation and ornaments."""
    # A fraction is slow to hash, and its two integers are quick.
    return _event_to_kern(event.duration.as_integer_ratio(), event[1:], signs)


@lru_cache(maxsize=65536)
def _event_to_kern(ratio: tuple[int, int], fields: tuple[Any, ...], signs: bool) -> str:
    event = Event(Fraction(*ratio), *fields)
    duration = duration_to_kern(event.duration) if event.duration else "8"
    grace = "" if event.duration else "q"
    # An arpeggio's sign goes on every note of a chord, and any other ornament's on the highest.
    ornaments = event.ornaments.replace(ARPEGGIO, "") * signs
    shared = (ARPEGGIO * (ARPEGGIO in event.ornaments) + event.articulation) * signs
    fermata = ";" if event.fermata else ""
    if not event.notes:
        return f"{duration}r{fermata}"
    parts: list[str] = []
    for pitch, tied_in, tied_out in event.notes:
        opening = "[" if tied_out and not tied_in else ""
        closing = ("_" if tied_out else "]") if tied_in else ""
        marks = grace + ornaments * (len(parts) == len(event.notes) - 1) + shared
        parts.append(f"{opening}{duration}{pitch_to_kern(pitch)}{marks}{closing}{fermata}")
    return " ".join(parts)
