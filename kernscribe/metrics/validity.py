"""Ask an independent parser, music21's, whether ``**kern`` text is a score with full bars."""

import contextlib
import io
import warnings
from fractions import Fraction

from music21 import stream
from music21.humdrum.spineParser import HumdrumDataCollection


def is_valid(kern: str) -> bool:
    """Return whether music21 reads every token, and every voice fills every bar.

    A bar is full when it lasts as long as its time signature, if the text has one, and as long in
    all voices. The first bar may be a pickup, and the last may end early.
    """
    parts = bar_lengths(kern)
    if not parts or not parts[0] or any(part != parts[0] for part in parts):
        return False
    ends = (0, len(parts[0]) - 1)
    return all(
        full is None or length == full or (index in ends and length < full)
        for index, (length, full) in enumerate(parts[0])
    )


def bar_lengths(kern: str) -> list[list[tuple[Fraction, Fraction | None]]]:
    """Return each voice's bars as music21 reads them, or nothing if it complains."""
    complaints = io.StringIO()
    try:
        with warnings.catch_warnings(), contextlib.redirect_stderr(complaints):
            warnings.simplefilter("ignore")
            collection = HumdrumDataCollection(kern)
            collection.parse()
    except Exception:  # Whatever it raises, it has not accepted the text.
        return []
    parts = collection.stream.getElementsByClass(stream.Part)
    return [] if complaints.getvalue() else [_bars(part) for part in parts]


def _bars(part: stream.Part) -> list[tuple[Fraction, Fraction | None]]:
    """Return each bar's length, and its time signature's."""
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
