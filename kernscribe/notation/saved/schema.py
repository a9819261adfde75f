"""What a saved transcription of version 1 holds. This is released, so it never changes."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Any, Literal, NotRequired

from pydantic import AfterValidator, ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict  # Before Python 3.12, pydantic needs this one.

from kernscribe.instruments import Clef, Family
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.io.kern.tokens import ORNAMENTS
from kernscribe.notation.barlines import QUARTER
from kernscribe.notation.document import Origin
from kernscribe.notation.document.beat_map import Barline
from kernscribe.pitch import name_to_pitch
from kernscribe.score import Meter

MAX_NOTES = 400_000
MAX_BARS = 100_000
MAX_PARTS = 1000
_LATEST = 1e6
"""No time is later than this many seconds."""


@lru_cache(maxsize=65536)
def _ticks(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,12}(/[1-9][0-9]{0,6})?", text):
        raise ValueError('a number of quarters is written like "3" or "3/2"')
    if (ticks := Fraction(text) * QUARTER).denominator > 1:
        raise ValueError(f"{text} quarters is no note value")
    return int(ticks)


def _meter(text: str) -> Meter:
    if not (match := re.fullmatch(r"([1-9][0-9]{0,3})/(1|2|4|8|16|32|64|128|256)", text)):
        raise ValueError('a meter is written like "3/4"')
    return Meter(int(match[1]), int(match[2]))


# These three are text in the file, and are read as ticks, a `Pitch` and a `Meter`.
Ticks = Annotated[Any, AfterValidator(lambda text: _ticks(str(text)))]
NamedPitch = Annotated[Any, AfterValidator(lambda text: name_to_pitch(str(text)))]
NamedMeter = Annotated[Any, AfterValidator(lambda text: _meter(str(text)))]
Second = Annotated[float, Field(ge=0, le=_LATEST)]
Midi = Annotated[int, Field(ge=0, le=127)]
Count = Annotated[int, Field(ge=0, le=10**9)]
Small = Annotated[int, Field(ge=-48, le=48)]
Text = Annotated[str, Field(max_length=500)]

_closed = with_config(ConfigDict(extra="forbid", allow_inf_nan=False))


@_closed
class Sound(TypedDict):
    id: Count
    onset: Second
    offset: Second
    midi: Midi
    velocity: Midi
    cents: NotRequired[Annotated[int | float, Field(ge=-1200, le=1200)]]
    drift: NotRequired[Small]


@_closed
class Note(TypedDict):
    id: Count
    pitch: NamedPitch
    place: Ticks
    length: Ticks
    part: NotRequired[Count]
    staff: NotRequired[Count]
    voice: NotRequired[Count]
    fixed: NotRequired[list[Literal["pitch", "place", "length", "staff", "ornament"]]]
    signs: NotRequired[Annotated[str, Field(pattern=f"^[{re.escape(''.join(ORNAMENTS))}]{{0,8}}$")]]
    graces: NotRequired[Annotated[list[NamedPitch], Field(max_length=64)]]
    is_ornamented: NotRequired[bool]
    seconds: NotRequired[tuple[Second, Second]]
    played: Annotated[list[Sound], Field(min_length=1)]


@_closed
class Instrument(TypedDict):
    name: Text
    program: Midi
    family: Family
    clefs: tuple[Clef, ...]
    lowest: Midi
    highest: Midi
    polyphony: Count
    transposition: tuple[Small, Small]
    staves: Literal[1, 2]


@_closed
class Part(TypedDict):
    instrument: Instrument | None
    name: Text
    dynamics: tuple[tuple[Ticks, Literal["ppp", "pp", "p", "mp", "mf", "f", "ff", "fff"]], ...]
    pedal: tuple[tuple[Second, Second], ...]


@_closed
class Key(TypedDict):
    place: Ticks
    sharps: Annotated[int, Field(ge=-7, le=7)]
    tonic: Annotated[int, Field(ge=-8, le=12)] | None
    minor: bool


@_closed
class ChosenValues(TypedDict):
    part: Count
    place: Ticks
    values: tuple[Ticks, ...]


@_closed
class Bar(TypedDict):
    meter: NamedMeter
    barline: NotRequired[Barline]


@_closed
class BeatMap(TypedDict):
    start: Ticks
    stop: Annotated[Any, AfterValidator(lambda text: text if text is None else _ticks(str(text)))]
    tempos: Annotated[
        tuple[tuple[Ticks, Annotated[int | float, Field(ge=1, le=MAX_TEMPO)]], ...],
        Field(min_length=1),
    ]
    fermatas: list[tuple[Ticks, Count | None]]
    bars: Annotated[list[Bar], Field(min_length=1, max_length=MAX_BARS)]
    times: Annotated[
        tuple[tuple[Ticks, Annotated[float, Field(ge=-_LATEST, le=_LATEST)]], ...],
        Field(min_length=1),
    ]


@_closed
class Options(TypedDict, total=False):
    start: float
    end: float
    tempo: int | float
    meter: Text
    pickup: Text
    key: Text
    transpose: int
    concert_pitch: bool
    literal: bool
    title: Text
    steady: bool


@_closed
class File(TypedDict):
    format: str
    version: int
    options: Options
    edits: tuple[dict[str, Any], ...]
    origin: Origin
    is_heard: bool
    has_velocities: bool
    keeps_meters: bool
    keeps_keys: bool
    next_id: Count
    parts: Annotated[list[Part], Field(min_length=1, max_length=MAX_PARTS)]
    keys: Annotated[list[Key], Field(min_length=1)]
    pedal_marks: tuple[tuple[Ticks, bool], ...]
    chosen_values: list[ChosenValues]
    beat_map: BeatMap
    notes: Annotated[list[Note], Field(min_length=1, max_length=MAX_NOTES)]


ADAPTER = TypeAdapter(File)
