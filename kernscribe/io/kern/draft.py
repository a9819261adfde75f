"""A score as its file states it, faults and all, and the findings made while cleaning it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from kernscribe.pitch import Key
from kernscribe.score import Event, Marking, Meter

Action = Literal["repair", "loss", "reduction"]
LayerId = tuple[int, int]
"""A voice, and a layer within it."""


class Finding(NamedTuple):
    """Something that cleaning changed: a fault mended, a bar lost, or a reduction made."""

    line: int
    bar: int
    action: Action
    reason: str
    detail: str


class Entry(NamedTuple):
    """An event and its line. Entries on one line sound together."""

    line: int
    event: Event


@dataclass
class DraftBar:
    """The music between two barlines, or between a barline and a label or change of meter."""

    line: int = 0
    number: int | None = None
    layers: dict[LayerId, list[Entry]] = field(default_factory=dict)
    meter: Meter | None = None
    key: Key = field(default_factory=Key)
    markings: list[tuple[int, Marking]] = field(default_factory=list)
    section: str = ""
    continues: bool = False
    """Whether it continues the bar before, with no barline between them."""
    starts_repeat: bool = False
    ends_repeat: bool = False
    after_gap: bool = False
    fault: tuple[int, str, str] | None = None
    """The line, reason and detail of the first thing in it that could not be read."""


@dataclass
class Draft:
    """What the reader found in a file."""

    source: str
    bars: list[DraftBar] = field(default_factory=list)
    voice_count: int = 0
    voice_names: dict[int, str] = field(default_factory=dict)
    references: list[tuple[str, str]] = field(default_factory=list)
    expansions: dict[str, tuple[int, list[str]]] = field(default_factory=dict)
    """Each expansion list, with its line, by name; the default list is called ``""``."""
    findings: list[Finding] = field(default_factory=list)
