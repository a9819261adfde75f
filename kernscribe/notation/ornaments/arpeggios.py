"""Find rolled and strummed chords."""

from collections.abc import Iterator
from itertools import pairwise

from kernscribe.instruments import Instrument
from kernscribe.io.kern.tokens import ARPEGGIO
from kernscribe.notation.ornaments.figures import (
    MAIN_NOTE,
    TOGETHER,
    Context,
    MainNote,
    Ornament,
    Speed,
)

_ROLL = Speed(0.03, 0.09, 0.3)
"""How quick the notes of a rolled chord are."""
_ROLL_BEAT = 0.3
"""A rolled chord's beat is taken to come this share of the way from its first note to its last."""
_AUDIBLE_ROLL = 0.075
"""A chord on a keyboard gets an arpeggio's sign if it is spread over this many seconds."""
_AUDIBLE_STRUM = 0.16
"""The same for other instruments, on which every chord is spread a little."""


def line_up_rolls(
    notes: list[MainNote], context: Context, instrument: Instrument
) -> Iterator[MainNote]:
    """Yield the notes with each rolled chord's on one onset. A slow roll upwards gets a sign."""
    spread = _AUDIBLE_ROLL if instrument.family == "keyboard" else _AUDIBLE_STRUM
    start = 0
    for stop in range(1, len(notes) + 1):
        if (
            stop < len(notes)
            and notes[stop].note.onset - notes[stop - 1].note.onset <= _ROLL.at_most
        ):
            continue
        group, start = notes[start:stop], stop
        wait = notes[stop].note.onset - group[-1].note.onset if stop < len(notes) else 1.0
        first, last = group[0].note.onset, group[-1].note.onset
        rises = last - first >= _AUDIBLE_ROLL and _is_roll(group, wait, context, 1)
        is_strum = instrument.family == "plucked" and _is_roll(group, wait, context, -1)
        if not (rises or is_strum):
            yield from group
            continue
        for note, source, _ in group:
            ornament = Ornament(ARPEGGIO * (rises and last - first >= spread), (), (note,))
            yield MainNote(
                note._replace(onset=first + _ROLL_BEAT * (last - first)), source, ornament
            )


def _is_roll(group: list[MainNote], wait: float, context: Context, direction: int) -> bool:
    """Return whether quick notes go up (`direction` 1) or down (-1) a chord, and are held."""
    if not 3 <= len(group) <= 10 or any(main.ornament for main in group):
        return False
    notes = [main.note for main in group]
    first, last = notes[0].onset, notes[-1].onset
    gaps = [b.onset - a.onset for a, b in pairwise(notes)]
    is_in_order = all(
        b.midi - a.midi >= 2 and direction * (b.onset - a.onset) > -TOGETHER / 2
        for a, b in pairwise(sorted(notes, key=lambda note: note.midi))
    )
    is_even = sum(gap > TOGETHER / 2 for gap in gaps) >= 2
    held = sum(note.offset > last for note in notes[:-1]) >= len(gaps) / 2
    gap = (last - first) / len(gaps)
    is_quick = wait > MAIN_NOTE * gap and _ROLL.admits(gap, context.usual_gap(first, last))
    return is_in_order and is_even and held and is_quick
