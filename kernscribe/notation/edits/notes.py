"""Edits of single notes. Each changes the sound too, so that MIDI follows the score."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence
from dataclasses import replace

from kernscribe.errors import KernscribeError
from kernscribe.notation.barlines import score_start
from kernscribe.notation.document import (
    SHORTEST_SOUND,
    Document,
    SoundedNote,
    WrittenNote,
    note_order,
)
from kernscribe.notation.document.voicing import in_free_voice
from kernscribe.notation.guessing.mains import velocity_of
from kernscribe.pitch import Interval, Pitch

_MIDDLE_C = 60
"""A note that comes to a keyboard is for the right hand from this MIDI pitch up."""
_MOST_NEW_BARS = 100
"""One edit lengthens a piece by at most this many bars."""


def find_note(document: Document, number: int) -> WrittenNote:
    """Return the note with an id.

    Raises:
        KernscribeError: There is none.
    """
    for note in document.notes:
        if note.id == number:
            return note
    raise KernscribeError(f"{document.source}: has no note with the id {str(number)[:40]}")


def with_notes(
    document: Document, old: Sequence[WrittenNote], new: Iterable[WrittenNote]
) -> Document:
    """Return the document with some notes in place of others, and with bars to hold them."""
    notes, beat_map = list(document.notes), document.beat_map
    spans = {_span(note) for note in old}
    for note in old:
        del notes[bisect_left(notes, note_order(note), key=note_order)]
    for note in new:
        if note.end > beat_map.edges[-1] + _MOST_NEW_BARS * (
            beat_map.edges[-1] - beat_map.edges[-2]
        ):
            raise KernscribeError(
                f"{document.source}: a note cannot end over {_MOST_NEW_BARS} bars after the last"
            )
        note = in_free_voice(note, notes, may_join=_span(note) not in spans)
        insort(notes, note, key=note_order)
        if note.end > (beat_map.stop or beat_map.edges[-1]):
            beat_map = beat_map.until(note.end)
        if note.tick < beat_map.start:
            beat_map = replace(beat_map, start=score_start(note.tick, beat_map.bars[0].meter))
    if not notes:
        raise KernscribeError(f"{document.source}: its only note cannot be deleted")
    return replace(document, notes=tuple(notes), beat_map=beat_map)


def _span(note: WrittenNote) -> tuple[int, int, int, int]:
    return note.part, note.staff, note.tick, note.end


def _fixing(note: WrittenNote, *names: str) -> WrittenNote:
    return note._replace(fixed=note.fixed.union(names))


def with_pitch(document: Document, note: WrittenNote, pitch: Pitch) -> WrittenNote:
    """Its ornament moves with it. A singer's note is then in tune."""
    interval = Interval(pitch.midi - note.pitch.midi, pitch.fifths - note.pitch.fifths)
    if semitones := interval.semitones:
        if not all(0 <= sound.midi + semitones <= 127 for sound in note.played):
            raise KernscribeError(
                f"{document.source}: that would take its ornament out of MIDI's range"
            )
        played = (s._replace(midi=s.midi + semitones, cents=0, drift=0) for s in note.played)
        graces = (grace.transposed(interval).simplified(1) for grace in note.graces)
        note = note._replace(played=tuple(played), graces=tuple(graces))
    return _fixing(note._replace(pitch=pitch), "pitch")


def with_place(document: Document, note: WrittenNote, tick: int) -> WrittenNote:
    """It keeps its written length, and sounds when its new place does."""
    moved = note.moved(tick, tick + note.end - note.tick)
    if tick != note.tick:
        onset = max(0.0, document.beat_map.second_at(tick))
        moved = _sounding(moved, onset, onset + note.offset - note.onset)
    return _fixing(moved, "place", "length")


def with_length(document: Document, note: WrittenNote, ticks: int) -> WrittenNote:
    moved = note.moved(note.tick, note.tick + ticks)
    if moved.end != note.end:
        moved = _sounding(moved, note.onset, document.beat_map.second_at(moved.end))
    return _fixing(moved, "length")


def _sounding(note: WrittenNote, onset: float, offset: float) -> WrittenNote:
    """Return a note with its sounds stretched to lie between two seconds. Graces only move."""
    offset = max(offset, onset + SHORTEST_SOUND)
    stretch = (offset - onset) / (note.offset - note.onset)

    def moved(sound: SoundedNote) -> SoundedNote:
        start, stop = (
            max(0.0, onset + (at - note.onset) * (stretch if at > note.onset else 1))
            for at in (sound.onset, sound.offset)
        )
        return sound._replace(onset=start, offset=max(stop, start + SHORTEST_SOUND / 10))

    if len(note.played) == 1 and not note.is_ornamented:
        played: tuple[SoundedNote, ...] = (note.played[0]._replace(onset=onset, offset=offset),)
    else:
        played = tuple(map(moved, note.played))
    return note._replace(onset=onset, offset=offset, played=played)


def without_ornaments(note: WrittenNote) -> WrittenNote:
    """Return a plain note with one sound, which no later guess ornaments again."""
    own = next(sound for sound in note.played if sound.id == note.id)
    played = (own._replace(onset=note.onset, offset=note.offset, midi=note.pitch.midi),)
    plain = note._replace(played=played, signs="", graces=(), is_ornamented=False)
    return _fixing(plain, "ornament")


def with_staff(document: Document, note: WrittenNote, part: int, staff: int | None) -> WrittenNote:
    """Return a note in a part. With no `staff`, its pitch chooses one if the part is new to it."""
    if not 0 <= part < len(document.parts):
        last = len(document.parts) - 1
        raise KernscribeError(f"{document.source}: has parts from 0 to {last}, and no part {part}")
    is_keyboard = document.parts[part].staves > 1
    if staff is not None and not is_keyboard:
        raise KernscribeError(f"{document.source}: part {part} has one staff, so it has no hands")
    if staff is None and part == note.part:
        return note
    own = int(is_keyboard and note.pitch.midi >= _MIDDLE_C) if staff is None else staff
    is_same = (part, own) == (note.part, note.staff)
    return _fixing(note._replace(part=part, staff=own, voice=note.voice * is_same), "staff")


def added(
    document: Document, pitch: Pitch, tick: int, ticks: int, part: int, staff: int | None
) -> Document:
    """Return the document with a new note, which is as loud as the nearest."""
    number, nearest = document.next_id, min(document.notes, key=lambda note: abs(note.tick - tick))
    onset, offset = document.beat_map.seconds_at([tick, tick + ticks]).clip(0).tolist()
    offset = max(offset, onset + SHORTEST_SOUND)
    sound = SoundedNote(number, onset, offset, pitch.midi, velocity_of(nearest))
    note = WrittenNote(number, -1, onset, offset, pitch, (sound,), tick=tick, end=tick + ticks)
    note = _fixing(with_staff(document, note, part, staff), "pitch", "place", "length")
    return replace(with_notes(document, [], [note]), next_id=number + 1)


def split(document: Document, note: WrittenNote, ticks: int) -> Document:
    """Return the document with a note struck again after so many ticks, under a new id."""
    cut, number = note.tick + ticks, document.next_id
    if not note.tick < cut < note.end:
        raise KernscribeError(
            f"{document.source}: note {note.id} can be split only within its length"
        )
    onset = max(note.onset + SHORTEST_SOUND, document.beat_map.second_at(cut))
    offset = (
        note.offset
        if note.offset > onset + SHORTEST_SOUND
        else document.beat_map.second_at(note.end)
    )
    later = without_ornaments(note).moved(cut, note.end)
    later = later._replace(id=number, played=(later.played[0]._replace(id=number),))
    halves = (
        with_length(document, note, ticks),
        _fixing(_sounding(later, onset, offset), "place", "length"),
    )
    return replace(with_notes(document, [note], halves), next_id=number + 1)


def joined(document: Document, one: WrittenNote, other: WrittenNote) -> Document:
    """Return the document with the earlier of two notes lasting until both have ended."""
    first, second = sorted([one, other], key=note_order)
    if first.id == second.id or (first.part, first.pitch.midi) != (second.part, second.pitch.midi):
        raise KernscribeError(
            f"{document.source}: notes {one.id} and {other.id} cannot be joined, since they are "
            "not two notes of one pitch in one part"
        )
    whole = first.moved(first.tick, max(first.end, second.end))
    whole = _sounding(whole, first.onset, max(first.offset, second.offset))
    return with_notes(document, [first, second], [_fixing(whole, "length")])
