"""Give a document its key signatures, and spell its notes."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from kernscribe.durations import Quarters
from kernscribe.notation.barlines import QUARTER, quarters_to_ticks, ticks_to_quarters
from kernscribe.notation.document import Document
from kernscribe.notation.guessing.writing import pulse_at
from kernscribe.notation.pitch.keys import plan_keys
from kernscribe.notation.pitch.spelling import spell, spell_grace_note
from kernscribe.notation.placed import QuantisedNote
from kernscribe.notation.rhythm.harmony import estimate_roots
from kernscribe.pitch import Key, Pitch


def with_keys(
    document: Document,
    key: Key | None,
    *,
    stated: Sequence[tuple[Quarters, Key]] = (),
    bar: int = 0,
) -> Document:
    """Return the document with new signatures and spellings from the bar of some index on.

    Args:
        document: The document. A spelling that its user has fixed stays.
        key: The key, if the user gives one.
        stated: Otherwise, the signatures by place, if a file states them.
        bar: The index of the first bar to change.
    """
    beat_map = document.beat_map
    edges, beat = beat_map.edges[bar:], pulse_at(beat_map, beat_map.edges[bar]).tactus
    first = bisect_left(document.notes, edges[0], key=lambda note: note.tick)
    notes, signatures = list(document.notes[first:]), [key or Key()]
    if notes:
        placed = [
            QuantisedNote(
                ticks_to_quarters(n.tick - edges[0]),
                n.pitch.midi,
                (n.end - edges[0]) / QUARTER,
                n.onset,
            )
            for n in notes
        ]
        plan, ticks = plan_keys(placed, beat, key, stated), quarters_to_ticks(beat)
        signatures = plan.signatures([ticks_to_quarters(edge - edges[0]) for edge in edges])
        beats = [(note.tick - edges[0]) // ticks for note in notes]
        local = [plan.local[each] for each in beats]
        spellings = spell(placed, local, estimate_roots(placed, beat).take(beats, mode="clip"))
        for index, (note, fifths, own) in enumerate(zip(notes, spellings, local, strict=True)):
            pitch = note.pitch if "pitch" in note.fixed else Pitch(note.pitch.midi, fifths)
            if note.graces or pitch != note.pitch:
                graces = tuple(spell_grace_note(each.midi, pitch, own) for each in note.graces)
                notes[index] = note._replace(pitch=pitch, graces=graces)
    keys = [change for change in document.keys if change[0] < edges[0]]
    for edge, signature in zip(edges, signatures, strict=False):
        keys += [(edge, signature)] * (not keys or signature != keys[-1][1])
    return replace(document, notes=(*document.notes[:first], *notes), keys=tuple(keys))
