"""Guess how heard notes are written, after Cogliati, Temperley and Duan (2016).

1. `mains` reduces each ornament to its main note.
2. `kernscribe.notation.rhythm`, or a sequencer's grid, gives the beat map and each note's place.
3. `writing` gives each note its staff, voice and length, and adds dynamics and pedal marks.
4. `naming` finds the keys, and spells the pitches.

Whatever the user has fixed of a note is kept.
"""

from collections.abc import Iterator
from dataclasses import replace

from kernscribe.notation.barlines import QUARTER, quarters_to_ticks
from kernscribe.notation.document import Document, Origin, in_order
from kernscribe.notation.guessing.mains import main_notes, timed_notes
from kernscribe.notation.guessing.naming import with_keys
from kernscribe.notation.guessing.writing import (
    rhythm_to_beat_map,
    with_dynamics,
    with_pedal_marks,
    write_notes,
)
from kernscribe.notation.hints import Hints
from kernscribe.notation.rhythm.placement import Rhythm, estimate_rhythm, estimate_rhythms
from kernscribe.notation.sequenced.grid import Grid


class Guesser:
    """Makes documents of some notes, under any hints.

    Args:
        heard: A document, of which only the parts, the sounds and the user's edits of notes count.
        grid: The bars and keys of a sequencer's file, if the notes are to keep them.
    """

    def __init__(self, heard: Document, grid: Grid | None = None) -> None:
        origin = Origin.GRID if grid else Origin.PERFORMANCE
        self._heard, self._grid = replace(heard, origin=origin, chosen_values=()), grid
        mains = main_notes(heard, ornaments=not grid)
        self._mains, self._played = timed_notes(mains, is_exact=bool(grid))
        self._last: tuple[Hints, Document] | None = None

    def best(self, hints: Hints) -> Document:
        """Return the likeliest document in which each hint holds."""
        wanted, last, grid = replace(hints, key=None), self._last, self._grid
        if last is None or last[0] != wanted:  # A new key needs no new rhythm.
            rhythm = (grid.rhythm if grid else estimate_rhythm)(self._played, hints)
            last = self._last = wanted, self._written(rhythm)
        return with_keys(last[1], hints.key, stated=grid.keys(hints) if grid else ())

    def alternatives(self, hints: Hints, count: int) -> Iterator[tuple[Document, Hints]]:
        """Yield up to `count` readings of a performance, each with the hints that give it."""
        for rhythm, own in estimate_rhythms(self._played, hints, count):
            yield with_keys(self._written(rhythm), own.key), own

    def likely_hints(self, hints: Hints, count: int) -> list[Hints]:
        """Return the hints of the `alternatives` that keep to one meter."""
        found = (own for _, own in estimate_rhythms(self._played, hints, count))
        return [own for own in found if own.tempo and own.meter and own.pickup is not None]

    def _written(self, rhythm: Rhythm) -> Document:
        document = replace(self._heard, beat_map=rhythm_to_beat_map(rhythm))
        placed = [
            (self._mains[note.index], quarters_to_ticks(note.onset), note.release * QUARTER)
            for note in rhythm.notes
        ]
        notes = write_notes(document, placed, rhythm.pulse.tactus, is_exact=bool(self._grid))
        beat_map = document.beat_map.until(max(note.end for note in notes))
        document = replace(document, notes=in_order(notes), beat_map=beat_map)
        return with_pedal_marks(with_dynamics(document))
