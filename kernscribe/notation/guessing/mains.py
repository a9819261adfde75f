"""From the sounds that were heard to the main notes that are written for them."""

from collections.abc import Iterable, Iterator, Sequence

from kernscribe.ids import with_id
from kernscribe.instruments import MELODY
from kernscribe.notation.document import UNKNOWN, Document, WrittenNote
from kernscribe.notation.ornaments import find_ornaments
from kernscribe.notation.pitch.spelling import spell_grace_note
from kernscribe.notation.rhythm.chords import without_spurious_overlaps
from kernscribe.performance import PlayedNote
from kernscribe.pitch import Key

_STAFF = frozenset({"staff"})


def is_edited(note: WrittenNote) -> bool:
    """Return whether the user has fixed more of a note than its staff."""
    return not note.fixed <= _STAFF


def written_out(note: WrittenNote) -> Iterator[WrittenNote]:
    """Yield a plain note for each of a note's sounds. Those of its ornament are spelt by it."""
    if len(note.played) == 1 and not note.is_ornamented:
        yield note
        return
    for sound in note.played:
        is_main = sound.midi == note.pitch.midi
        yield note._replace(
            id=sound.id,
            onset=sound.onset,
            offset=sound.offset,
            pitch=note.pitch if is_main else spell_grace_note(sound.midi, note.pitch, Key()),
            played=(sound,),
            signs="",
            graces=(),
            is_ornamented=False,
            fixed=note.fixed & {"staff", "pitch"} if is_main else note.fixed & _STAFF,
        )


def main_notes(document: Document, *, ornaments: bool) -> list[WrittenNote]:
    """Return the notes with their ornaments found anew, or with none.

    Edited notes stay as they are. Each note has its staff only if that is fixed.
    """
    mains: list[WrittenNote] = []
    plain: list[dict[int | None, WrittenNote]] = [{} for _ in document.parts]
    for note in document.notes:
        if note.staff != UNKNOWN and "staff" not in note.fixed:
            note = note._replace(staff=UNKNOWN)
        if is_edited(note) and (ornaments or not note.is_ornamented):
            mains.append(note)
        else:
            plain[note.part] |= {each.id: each for each in written_out(note)}
    for player, own in zip(document.parts, plain, strict=True):
        if not ornaments or not own:
            mains += own.values()
            continue
        notes = sorted(own.values(), key=lambda note: note.id)
        found = find_ornaments([_played(note) for note in notes], player.instrument or MELODY)
        for (onset, offset, *_), source, ornament in found:
            main = notes[source]
            if ornament:
                main = main._replace(
                    onset=onset,
                    offset=offset,
                    played=tuple(own[each.id].played[0] for each in ornament.played),
                    signs=ornament.signs,
                    graces=tuple(spell_grace_note(m, main.pitch, Key()) for m in ornament.graces),
                    is_ornamented=True,
                )
            mains.append(main)
    return mains


def velocity_of(note: WrittenNote) -> int:
    return next(sound.velocity for sound in note.played if sound.id == note.id)


def _played(note: WrittenNote) -> PlayedNote:
    return with_id(PlayedNote(note.onset, note.offset, note.pitch.midi, velocity_of(note)), note.id)


def timed_notes(
    mains: Iterable[WrittenNote], *, is_exact: bool = False
) -> tuple[Sequence[WrittenNote], Sequence[PlayedNote]]:
    """Return main notes in order of onset, and each as the search for the rhythm is to see it.

    Unless their ends are exact, the overlaps of legato within a part are trimmed.
    """
    parts: dict[int, list[tuple[PlayedNote, WrittenNote]]] = {}
    for note in mains:
        parts.setdefault(note.part, []).append((_played(note), note))
    pairs: list[tuple[PlayedNote, WrittenNote]] = []
    for own in parts.values():
        own.sort(key=lambda pair: (pair[0], pair[1].id))
        played = [each for each, _ in own]
        trimmed = played if is_exact else without_spurious_overlaps(played)
        pairs += zip(trimmed, (note for _, note in own), strict=True)
    pairs.sort(key=lambda pair: (pair[0], pair[1].part, pair[1].id))
    return [note for _, note in pairs], [each for each, _ in pairs]
