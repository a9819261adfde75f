"""Find the ornaments of a few notes: mordents, turns, short trills and grace notes."""

from itertools import pairwise

from kernscribe.notation.ornaments.figures import (
    MAIN_NOTE,
    TOGETHER,
    Context,
    MainNote,
    Speed,
    merged,
    with_graces,
)
from kernscribe.notation.ornaments.trills import TRILL
from kernscribe.notation.rhythm.chords import GAP

_MORDENT = Speed(0.05, 0.11, 0.55)
"""How quick the notes of a mordent are."""
_TURN = Speed(0.075, 0.11, 0.55)
"""How quick the notes of a turn are."""
_GRACE = Speed(0.045, 0.11, 0.4)
"""How quick a single grace note is."""
_GRACE_GROUP = Speed(0.04, 0.09, 0.3)
"""How quick two or three grace notes are."""
_SHORTEST_MAIN = 0.1
"""The note after a grace note is held for more than this many seconds."""
_SOFTER_MAIN = 12
"""Its velocity is at most this much lower than the grace note's."""


def short_ornament(run: list[MainNote], context: Context) -> MainNote | None:
    """Return the main note of a run that is a mordent, a turn, a short trill or grace notes."""
    first, last = run[0].note, run[-1].note
    gap = (last.onset - first.onset) / (len(run) - 1)
    if gap > TRILL.at_most or context.wait(last) < MAIN_NOTE * gap:
        return None
    steps = [each.note.midi - last.midi for each in run[:-1]]
    shape = [(step > 0) - (step < 0) for step in steps] if max(map(abs, steps)) <= 2 else []
    usual = context.usual_gap(first.onset, last.onset)
    if shape in ([0, 1], [0, -1]) and _MORDENT.admits(gap, usual):
        return merged(run, run[-1], {1: "w", 2: "W", -1: "m", -2: "M"}[steps[1]])
    if shape in ([1, 0, 1], [0, 1, 0, 1]) and TRILL.admits(gap, usual):
        return merged(run, run[-1], "tT"[steps[-1] - 1])
    if shape[-3:] in ([1, 0, -1], [-1, 0, 1]) and not any(shape[:-3]) and _TURN.admits(gap, usual):
        return merged(run, run[-1], "S" if shape[-1] < 0 else "$")
    speed = _GRACE if len(run) == 2 else _GRACE_GROUP
    if len(run) <= 4 and _are_graces(run, gap) and speed.admits(gap, usual):
        return with_graces(run)
    return None


def _are_graces(run: list[MainNote], gap: float) -> bool:
    """Return whether quick notes lead to the last one, and are neither a slip nor a loose chord."""
    *quick, main = (each.note for each in run)
    is_main = main.offset - main.onset > max(_SHORTEST_MAIN, MAIN_NOTE * gap)
    is_heard = main.velocity >= max(note.velocity for note in quick) - _SOFTER_MAIN
    is_melodic = all(
        abs(a.midi - b.midi) <= 2 or (a.offset < b.onset + gap and gap > GAP)
        for a, b in pairwise([*quick, main])
    )
    is_let_go = quick[0].offset < (main.onset + main.offset) / 2 or gap > 2 * TOGETHER
    return is_main and is_heard and is_melodic and is_let_go
