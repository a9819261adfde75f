"""Give ABC's notes their pitches and their decorations."""

import re
from math import ceil
from typing import Literal, NamedTuple

from kernscribe.io.abc.fields import ACCIDENTALS, Settings
from kernscribe.io.abc.tokens import ARTICULATIONS, ORNAMENTS, parse_length
from kernscribe.io.conversion.layers import united
from kernscribe.io.conversion.measures import is_whole_tone
from kernscribe.pitch import Pitch
from kernscribe.score import Event

Propagation = Literal["not", "octave", "pitch"]
"""How far an accidental reaches in its bar: to no other note, to its letter in the same octave, or
to its letter in every octave. The standard's default is the last."""


class Head(NamedTuple):
    """A note as it is written, and whether a tie leaves it."""

    letter: str
    octave: int
    alter: int
    is_tied: bool = False


class Accidentals:
    """The accidentals in force in one voice's bar."""

    def __init__(self) -> None:
        self._alters: dict[tuple[str, int | None], int] = {}

    def clear(self) -> None:
        self._alters.clear()

    def read(self, token: re.Match[str], settings: Settings, reach: Propagation) -> Head:
        """Return the note of a token, and remember its accidental."""
        letter, marks = token["letter"].upper(), token["octave"]
        octave = 4 + token["letter"].islower() + marks.count("'") - marks.count(",")
        place = (letter, None if reach == "pitch" else octave)
        if not token["sign"]:
            return Head(letter, octave, self._alters.get(place, settings.alters.get(letter, 0)))
        alter = _alter(token["sign"])
        if reach != "not":
            self._alters[place] = alter
        return Head(letter, octave, alter)


def is_microtone(sign: str | None) -> bool:
    return bool(sign) and sign not in ACCIDENTALS


def _alter(sign: str) -> int:
    """Return an accidental's semitones. A microtone, as in ``^3/2``, is rounded."""
    if sign in ACCIDENTALS:
        return ACCIDENTALS[sign]
    return ACCIDENTALS[sign[0]] * min(2, ceil((parse_length(sign[1:]) or 0) - 0.5))


def sounding_pitch(head: Head, settings: Settings) -> Pitch:
    return Pitch.from_letter(head.letter, head.alter, head.octave).transposed(settings.interval)


def decorated(event: Event, names: list[str], sharps: int) -> Event:
    """Return the event with the decorations of these names, in a key of `sharps`."""
    event = event._replace(fermata=any(name.endswith("fermata") for name in names))
    if not event.notes:
        return event
    ornaments = ""
    for sign in filter(None, map(ORNAMENTS.get, names)):
        steps = -1 if sign == "W" else 1
        is_semitone = sign in "TMW" and not is_whole_tone(event.notes[-1].pitch, steps, sharps)
        ornaments = united(ornaments, sign.lower() if is_semitone else sign)
    articulation = united("", "".join(ARTICULATIONS.get(name, "") for name in names))
    return event._replace(articulation=articulation, ornaments=ornaments)
