"""Set one part's notes on its staves, in the way that suits its instrument."""

from collections.abc import Sequence

from kernscribe.instruments import Instrument
from kernscribe.notation.barlines import Barlines
from kernscribe.notation.voices.hands import split_hands
from kernscribe.notation.voices.lengths import (
    Releases,
    stream_to_spans,
    without_overlaps,
    without_ringing,
)
from kernscribe.notation.voices.notes import Span, StaffNote, group_by_onset
from kernscribe.notation.voices.streams import estimate_voices

Staff = list[list[Span]]
"""The streams of one staff."""


def notes_to_staves(
    notes: list[StaffNote],
    instrument: Instrument,
    hands: Sequence[int],
    barlines: Barlines,
    releases: Releases,
) -> list[Staff]:
    """Return a part's staves, lowest first. `hands` gives each note's staff, if that is known."""
    if releases in (Releases.RINGING, Releases.SUSTAINED):
        notes = _without_restrikes(notes)
    if instrument.staves == 1:
        staves = [group_by_onset(notes)]
    elif hands:
        staves = [group_by_onset(n for n in notes if hands[n.number] == hand) for hand in (0, 1)]
    else:
        staves = list(split_hands(group_by_onset(notes), releases is not Releases.RINGING))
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


def _without_restrikes(notes: list[StaffNote]) -> list[StaffNote]:
    """Keep one note of a pitch at each place. A second is nearly always the first, heard twice."""
    by_worth = sorted(notes, key=lambda note: (note.has_sign, note.release))
    return list({(note.onset, note.midi): note for note in by_worth}.values())
