"""A corpus's ``sound`` section, from which each performance draws its own."""

import random
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from pydantic import Field, NonNegativeFloat

from kernscribe.project.params import Section
from kernscribe.project.storage.tables import Record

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


class Sound(Section):
    soundfont: str | Annotated[list[str], Field(min_length=1)]
    held_out_soundfont: str | None = None
    programs: Annotated[list[Program], Field(min_length=1)]
    draw_programs: bool = False
    fermata: Hold | tuple[Hold, Hold]
    variety: Variety = Variety()

    def draw(self, pitches: Sequence[Sequence[int]], split: str, rng: random.Random) -> Record:
        """Return the sound of one performance, whose voices play these MIDI pitches."""
        fonts = [self.soundfont] if isinstance(self.soundfont, str) else self.soundfont
        if split != "train" and self.held_out_soundfont:
            fonts = [self.held_out_soundfont]
        holds = self.fermata if isinstance(self.fermata, tuple) else (self.fermata,) * 2
        drawn = self._draw_programs(pitches, rng) if self.draw_programs else None
        return {
            "soundfont": rng.choice(fonts),
            "programs": drawn or self.programs_for(len(pitches)),
            "fermata": round(rng.uniform(*holds), 3),
            **{name: round(rng.uniform(0, most), 4) for name, most in self.variety},
        }

    def programs_for(self, voices: int) -> list[int]:
        """Spread the instruments, lowest first, over any number of voices."""
        last = len(self.programs) - 1
        if voices == 1:
            return [self.programs[last]]
        return [self.programs[round(voice * last / (voices - 1))] for voice in range(voices)]

    def _draw_programs(self, pitches: Sequence[Sequence[int]], rng: random.Random) -> list[int]:
        if rng.random() < _ONE_INSTRUMENT:
            return [self._program_for([midi for part in pitches for midi in part], rng)] * len(
                pitches
            )
        return [self._program_for(part, rng) for part in pitches]

    def _program_for(self, pitches: Sequence[int], rng: random.Random) -> int:
        """Draw a program from those whose range holds the most of these pitches, or nearly."""
        held = [
            sum(low <= midi <= high for midi in pitches)
            for low, high in (RANGES.get(program, (0, 127)) for program in self.programs)
        ]
        pairs = zip(self.programs, held, strict=True)
        return rng.choice([program for program, count in pairs if count >= 0.95 * max(held)])
