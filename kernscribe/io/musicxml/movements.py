"""Find where movements start in a MusicXML file, which has no element for them."""

import re
from xml.etree.ElementTree import Element

from kernscribe.io.musicxml.directions import read_tempo, read_words

_HEADING = re.compile(
    r"(?:(?:No\.?|Nr\.?|Movement|Mvt\.?|Satz) ?(?:[IVX]+|[0-9]+)|[IVX]+)(?:[.:]|$)"
)
_GOES_ON = re.compile(r"\b(fine|trio|coda|var(iation|iazione|iatio)?|minore|maggiore)\b", re.I)
_ENOUGH = 3
"""The evidence that a new movement needs. Restarted bar numbers and a heading such as ``II.`` each
count 2. A final barline, a time signature, and a tempo on a new system each count 1."""


def measure_number(measure: Element) -> int | None:
    """Return a measure's number; ``12a`` is 12, and ``X1`` has none."""
    match = re.match(r"\s*([0-9]{1,6})", measure.get("number", ""))
    return int(match[1]) if match else None


def movement_starts(measures: list[list[Element]]) -> list[int]:
    """Return the index of each movement's first measure, given each measure in every part."""
    numbers = [measure_number(elements[0]) for elements in measures]
    starts, last = [0], None
    for index in range(1, len(measures)):
        last = numbers[index - 1] if numbers[index - 1] is not None else last
        restarts = _restarts(last, numbers[index : index + 2])
        if restarts or measures[index][0].find("attributes/time") is not None:
            before, after = measures[index - 1], measures[index]
            if _evidence(before, after, restarts=restarts) >= _ENOUGH:
                starts.append(index)
    return starts


def _restarts(last: int | None, following: list[int | None]) -> bool:
    """Whether the numbers start again at 0 or 1 after `last`, and count on from there."""
    first = following[0]
    if last is None or first is None or first > min(1, last):
        return False
    return (following[-1] or 0) <= 2 and (first < last or following[-1] == first + 1)


def _evidence(before: list[Element], after: list[Element], *, restarts: bool) -> int:
    closing, opening = _words(before), _words(after)
    has_heading = any(_HEADING.match(words) for words in opening)
    if not has_heading and any(_GOES_ON.search(words) for words in opening):
        return 0  # A trio or a variation may restart its numbers, but is no movement.
    is_final = any(
        barline.findtext("bar-style") == "light-heavy" and barline.find("repeat") is None
        for barline in before[0].findall("barline")
    ) and not any(_GOES_ON.fullmatch(words.strip(". ")) for words in closing)
    has_meter = after[0].find("attributes/time") is not None
    breaks = (p.get(name) for p in after[0].iter("print") for name in ("new-system", "new-page"))
    has_tempo = "yes" in breaks and any(read_tempo(measure) for measure in after)
    return 2 * restarts + 2 * has_heading + is_final + has_meter + has_tempo


def _words(measure: list[Element]) -> list[str]:
    """Return the words of each direction in a measure."""
    directions = [direction for element in measure for direction in element.iter("direction")]
    return [words for direction in directions if (words := read_words(direction))]
