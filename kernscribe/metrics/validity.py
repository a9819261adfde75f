"""Ask an independent parser, music21's, whether ``**kern`` text is a score with full bars."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

from music21 import meter, stream
from music21.humdrum import spineParser

Bars = list[tuple[Fraction, Fraction | None]]
"""Each bar's length, and its time signature's."""

_SPINE_PATHS = {"*^", "*v", "*x", "*+", "*-"}
"""These tokens split, join, exchange, add or end spines."""


def is_valid(kern: str) -> bool:
    """Return whether music21 reads every token, and every voice fills every bar.

    A bar is full when it lasts as long as its time signature, if the text has one, and as long in
    all voices. The first bar may be a pickup, and the last may end early.
    """
    parts = plain_bar_lengths(kern) or bar_lengths(kern)
    if not parts or not parts[0] or any(part != parts[0] for part in parts):
        return False
    ends = (0, len(parts[0]) - 1)
    return all(
        full is None or length == full or (index in ends and length < full)
        for index, (length, full) in enumerate(parts[0])
    )


def plain_bar_lengths(kern: str) -> list[Bars] | None:
    """Return what `bar_lengths` would, many times faster, or None if the text is not plain.

    A plain text is a full table of single notes and rests, in ``**kern`` spines that never split.
    music21 then reads each distinct token once, and builds no score.
    """
    lines = [line.split("\t") for line in kern.removesuffix("\n").split("\n")]
    if len(lines) < 3 or set(map(len, lines)) != {len(lines[0])}:
        return None
    if set(lines[0]) != {"**kern"} or set(lines[-1]) != {"*-"}:
        return None
    openings = ({token[:1] for token in line} for line in lines)
    if any(len(signs) > 1 and signs & {"=", "*"} for signs in openings):  # A mixed line.
        return None
    parts = []
    for spine in zip(*lines[1:-1], strict=True):
        bars: Bars = []
        length, full = Fraction(0), None
        for token in (*spine, "="):
            if token.startswith("="):
                bars += [(length, full)] * bool(length)
                length = Fraction(0)
            elif token != ".":
                if (read := _read_token(token)) is None or (read[1] and length):
                    return None
                length, full = length + read[0], read[1] or full
        parts.append(bars)
    return parts[::-1]


@lru_cache(maxsize=65536)
def _read_token(token: str) -> tuple[Fraction, Fraction | None] | None:
    """Return a token's length, and the bar's if it is a time signature. None is for any doubt."""
    if token in _SPINE_PATHS or " " in token or token.startswith(("!", "**")):
        return None
    with _complaints() as complaints:
        if not token.startswith("*"):
            read = Fraction(spineParser.hdStringToNote(token).quarterLength), None
        elif isinstance(sign := spineParser.kernTandemToObject(token), meter.TimeSignature):
            return Fraction(0), Fraction(sign.barDuration.quarterLength)
        else:
            read = Fraction(0), None
    return None if complaints.getvalue() else read


def bar_lengths(kern: str) -> list[Bars]:
    """Return each voice's bars as music21 reads them, top voice first; nothing if it complains."""
    with _complaints() as complaints:
        collection = spineParser.HumdrumDataCollection(kern)
        collection.parse()
    if complaints.getvalue():
        return []
    return [_bars(part) for part in collection.stream.getElementsByClass(stream.Part)]


@contextlib.contextmanager
def _complaints() -> Iterator[io.StringIO]:
    """Collect what music21 prints or raises."""
    complaints = io.StringIO()
    try:
        with warnings.catch_warnings(), contextlib.redirect_stderr(complaints):
            warnings.simplefilter("ignore")
            yield complaints
    except Exception as error:  # Whatever it raises, it has not accepted the text.
        complaints.write(repr(error))


def _bars(part: stream.Part) -> Bars:
    bars, full = [], None
    # With no barline before them, the first notes lie in the part itself.
    for container in (part, *part.getElementsByClass(stream.Measure)):
        for signature in container.getElementsByClass("TimeSignature"):
            full = Fraction(signature.barDuration.quarterLength)
        layers = [*container.getElementsByClass(stream.Voice), container]
        lengths = (sum(Fraction(e.quarterLength) for e in layer.notesAndRests) for layer in layers)
        if length := max(lengths):
            bars.append((Fraction(length), full))
    return bars
