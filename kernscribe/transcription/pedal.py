"""Infer a piano's sustain pedal from the notes that sound on after their keys are released."""

from collections.abc import Sequence

from kernscribe.performance import DetailedNote

_HELD = 0.15
"""A note that sounds for this many seconds after its key's release is held by the pedal."""
_TOGETHER = 0.15
"""Held notes that end within this many seconds were damped by one lift of the pedal."""
_CATCH = 0.06
"""The pedal goes down this many seconds after the note that it catches, or after its last lift."""


def infer_pedal(notes: Sequence[DetailedNote]) -> list[tuple[float, float]]:
    """Return the seconds at which the pedal went down and came up.

    A lift is where several held notes end together. One that ends alone has only died away.
    """
    held = sorted((n for n in notes if n.offset - n.release > _HELD), key=lambda n: n.offset)
    groups: list[list[DetailedNote]] = []
    for note in held:
        if groups and note.offset - groups[-1][0].offset < _TOGETHER:
            groups[-1].append(note)
        else:
            groups.append([note])
    spans: list[tuple[float, float]] = []
    for group in (group for group in groups if len(group) > 1):
        down = max(min(note.onset for note in group), spans[-1][1] if spans else 0) + _CATCH
        if (up := group[len(group) // 2].offset) > down + _HELD:
            spans.append((down, up))
    return spans
