"""Keep the rule that the notes of one voice are a chord, or do not overlap."""

from collections.abc import Container, Iterable
from itertools import chain, count

from kernscribe.notation.document import WrittenNote


def _clash(one: WrittenNote, other: WrittenNote) -> bool:
    if one.end <= other.tick or other.end <= one.tick:
        return False
    return (one.tick, one.end) != (other.tick, other.end) or one.pitch.midi == other.pitch.midi


def in_free_voice(
    note: WrittenNote, others: Iterable[WrittenNote], *, may_join: bool
) -> WrittenNote:
    """Return a note in its own voice if it fits there, or else in the first that has room.

    If it `may_join` a chord, it prefers the voice of one that has its place and length.
    """
    tick, end = note.tick, note.end
    near = [each for each in others if each.tick < end and tick < each.end]
    near = [each for each in near if (each.part, each.staff) == (note.part, note.staff)]
    taken = {each.voice for each in near if _clash(each, note)}
    chords = [each.voice for each in near if may_join]
    return note._replace(
        voice=next(v for v in chain(chords, [note.voice], count()) if v not in taken)
    )


def without_clashes(
    notes: Iterable[WrittenNote], may_shorten: Container[int] = ()
) -> list[WrittenNote]:
    """Return the notes with each one that does not fit its voice moved to another.

    If the notes in its way have ids in `may_shorten`, they end where it starts instead.
    """
    done: list[WrittenNote] = []
    lasts: dict[tuple[int, int, int], list[int]] = {}
    for note in sorted(notes, key=lambda note: (note.tick, -note.pitch.midi)):
        for voice in chain([note.voice], count()):
            chord = lasts.setdefault((note.part, note.staff, voice), [])
            if not any(_clash(done[n], note) for n in chord):
                break
            if all(done[n].tick < note.tick and done[n].id in may_shorten for n in chord):
                for n in chord:
                    done[n] = done[n]._replace(end=note.tick)
                break
        if chord and done[chord[0]].tick < note.tick:
            chord.clear()
        chord.append(len(done))
        done.append(note if voice == note.voice else note._replace(voice=voice))
    return done
