"""Set one part's notes on its staves, in the way that suits its instrument."""

from kernscribe.instruments import Instrument
from kernscribe.notation.barlines import Barlines
from kernscribe.notation.voices.hands import split_hands
from kernscribe.notation.voices.lengths import (
    Releases,
    stream_to_spans,
    without_overlaps,
    without_ringing,
)
from kernscribe.notation.voices.notes import HeldChord, StaffNote, group_by_onset
from kernscribe.notation.voices.streams import estimate_voices

Staff = list[list[HeldChord]]
"""The streams of one staff."""


def notes_to_staves(
    notes: list[StaffNote],
    instrument: Instrument,
    barlines: Barlines,
    releases: Releases,
) -> list[Staff]:
    """Return a part's staves, lowest first."""
    if releases in (Releases.RINGING, Releases.SUSTAINED):
        notes = _without_restrikes(notes)
    if instrument.staves == 1:
        staves = [group_by_onset(notes)]
    else:
        notes = with_hands(notes, trust_releases=releases is not Releases.RINGING)
        staves = [group_by_onset(n for n in notes if n.staff == hand) for hand in (0, 1)]
    written = []
    for number, chords in enumerate(staves):
        if releases is Releases.SUSTAINED:
            chords = without_overlaps(chords)
        elif releases is Releases.RINGING:
            has_thumb = instrument.family == "plucked" and instrument.polyphony > 4
            chords = without_ringing(chords, barlines, melody=number == 1, bass=has_thumb)
        onsets = [chord[0].onset for chord in chords]
        streams = estimate_voices(chords)
        written.append([list(stream_to_spans(s, onsets, barlines, releases)) for s in streams])
    return written


def with_hands(notes: list[StaffNote], *, trust_releases: bool) -> list[StaffNote]:
    """Return a keyboard's notes with a staff for each that had none."""
    if all(note.staff is not None for note in notes):
        return notes
    return [
        note._replace(staff=staff) if note.staff is None else note
        for staff, chords in enumerate(split_hands(group_by_onset(notes), trust_releases))
        for chord in chords
        for note in chord
    ]


def _without_restrikes(notes: list[StaffNote]) -> list[StaffNote]:
    """Keep one note of a pitch at each place. A second is nearly always the first, heard twice."""
    by_worth = sorted(notes, key=lambda note: (note.is_edited, note.has_sign, note.release))
    kept = {(note.onset, note.midi): note for note in by_worth}
    return [n for n in notes if n.is_edited or n is kept[n.onset, n.midi]]
