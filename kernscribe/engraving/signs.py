"""What the ``**kern`` signs of an event mean on the page."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from kernscribe.durations import Quarters
from kernscribe.engraving.accidentals import signature_alter
from kernscribe.pitch import Key, fifths_to_letter
from kernscribe.score import Bar, Event, timed

Kind = Literal["trill", "mordent", "inverted mordent", "turn", "inverted turn"]

_ORNAMENTS: dict[str, tuple[Kind, int | None]] = {
    "T": ("trill", 2),
    "t": ("trill", -5),
    "M": ("mordent", -2),
    "m": ("mordent", 5),
    "W": ("inverted mordent", 2),
    "w": ("inverted mordent", -5),
    "S": ("turn", None),
    "$": ("inverted turn", None),
}
"""Each sign's kind, and the fifths from its main note to its auxiliary note if it states them."""


class PrintedOrnament(NamedTuple):
    """An ornament's sign. `alter` is the accidental that its auxiliary note needs, if any."""

    kind: Kind
    alter: int | None


def printed_ornaments(event: Event, key: Key) -> Iterator[PrintedOrnament]:
    """Yield the ornaments of an event's highest note."""
    for sign in event.ornaments if event.notes else "":
        if sign in _ORNAMENTS:
            kind, fifths = _ORNAMENTS[sign]
            letter, alter = fifths_to_letter(event.notes[-1].pitch.fifths + (fifths or 0))
            is_needed = fifths and alter != signature_alter(letter, key) and abs(alter) <= 2
            yield PrintedOrnament(kind, alter if is_needed else None)


def dynamic_changes(bars: Sequence[Bar], voice: int) -> list[list[tuple[Quarters, str]]]:
    """Return, for each bar, the offsets at which a voice's dynamic changes, with the new level."""
    changes: list[list[tuple[Quarters, str]]] = []
    level = ""
    for bar in bars:
        changes.append([])
        layers = bar.voices[voice]
        if any(event.dynamic not in ("", level) for layer in layers for event in layer):
            stated = {at: e.dynamic for x in reversed(layers) for at, e in timed(x) if e.dynamic}
            for offset, dynamic in sorted(stated.items()):
                if dynamic != level and offset < bar.length:
                    changes[-1].append((offset, level := dynamic))
    return changes
