"""The instruments that a part can be written for: their names, clefs, ranges and transpositions."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal

from kernscribe.errors import KernscribeError
from kernscribe.pitch import Interval

Family = Literal["keyboard", "plucked", "voice", "bowed", "wind"]
Clef = Literal["treble", "bass", "alto", "tenor", "treble_8", "bass_8", "treble^8"]
"""A clef, by LilyPond's name: ``_8`` sounds an octave lower, and ``^8`` an octave higher."""

UNISON = Interval(0, 0)


@dataclass(frozen=True)
class Instrument:
    """What notation needs to know of an instrument.

    Attributes:
        name: The name that is printed before its staff.
        program: Its General MIDI program, counted from 0.
        family: How it makes its sound.
        clefs: The clefs that it reads, the usual one first. With none, the register decides.
        lowest: The lowest MIDI pitch that it sounds.
        highest: The highest MIDI pitch that it sounds.
        polyphony: The most notes that it plays at once.
        transposition: The interval from a sounding pitch to the pitch that is written for it.
        staves: The number of staves that it is written on, 1 or 2.
    """

    name: str
    program: int
    family: Family
    clefs: tuple[Clef, ...] = ()
    lowest: int = 21
    highest: int = 108
    polyphony: int = 1
    transposition: Interval = UNISON
    staves: int = 1

    def at_concert_pitch(self) -> "Instrument":
        """Return the instrument as it is written in a score at concert pitch."""
        if self.transposition == UNISON:
            return self
        clefs: tuple[Clef, ...] = ("treble", "bass") if self.lowest < 48 else ("treble",)
        return replace(self, transposition=UNISON, clefs=clefs)


def one_staff(instrument: Instrument) -> Instrument:
    """Return a keyboard instrument as it is written when it plays a single line."""
    return replace(instrument, staves=1, clefs=()) if instrument.staves > 1 else instrument


def _keyboard(name: str, program: int) -> Instrument:
    return Instrument(name, program, "keyboard", ("treble", "bass"), polyphony=88, staves=2)


_IN_B_FLAT = Interval(2, 2)
_IN_LOW_B_FLAT = Interval(14, 2)
_IN_A = Interval(3, -3)
_IN_F = Interval(7, 1)
_IN_E_FLAT = Interval(9, 3)
_IN_LOW_E_FLAT = Interval(21, 3)

INSTRUMENTS = {
    "piano": _keyboard("Piano", 0),
    "electric-piano": _keyboard("Electric Piano", 4),
    "harpsichord": _keyboard("Harpsichord", 6),
    "organ": _keyboard("Organ", 19),
    "accordion": _keyboard("Accordion", 21),
    "harp": _keyboard("Harp", 46),
    "guitar": Instrument("Guitar", 24, "plucked", ("treble_8",), 38, 88, 6),
    "electric-guitar": Instrument("Electric Guitar", 27, "plucked", ("treble_8",), 38, 88, 6),
    "bass": Instrument("Bass", 33, "plucked", ("bass_8",), 23, 67, 2),
    "ukulele": Instrument("Ukulele", 24, "plucked", ("treble",), 55, 84, 4),
    "mandolin": Instrument("Mandolin", 25, "plucked", ("treble",), 55, 91, 4),
    "banjo": Instrument("Banjo", 105, "plucked", ("treble_8",), 48, 84, 5),
    "voice": Instrument("Voice", 53, "voice", ("treble", "treble_8", "bass"), 36, 88),
    "soprano": Instrument("Soprano", 52, "voice", ("treble",), 57, 88),
    "mezzo-soprano": Instrument("Mezzo-soprano", 52, "voice", ("treble",), 55, 84),
    "alto": Instrument("Alto", 52, "voice", ("treble",), 52, 79),
    "tenor": Instrument("Tenor", 52, "voice", ("treble_8",), 45, 74),
    "baritone": Instrument("Baritone", 52, "voice", ("bass",), 41, 69),
    "bass-voice": Instrument("Bass", 52, "voice", ("bass",), 36, 65),
    "violin": Instrument("Violin", 40, "bowed", ("treble",), 55, 105, 4),
    "viola": Instrument("Viola", 41, "bowed", ("alto", "treble"), 48, 93, 4),
    "cello": Instrument("Cello", 42, "bowed", ("bass", "tenor", "treble"), 36, 84, 4),
    "double-bass": Instrument("Double Bass", 43, "bowed", ("bass_8",), 23, 67, 2),
    "piccolo": Instrument("Piccolo", 72, "wind", ("treble^8",), 74, 108),
    "flute": Instrument("Flute", 73, "wind", ("treble",), 59, 98),
    "recorder": Instrument("Recorder", 74, "wind", ("treble", "treble^8"), 53, 98),
    "oboe": Instrument("Oboe", 68, "wind", ("treble",), 58, 93),
    "english-horn": Instrument("English Horn", 69, "wind", ("treble",), 52, 84, 1, _IN_F),
    "clarinet": Instrument("Clarinet in B♭", 71, "wind", ("treble",), 50, 94, 1, _IN_B_FLAT),
    "clarinet-in-a": Instrument("Clarinet in A", 71, "wind", ("treble",), 49, 93, 1, _IN_A),
    "bass-clarinet": Instrument(
        "Bass Clarinet", 71, "wind", ("treble",), 34, 79, 1, _IN_LOW_B_FLAT
    ),
    "bassoon": Instrument("Bassoon", 70, "wind", ("bass", "tenor"), 34, 76),
    "soprano-saxophone": Instrument(
        "Soprano Saxophone", 64, "wind", ("treble",), 56, 88, 1, _IN_B_FLAT
    ),
    "alto-saxophone": Instrument("Alto Saxophone", 65, "wind", ("treble",), 49, 84, 1, _IN_E_FLAT),
    "tenor-saxophone": Instrument(
        "Tenor Saxophone", 66, "wind", ("treble",), 44, 79, 1, _IN_LOW_B_FLAT
    ),
    "baritone-saxophone": Instrument(
        "Baritone Saxophone", 67, "wind", ("treble",), 36, 72, 1, _IN_LOW_E_FLAT
    ),
    "trumpet": Instrument("Trumpet in B♭", 56, "wind", ("treble",), 52, 86, 1, _IN_B_FLAT),
    "trumpet-in-c": Instrument("Trumpet in C", 56, "wind", ("treble",), 54, 88),
    "cornet": Instrument("Cornet in B♭", 56, "wind", ("treble",), 52, 84, 1, _IN_B_FLAT),
    "horn": Instrument("Horn in F", 60, "wind", ("treble", "bass"), 34, 77, 1, _IN_F),
    "trombone": Instrument("Trombone", 57, "wind", ("bass", "tenor"), 34, 77),
    "euphonium": Instrument("Euphonium", 58, "wind", ("bass",), 34, 74),
    "tuba": Instrument("Tuba", 58, "wind", ("bass",), 26, 65),
    "harmonica": Instrument("Harmonica", 22, "wind", ("treble",), 48, 98, 3),
    "melody": Instrument("Melody", 73, "wind", polyphony=2),
}
"""The instruments, by the name that ``--instrument`` takes. "melody" is any that sustains."""

PIANO = INSTRUMENTS["piano"]
MELODY = INSTRUMENTS["melody"]

_ALIASES = {
    "piano": "keyboard, keys, pianoforte, grand piano, acoustic piano",
    "guitar": "acoustic guitar, classical guitar",
    "bass": "bass guitar, electric bass",
    "voice": "vocal, vocals, singer, singing, humming",
    "mezzo-soprano": "mezzo",
    "alto": "contralto",
    "bass-voice": "basso, bass singer",
    "violin": "fiddle",
    "cello": "violoncello",
    "double-bass": "contrabass, upright bass, string bass",
    "english-horn": "cor anglais",
    "alto-saxophone": "saxophone, alto saxophone in Eb, saxophone in Eb",
    "tenor-saxophone": "tenor saxophone in Bb",
    "soprano-saxophone": "soprano saxophone in Bb",
    "baritone-saxophone": "baritone saxophone in Eb, bari saxophone",
    "bass-clarinet": "bass clarinet in Bb",
    "horn": "french horn, french horn in F",
}
"""Other names by which people know an instrument."""

_PROGRAMS = {
    "piano": (0, 1, 2, 3),
    "electric-piano": (4, 5),
    "harpsichord": (6, 7),
    "organ": (16, 17, 18, 19, 20),
    "accordion": (21, 23),
    "guitar": (24, 25),
    "electric-guitar": (26, 27, 28, 29, 30, 31),
    "bass": (32, 33, 34, 35, 36, 37, 38, 39),
    "voice": (52, 53, 54),
    "trumpet": (56, 59),
    "tuba": (58,),
}
"""The General MIDI programs that stand for an instrument, where they are several or shared."""
_OTHER_PROGRAMS: tuple[tuple[int, str, Family], ...] = (
    (8, "Celesta", "plucked"),
    (9, "Glockenspiel", "plucked"),
    (10, "Music Box", "plucked"),
    (11, "Vibraphone", "plucked"),
    (12, "Marimba", "plucked"),
    (13, "Xylophone", "plucked"),
    (14, "Bells", "plucked"),
    (15, "Dulcimer", "plucked"),
    (44, "Strings", "bowed"),
    (47, "Timpani", "plucked"),
    (48, "Strings", "bowed"),
    (55, "Orchestra", "bowed"),
    (61, "Brass", "wind"),
    (75, "Pipe", "wind"),
    (80, "Synthesizer", "wind"),
    (104, "Plucked Strings", "plucked"),
    (109, "Bagpipe", "wind"),
    (110, "Fiddle", "bowed"),
    (111, "Shehnai", "wind"),
    (112, "Percussion", "plucked"),
    (120, "Effects", "wind"),
)
"""The first program of each run of programs that have no entry in `INSTRUMENTS`, with its name."""


def _words(name: str) -> frozenset[str]:
    """Return a name's words, so that "B-flat clarinet" and "Clarinet in B♭" are the same."""
    text = unicodedata.normalize("NFKD", name.replace("♭", "b")).encode("ascii", "ignore").decode()
    text = re.sub(r"\b([be])[\W_]*flat", r"\1b", text.lower().replace("_", " "))
    words = re.findall("[a-z0-9]+", text)
    return frozenset("saxophone" if word == "sax" else word for word in words) - {"in"}


def find_instrument(text: str) -> Instrument:
    """Return the instrument of a name, in any case and word order, such as ``"Bb clarinet"``.

    Raises:
        KernscribeError: No instrument has that name. The message lists those that exist.
    """
    wanted = _words(text)
    names = [(key, key) for key in INSTRUMENTS]
    names += [(instrument.name, key) for key, instrument in INSTRUMENTS.items()]
    names += [(alias, key) for key, aliases in _ALIASES.items() for alias in aliases.split(", ")]
    for name, key in names:
        if wanted in (_words(name), _words(re.sub("[ -]", "", name))):
            return INSTRUMENTS[key]
    raise KernscribeError(
        f"there is no instrument called {text[:40]!r}; choose one of {', '.join(INSTRUMENTS)}"
    )


def list_instruments() -> dict[str, Instrument]:
    """Return every instrument, by the name that an ``instrument`` argument takes."""
    return dict(INSTRUMENTS)


def instrument_for_program(program: int) -> Instrument:
    """Return the instrument of a General MIDI program, counted from 0. It keeps that program."""
    for key, programs in _PROGRAMS.items():
        if program in programs:
            return replace(INSTRUMENTS[key], program=program)
    for instrument in INSTRUMENTS.values():
        if instrument.program == program:
            return instrument
    _, name, family = max(run for run in _OTHER_PROGRAMS if run[0] <= program)
    return Instrument(name, program, family, polyphony=8)
