"""Find trills: two notes a step apart, in quick alternation."""

from collections.abc import Iterator

from kernscribe.notation.ornaments.figures import (
    Context,
    MainNote,
    Speed,
    in_order,
    merged,
    played_notes,
    with_graces,
)

TRILL = Speed(0.08, 0.115, 0.75)
"""How quick the notes of a trill are."""
SHORTEST_TRILL = 5
"""A trill that does not come to rest on its main note has at least this many notes."""
_TRILL_BREAK = 0.25
"""A trill goes on through a gap of this many seconds, in which a note failed to sound."""
_TRILL_LOOKBACK = 64
"""The start of a broken trill is sought among this many notes before it."""


def with_trills(run: list[MainNote], context: Context) -> Iterator[MainNote]:
    """Yield the main notes of a run, in which each trill is one. Its ending is grace notes."""
    start = 0
    while start < len(run):
        stop = _trill_end(run, start, context)
        if stop is None:
            yield run[start]
            start += 1
            continue
        main = min(run[start : start + 2], key=lambda each: each.note.midi)
        step = abs(run[start].note.midi - run[start + 1].note.midi)
        yield merged(run[start:stop], main, "tT"[step - 1])
        ending = [each.note.midi - main.note.midi for each in run[stop : stop + 3]]
        if len(ending) == 3 and ending[0] in (-1, -2) and not ending[1]:
            yield with_graces(run[stop : stop + 3])
            stop += 3
        start = stop


def _trill_end(run: list[MainNote], start: int, context: Context) -> int | None:
    """Return the index after the trill that starts at `start`, if one does."""
    if len(run) - start < SHORTEST_TRILL:
        return None
    pair, stop = (run[start].note.midi, run[start + 1].note.midi), start + 2
    while stop < len(run) and run[stop].note.midi == pair[(stop - start) % 2]:
        stop += 1
    if run[stop - 1].note.midi == max(pair):
        stop -= 1  # A last upper note is the one to which the trill leads.
    if stop - start < SHORTEST_TRILL or max(pair) - min(pair) > 2:
        return None
    first, last = run[start].note.onset, run[stop - 1].note.onset
    gap = (last - first) / (stop - start - 1)
    return stop if TRILL.admits(gap, context.usual_gap(first, last)) else None


def join_trills(notes: list[MainNote]) -> list[MainNote]:
    """Mend the trills that a missed note broke, or that start with a longer note."""
    joined: dict[int, MainNote] = {}
    for number, main in enumerate(notes):
        if main.ornament and main.ornament.signs in ("t", "T"):
            start = [joined.pop(index) for index in _earlier_start(main, number, joined)]
            main = merged([*start, main], main, main.ornament.signs)
        joined[number] = main
    return in_order(joined.values())


def _earlier_start(trill: MainNote, number: int, earlier: dict[int, MainNote]) -> list[int]:
    """Return the indices, in order, of the earlier notes that belong to the trill at `number`."""
    pitches, onset = {note.midi for note in played_notes(trill)}, trill.note.onset
    taken: list[int] = []
    for index in range(number - 1, max(-1, number - _TRILL_LOOKBACK), -1):
        own = played_notes(earlier[index]) if index in earlier else ()
        if not own or not pitches >= {note.midi for note in own}:
            continue
        if onset - own[-1].onset > _TRILL_BREAK:
            break
        taken.insert(0, index)
        onset = own[0].onset
        if len(own) > 1:
            return taken
    # No trill came before, so only one stroke of the main note can belong to this one.
    return taken if len(taken) == 1 and earlier[taken[0]].note.midi == trill.note.midi else []
