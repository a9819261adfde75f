"""Lists of beats: beat_this's ``.beats``, and the labels of Audacity and Sonic Visualiser."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.places import places_to_seconds
from kernscribe.io.seconds import parse_seconds
from kernscribe.io.text import bytes_to_text, read_bytes
from kernscribe.score import ZERO, Score

MAX_TAPS = 100_000
"""A file with more beats than this is refused."""
LATEST_TAP = 24 * 3600
"""A tap at a later second than this is refused. It is likely to count samples."""
_BAR_AND_BEAT = re.compile(r"[0-9]{1,6}[.,:|]([0-9]{1,3})")
_DOWNBEAT = re.compile(r"(db|d|down ?beat|bar|measure)\b.*", re.IGNORECASE)
_NO_BEAT = re.compile(r'[\s,;"]*$|\\|#(?![A-Z/0]+[!?]?([\s,;]|$))|sep=')
"""An empty row, Audacity's second line of a label, or a comment that is no spreadsheet's error."""
_LONGEST_BAR = 64
"""A label above this counts something other than the beats of a bar."""


class Tap(NamedTuple):
    """A beat's second, and its number in the bar: 1 on a downbeat, or 0 if that is not known."""

    second: float
    number: int = 0


def score_to_beats(score: Score) -> str:
    """Return a line for each beat up to the end of the last note: its second, a tab, its number."""
    places, numbers, start, last = [], [], ZERO, ZERO
    for index, bar in enumerate(score.bars):
        length, beat = (bar.meter.length, bar.meter.beat) if bar.meter else (bar.length,) * 2
        missing = max(ZERO, length - bar.length) if index == 0 and len(score.bars) > 1 else ZERO
        for count in range(-(-missing // beat), -(-(missing + bar.length) // beat)):
            places.append(start + count * beat - missing)
            numbers.append(count + 1)
        for layer in (layer for voice in bar.voices for layer in voice):
            while layer and not layer[-1].notes:
                layer = layer[:-1]
            last = max(last, start + sum(event.duration for event in layer)) if layer else last
        start += bar.length
    seconds = places_to_seconds(score, [float(p) for p in places if p < last]).round(3).tolist()
    # Rests before the first note may lie before the recording starts, and so share its second 0.
    rows = zip(pairwise([*seconds, float("inf")]), numbers, strict=False)
    return "".join(f"{at:.3f}\t{number}\n" for (at, after), number in rows if at < after)


def read_beats(path: Path) -> list[Tap]:
    """Return a file's taps in order.

    Raises:
        ScoreError: The file is unreadable, past a limit, or not a list of at least two beats.
    """
    return parse_beats(bytes_to_text(read_bytes(path)), str(path))


def parse_beats(text: str, source: str) -> list[Tap]:
    """Read a text as `read_beats` does. `source` names it."""
    rows = sorted(dict(_rows(text, source)).items())
    if len(rows) < 2:
        raise ScoreError(source, 0, "holds fewer than two beats")
    numbers = _numbers([label for _, label in rows])
    return [Tap(second, number) for (second, _), number in zip(rows, numbers, strict=True)]


def _rows(text: str, source: str) -> Iterator[tuple[float, str]]:
    """Yield each tap's second and label."""
    lines = [
        (number, line)
        for number, raw in enumerate(text.split("\n"), 1)
        if not _NO_BEAT.match(line := raw.rstrip().lstrip(" "))
    ]
    if len(lines) > MAX_TAPS:
        raise ScoreError(source, 0, f"has more than the limit of {MAX_TAPS:,} beats")
    if lines and re.match(r'"?(time|start|sec)', lines[0][1], re.IGNORECASE):
        del lines[0]
    separator = _separator([line for _, line in lines])
    table = [[word.strip().strip('"') for word in line.split(separator)] for _, line in lines]
    seconds = [_second(words[0], source, n) for (n, _), words in zip(lines, table, strict=True)]
    # In Audacity's labels, the second column is where each one ends.
    has_ends = all(_is_end(words[1:2], at) for words, at in zip(table, seconds, strict=True))
    for second, words in zip(seconds, table, strict=True):
        yield second, next((word for word in words[1 + has_ends :][::-1] if word), "")


def _separator(lines: list[str]) -> str | None:
    """Return what parts the columns. A comma may instead be the decimal sign."""
    for separator in "\t;":
        if any(separator in line for line in lines):
            return separator
    is_decimal = all(re.fullmatch(r"[0-9:]+(,[0-9]+)?( .*)?", line) for line in lines)
    return "," if not is_decimal and any(re.match(r"[^ ,]+ *,", line) for line in lines) else None


def _second(word: str, source: str, line: int) -> float:
    try:
        second = parse_seconds(word)
    except ValueError as error:
        raise ScoreError(source, line, str(error)) from None
    if not 0 <= second <= LATEST_TAP:
        raise ScoreError(source, line, f"a beat must be at 0 to {LATEST_TAP:,} seconds, not {word}")
    return second


def _is_end(words: list[str], start: float) -> bool:
    """Return whether a column holds a time with two decimals or more, or the very start."""
    if not words or not re.fullmatch(r"[0-9]{1,6}([.,][0-9]{1,30})?", words[0]):
        return False
    end = parse_seconds(words[0])
    return end == start or (end > start and bool(re.search(r"[.,][0-9]{2}", words[0])))


def _numbers(labels: list[str]) -> list[int]:
    """Return each label's number in its bar. Labels that only count upwards give none."""
    if any(_DOWNBEAT.fullmatch(label) for label in labels):
        return [int(bool(_DOWNBEAT.fullmatch(label))) for label in labels]
    if all(re.fullmatch(r"[0-9]{1,6}[.,]0+", label) for label in labels):
        labels = [re.split("[.,]", label)[0] for label in labels]
    numbers = []
    for label in labels:
        match = _BAR_AND_BEAT.fullmatch(label) or re.fullmatch(r"([0-9]{1,6})", label)
        numbers.append(int(match[1]) if match else 0)
    is_counter = all(0 < a < b for a, b in pairwise(numbers)) and labels[0].isdigit()
    if is_counter or max(numbers) > _LONGEST_BAR or 1 not in numbers:
        return [0] * len(labels)
    return numbers
