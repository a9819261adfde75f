"""A corpus's ``sound`` section, from which each performance draws its own."""

import random
import re
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, NonNegativeFloat, PositiveFloat

from kernscribe.project.fingerprints import seed_for
from kernscribe.project.params import Section
from kernscribe.project.storage.tables import Record
from pipeline.corpora.repositories import Repository

RANGES = {
    22: (55, 96),  # harmonica
    40: (55, 100),  # violin
    41: (48, 88),  # viola
    42: (36, 81),  # cello
    43: (28, 62),  # double bass
    52: (38, 84),  # choir
    53: (38, 84),  # voice
    54: (38, 84),  # synthetic voice
    56: (52, 86),  # trumpet
    57: (36, 74),  # trombone
    58: (28, 62),  # tuba
    59: (52, 84),  # muted trumpet
    60: (36, 78),  # horn
    64: (54, 89),  # soprano saxophone
    65: (48, 82),  # alto saxophone
    66: (43, 77),  # tenor saxophone
    67: (36, 70),  # baritone saxophone
    68: (57, 92),  # oboe
    69: (50, 82),  # cor anglais
    70: (34, 74),  # bassoon
    71: (48, 92),  # clarinet
    72: (72, 108),  # piccolo
    73: (58, 98),  # flute
    74: (55, 96),  # recorder
    75: (58, 96),  # pan flute
    78: (62, 100),  # whistle
    110: (55, 100),  # fiddle
}
"""The range in MIDI pitches of each General MIDI program that has one. The rest may play any
part."""
_ONE_INSTRUMENT = 0.15
"""In this share of performances, all voices have one instrument, as in a choir or on an organ."""
DRUMS = 128
"""This stands in a list of programs for General MIDI's drum kit."""
SPEECH = 129
"""This stands in a list of programs for a speaker."""
SOUNDFONT = "soundfont"
SYNTHETIC = "synthetic"
"""A voice's *player* is one of these two, or the name of a sample library."""

Family = Literal["piano", "plucked", "voice", "sustaining"]
Share = Annotated[float, Field(ge=0, le=1)]
Program = Annotated[int, Field(ge=0, le=127)]
Hold = Annotated[float, Field(ge=1, le=4)]


class Style(NamedTuple):
    """How one performance departs from a machine's. docs/parameters.md describes each field."""

    rubato: float = 0
    breath: float = 0
    onset_spread: float = 0
    dynamics_db: float = 0
    vibrato_cents: float = 0
    detuning_cents: float = 0
    equaliser_db: float = 0
    room_seconds: float = 0
    noise: float = 0

    @classmethod
    def of(cls, performance: Record) -> "Style":
        return cls(*(performance[name] for name in cls._fields))


class Variety(Section):
    """The upper limit of each field of a `Style`."""

    rubato: Annotated[float, Field(ge=0, le=0.5)] = 0
    breath: Annotated[float, Field(ge=0, le=3)] = 0
    onset_spread: Annotated[float, Field(ge=0, le=0.2)] = 0
    dynamics_db: Annotated[float, Field(ge=0, le=20)] = 0
    vibrato_cents: Annotated[float, Field(ge=0, le=200)] = 0
    detuning_cents: Annotated[float, Field(ge=0, le=50)] = 0
    equaliser_db: Annotated[float, Field(ge=0, le=20)] = 0
    room_seconds: Annotated[float, Field(ge=0, le=10)] = 0
    noise: NonNegativeFloat = 0


def family_of(program: int) -> Family:
    """Return how a General MIDI program makes its sound."""
    if program < 8:
        return "piano"
    if 24 <= program < 38:
        return "plucked"
    return "voice" if 52 <= program <= 54 else "sustaining"


class Library(Repository):
    """Recorded notes, which may play any of these General MIDI `programs`.

    The regular expression `pitch` finds a note name, such as ``F#3``, ``Fs3`` or ``gb3``, or a
    number in each file's path. `transpose` is added to that, to give the MIDI pitch.
    """

    programs: Annotated[tuple[Program, ...], Field(min_length=1)]
    pitch: re.Pattern[str] = re.compile(r"([A-Ga-g][#sb]?-?[0-9])[^/]*$")
    transpose: int = 0
    held_out: bool = False
    """Whether it plays only in validation and test."""


class Rooms(Repository):
    """Impulse responses. A `share` of performances is in one, and a share of them is held out."""

    share: Share = 1
    held_out: Share = 0.15

    def draw(self, split: str, rng: random.Random) -> str | None:
        """Return the name of a room for this split, or None for a synthetic one."""
        names = _room_names(self)
        count = round(self.held_out * len(names))
        own = names[count:] if split == "train" else names[:count]
        return rng.choice(own or names) if rng.random() < self.share else None


@cache
def _room_names(rooms: Rooms) -> list[str]:
    return sorted(rooms.paths(), key=lambda name: seed_for("room", name))


class Odds(Section):
    """How often each kind of player is drawn, among those that can play a program."""

    soundfont: PositiveFloat = 1
    library: NonNegativeFloat = 1
    synthetic: NonNegativeFloat = 0


class Sound(Section):
    """A corpus's ``sound`` section. docs/parameters.md describes each key."""

    soundfont: str | Annotated[list[str], Field(min_length=1)]
    held_out_soundfont: str | None = None
    programs: Annotated[list[Program], Field(min_length=1)]
    draw_programs: bool = False
    fermata: Hold | tuple[Hold, Hold]
    variety: Variety = Variety()
    libraries: list[Library] = Field(default_factory=list)
    players: dict[Family, Odds] = Field(default_factory=dict)
    rooms: Rooms | None = None
    phone_share: Share = 0
    expression: bool = True

    def draw(
        self,
        pitches: Sequence[Sequence[int]],
        split: str,
        rng: random.Random,
        programs: list[int] | None = None,
    ) -> Record:
        """Return the sound of one performance, whose voices play these MIDI pitches.

        The voices' `programs` are drawn too, unless they are given.
        """
        fonts = [self.soundfont] if isinstance(self.soundfont, str) else self.soundfont
        if split != "train" and self.held_out_soundfont:
            fonts = [self.held_out_soundfont]
        holds = self.fermata if isinstance(self.fermata, tuple) else (self.fermata,) * 2
        if not programs:
            drawn = self._draw_programs(pitches, rng) if self.draw_programs else None
            programs = drawn or self.programs_for(len(pitches))
        sound = {
            "soundfont": rng.choice(fonts),
            "programs": programs,
            "fermata": round(rng.uniform(*holds), 3),
            **{name: round(rng.uniform(0, most), 4) for name, most in self.variety},
        }
        # A generator of its own, so that these draws move no later one.
        own = random.Random(seed_for(rng.getstate()))
        sound["players"] = [self._player(program, split, own) for program in programs]
        sound["room"] = self.rooms.draw(split, own) if self.rooms else None
        sound["phone"] = own.random() < self.phone_share
        return sound | ({"room_seconds": 0} if sound["room"] else {})

    def _player(self, program: int, split: str, rng: random.Random) -> str:
        """Draw what plays a program: the soundfont, one of the libraries, or a synthetic player."""
        if program in (DRUMS, SPEECH):
            return SOUNDFONT if program == DRUMS else SYNTHETIC
        family = family_of(program)
        able = [library for library in self.libraries if program in library.programs]
        names = [library.name for library in able if library.held_out == (split != "train")]
        names = names or [library.name for library in able if not library.held_out]
        odds = self.players.get(family, Odds())
        can_be_made = family != "piano" and (family != "sustaining" or program in RANGES)
        weights = [odds.soundfont, odds.synthetic * can_be_made]
        weights += [odds.library / len(names) for _ in names]
        return rng.choices([SOUNDFONT, SYNTHETIC, *names], weights)[0]

    def programs_for(self, voices: int) -> list[int]:
        """Spread the instruments, lowest first, over any number of voices."""
        last = len(self.programs) - 1
        if voices == 1:
            return [self.programs[last]]
        return [self.programs[round(voice * last / (voices - 1))] for voice in range(voices)]

    def _draw_programs(self, pitches: Sequence[Sequence[int]], rng: random.Random) -> list[int]:
        if rng.random() < _ONE_INSTRUMENT:
            together = [midi for part in pitches for midi in part]
            return [self._program_for(together, rng)] * len(pitches)
        return [self._program_for(part, rng) for part in pitches]

    def _program_for(self, pitches: Sequence[int], rng: random.Random) -> int:
        """Draw a program from those whose range holds the most of these pitches, or nearly."""
        held = [
            sum(low <= midi <= high for midi in pitches)
            for low, high in (RANGES.get(program, (0, 127)) for program in self.programs)
        ]
        pairs = zip(self.programs, held, strict=True)
        return rng.choice([program for program, count in pairs if count >= 0.95 * max(held)])
