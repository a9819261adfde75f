"""Spelled pitches, intervals and keys, all placed on the line of fifths (F -1, C 0, G 1)."""

import re
from typing import NamedTuple, Self

LETTERS = "FCGDAEB"
"""The letters in their order on the line of fifths, which is the order of the sharps."""


def fifths_to_letter(fifths: int) -> tuple[str, int]:
    """Return the letter and the sharps (negative for flats) of a place on the line of fifths."""
    alter, index = divmod(fifths + 1, 7)
    return LETTERS[index], alter


def letter_to_fifths(letter: str, alter: int = 0) -> int:
    """Return the place on the line of fifths of a letter with `alter` sharps."""
    return LETTERS.index(letter.upper()) - 1 + 7 * alter


class Interval(NamedTuple):
    """A spelled interval: a major second up is 2 semitones and 2 fifths."""

    semitones: int
    fifths: int

    @property
    def steps(self) -> int:
        """The letters by which it moves: 1 for any second up, and -7 for an octave down."""
        return (7 * self.semitones - self.fifths) // 12


class Pitch(NamedTuple):
    """A sounding pitch and its spelling. Pitches sort from low to high."""

    midi: int
    fifths: int

    @classmethod
    def from_letter(cls, letter: str, alter: int, octave: int) -> Self:
        """Build a pitch from its name; middle C is ``("C", 0, 4)``."""
        natural = letter_to_fifths(letter)
        return cls(12 * (octave + 1) + natural * 7 % 12 + alter, natural + 7 * alter)

    @property
    def letter(self) -> str:
        return fifths_to_letter(self.fifths)[0]

    @property
    def alter(self) -> int:
        return fifths_to_letter(self.fifths)[1]

    @property
    def octave(self) -> int:
        return (self.midi - self.alter) // 12 - 1

    @property
    def name(self) -> str:
        """The scientific name, such as ``F#4`` or ``Bb2``."""
        return f"{self.letter}{'#' * self.alter}{'b' * -self.alter}{self.octave}"

    def transposed(self, interval: Interval) -> "Pitch":
        return Pitch(self.midi + interval.semitones, self.fifths + interval.fifths)

    def simplified(self, most: int = 2) -> "Pitch":
        """Return the same sound, respelt if it has more than `most` sharps or flats."""
        pitch = self
        while abs(pitch.alter) > most:
            pitch = Pitch(pitch.midi, pitch.fifths + (12 if pitch.alter < 0 else -12))
        return pitch


def name_to_pitch(name: str, most: int = 3) -> Pitch:
    """Read a scientific name, such as ``F#4`` or ``Bb2``, with at most `most` sharps or flats.

    Raises:
        ValueError: It is no such name, or MIDI has no such pitch.
    """
    plain = name.strip().replace("\u266f", "#").replace("\u266d", "b")
    if not (
        match := re.fullmatch(rf"([A-Ga-g])(#{{0,{most}}}|b{{0,{most}}})(-?[0-9]{{1,3}})", plain)
    ):
        raise ValueError(f"a pitch is written like F#4 or Bb2, not {name[:40]!r}")
    pitch = Pitch.from_letter(match[1], match[2].count("#") - match[2].count("b"), int(match[3]))
    if not 0 <= pitch.midi <= 127:
        raise ValueError(f"a pitch must be from C-1 to G9, not {plain}")
    return pitch


class Key(NamedTuple):
    """A key signature and, where the score names one, its tonic (in fifths) and mode."""

    sharps: int = 0
    tonic: int | None = None
    minor: bool = False

    @property
    def name(self) -> str:
        """The name of its signature in its mode, such as ``Bb`` or ``F#m``."""
        letter, alter = fifths_to_letter(self.sharps + 3 * self.minor)
        return letter + "#" * alter + "b" * -alter + "m" * self.minor

    def transposed(self, interval: Interval) -> "Key":
        tonic = None if self.tonic is None else self.tonic + interval.fifths
        return Key(self.sharps + interval.fifths, tonic, self.minor)
