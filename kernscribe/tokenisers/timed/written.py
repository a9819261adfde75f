"""Read a label as notes with places and lengths, and as the values in which each is written."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from kernscribe.io.kern.interpretations import kern_to_meter
from kernscribe.io.kern.labels import BARLINE, NULL, Target
from kernscribe.io.kern.tokens import kern_to_event
from kernscribe.score import Meter, Note

TICKS = 48
"""Places and lengths count this many parts of a quarter. Any finer value is rounded to them."""
_COMMON_TIME = Meter(4, 4)


class Value(NamedTuple):
    """One written note or rest.

    Attributes:
        bar: The index of its bar.
        position: Its ticks from the barline. A pickup is counted as the end of a full bar.
        place: Its ticks from the start of the label.
        length: Its ticks.
        row: The index of its row among the label's rows of notes.
        note: Its note, the lowest if it is a chord, or None for a rest.
        fermata: Whether it has a fermata.
    """

    bar: int
    position: int
    place: int
    length: int
    row: int
    note: Note | None
    fermata: bool


@lru_cache(maxsize=256)
def text_to_meter(text: str) -> Meter:
    """Read a meter such as ``3/4``. Unmeasured music counts as 4/4."""
    return kern_to_meter(f"*M{text}") or _COMMON_TIME


@lru_cache(maxsize=256)
def bar_ticks(meter: Meter) -> int:
    return max(1, round(meter.length * TICKS))


@lru_cache(maxsize=65536)
def _read_word(word: str) -> tuple[float, Note | None, bool]:
    event = kern_to_event(word)
    return float(event.duration * TICKS), event.notes[0] if event.notes else None, event.fermata


def read_values(target: Target) -> list[list[Value]]:
    """Return each part's values in order."""
    parts: list[list[Value]] = [[] for _ in range(target.voices)]
    bars = [text.strip("\n").split("\n") for text in target.label.split(BARLINE) if text.strip()]
    start = first_row = 0
    for bar, (lines, meter) in enumerate(zip(bars, target.meters, strict=True)):
        columns = list(zip(*(line.split("\t") for line in lines), strict=False))
        length = round(sum(_read_word(word)[0] for word in columns[0] if word != NULL))
        is_pickup = not bar and len(bars) > 1
        missing = max(0, bar_ticks(text_to_meter(meter)) - length) * is_pickup
        for values, words in zip(parts, columns, strict=False):
            done = 0.0
            for row, word in enumerate(words, first_row):
                if word != NULL:
                    ticks, note, fermata = _read_word(word)
                    at, done = round(done), done + ticks
                    values.append(
                        Value(bar, at + missing, start + at, round(done) - at, row, note, fermata)
                    )
        start, first_row = start + length, first_row + len(lines)
    return parts


def sounds(values: list[Value]) -> Iterator[list[Value]]:
    """Yield the values that make each note, however it is tied, and each silence."""
    group: list[Value] = []
    for value in values:
        goes_on = value.note.tied_in if value.note else group and not group[-1].note
        if group and not goes_on:
            yield group
            group = []
        group.append(value)
    if group:
        yield group


def spans(values: list[Value]) -> Iterator[list[Value]]:
    """Yield the values that write each note or silence within one bar."""
    for sound in sounds(values):
        for _, own in groupby(sound, key=lambda value: value.bar):
            yield list(own)
