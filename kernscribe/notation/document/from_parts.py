"""Make a document of notes that have been heard or read, and are yet to be placed."""

from collections.abc import Sequence

from kernscribe.notation.document import Document, ScorePart, SoundedNote, WrittenNote
from kernscribe.notation.document.beat_map import BeatMap, MappedBar
from kernscribe.notation.parts import Part
from kernscribe.notation.pitch.spelling import spell_in_key
from kernscribe.performance import PlayedNote
from kernscribe.pitch import Key
from kernscribe.score import Meter

_UNBARRED = BeatMap(bars=(MappedBar(Meter(4, 4)),), times=((0, 0.0),), tempos=((0, 120),))
"""This stands in for the beat map until the rhythm has been guessed."""


def parts_to_document(
    parts: Sequence[Part], played: Sequence[PlayedNote] = (), bends: Sequence[float] = ()
) -> Document:
    """Return a document whose notes have their ids, but no places. A staff that is given is fixed.

    Args:
        parts: What each instrument played. Notes without ids are numbered in order of onset.
        played: For a recording, a lone part's notes as they were heard. A singer's may be at other
            pitches.
        bends: How many cents each of `played` lay from its MIDI pitch.
    """
    rows = sorted(
        (note, n, index) for n, part in enumerate(parts) for index, note in enumerate(part.notes)
    )
    has_ids = len({note.id for note, _, _ in rows} - {None}) == len(rows)
    is_paired = len(parts) == 1 and len(played) == len(rows)
    notes = []
    for count, (note, part, index) in enumerate(rows, 1):
        number = note.id if has_ids and note.id is not None else count
        sung = played[index] if is_paired else note
        cents = bends[index] if is_paired and bends else 0
        onset, offset, midi, velocity = float(note[0]), float(note[1]), int(note[2]), int(note[3])
        sound = SoundedNote(number, onset, offset, midi, velocity, cents, int(sung.midi) - midi)
        staves = parts[part].staves if parts[part].instrument.staves > 1 else ()
        written = WrittenNote(number, part, onset, offset, spell_in_key(midi, Key()), (sound,))
        if staves:
            written = written._replace(staff=staves[index], fixed=frozenset({"staff"}))
        notes.append(written)
    return Document(
        parts=tuple(
            ScorePart(p.instrument, p.name, tuple((a, b) for a, b in p.pedal)) for p in parts
        ),
        notes=tuple(notes),
        beat_map=_UNBARRED,
        is_heard=bool(played),
        next_id=max(note.id for note in notes) + 1,
    )
