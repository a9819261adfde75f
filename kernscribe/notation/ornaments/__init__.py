"""Find the trills, mordents, turns, grace notes and arpeggios of a performance.

This is done in seconds, before the rhythm is estimated, so that the search for the beat sees only
the main notes. An ornament is told from measured notes by its shape, and by being quick both in
itself and beside the music around it.
"""

from collections.abc import Sequence

from kernscribe.instruments import Instrument
from kernscribe.notation.ornaments.arpeggios import line_up_rolls
from kernscribe.notation.ornaments.figures import TOGETHER, Context, MainNote, in_order
from kernscribe.notation.ornaments.short import short_ornament
from kernscribe.notation.ornaments.trills import SHORTEST_TRILL, join_trills, with_trills
from kernscribe.performance import PlayedNote

__all__ = ["MainNote", "find_ornaments", "plain_notes"]

_LONGEST_STEP = 0.17
"""No note of an ornament comes more than this many seconds after the one before."""
_WIDEST_GRACE = 4
"""A grace note lies at most this many semitones from the note that follows it."""


def plain_notes(notes: Sequence[PlayedNote]) -> list[MainNote]:
    """Return every note as a main note, in order of onset."""
    return sorted(MainNote(note, source) for source, note in enumerate(notes))


def find_ornaments(notes: Sequence[PlayedNote], instrument: Instrument) -> list[MainNote]:
    """Return the main notes in order of onset. Each note played is one, or is in one's ornament."""
    plain = plain_notes(notes)
    runs, context = _runs(plain), Context(plain)
    short = [run for run in runs if len(run) <= SHORTEST_TRILL]
    found = [m for run in runs if len(run) > SHORTEST_TRILL for m in with_trills(run, context)]
    # A long trill is no measure of how quick the music is, so the short ornaments come second.
    context = Context(in_order([*found, *(main for run in short for main in run)]))
    for run in short:
        ornament = short_ornament(run, context) if len(run) > 1 else None
        found += [ornament] if ornament else with_trills(run, context)
    found = join_trills(in_order(found))
    if instrument.polyphony > 2:
        found = in_order(line_up_rolls(found, context, instrument))
    return found


def _runs(notes: list[MainNote]) -> list[list[MainNote]]:
    """Chain the notes that follow each other quickly by small intervals. Most stay alone."""
    runs: list[list[MainNote]] = []
    active: list[list[MainNote]] = []
    for main in notes:
        onset, _, midi, _ = main.note
        active = [run for run in active if onset - run[-1].note.onset <= _LONGEST_STEP]
        near = [
            run
            for run in active
            if 0 < abs(midi - run[-1].note.midi) <= _WIDEST_GRACE
            and onset - run[-1].note.onset > TOGETHER
        ]
        if near:
            min(near, key=lambda run: abs(midi - run[-1].note.midi)).append(main)
        else:
            runs.append([main])
            active.append(runs[-1])
    return runs
