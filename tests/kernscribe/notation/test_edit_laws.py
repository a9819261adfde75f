"""The laws of editing, on every kind of transcription, after any earlier edits."""

from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernscribe import KernscribeError, Transcription
from kernscribe.cleaning import kern_to_score
from kernscribe.io.playback import notes_in_quarters
from kernscribe.notation.saved.reader import json_to_document
from tests.helpers.transcriptions import (
    KINDS,
    any_edits,
    barline_edits,
    lengths,
    note_edits,
    transcription,
    written,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*out of its range")
few = settings(max_examples=settings().max_examples // 2)


@st.composite
def pieces(draw, most=3):
    """Draw a transcription of any kind, after a few edits of any kind."""
    piece = transcription(draw(st.sampled_from(KINDS)))
    for _ in range(draw(st.integers(0, most))):
        name, arguments = draw(any_edits(piece))
        with suppress(KernscribeError):
            piece = getattr(piece, name)(**arguments)
    return piece


@given(pieces(most=4))
def test_any_edits_leave_a_valid_score_of_just_the_notes_listed(piece):
    score, first = piece.score, piece.notes[0]
    for bar in score.bars:
        assert {sum(e.duration for e in layer) for v in bar.voices for layer in v} == {bar.length}
    assert all(bar.length == bar.meter.length for bar in score.bars[1:-1])
    notes, moved = written(piece), piece.options.transpose or 0
    origin = float(first.place) - notes[first.id][0]
    assert sorted(notes) == sorted(note.id for note in piece.notes)
    for note in piece.notes:
        expected = float(note.place) - origin, float(note.length), note.midi + moved
        assert notes[note.id][:3] == pytest.approx(expected, abs=1e-3)
    again = kern_to_score(piece.to_bytes(".krn").decode())
    assert {n.midi for n in notes_in_quarters(again)} == {midi for _, _, midi, _ in notes.values()}
    assert all(piece.to_bytes(suffix) for suffix in (".musicxml", ".ly", ".mid"))


@given(pieces(most=4))
def test_saving_and_opening_changes_nothing(piece):
    opened = Transcription(json_to_document(piece.to_bytes().decode(), "a.kernscribe"))
    assert (opened, opened.edits) == (piece, piece.edits)
    for suffix in (".kernscribe", ".musicxml", ".mid", ".beats"):
        assert opened.to_bytes(suffix) == piece.to_bytes(suffix)


@few
@given(pieces(most=2), st.sampled_from([("1/2", 2), (2, "1/2")]), st.integers(0, 4))
def test_halving_and_then_doubling_changes_nothing(piece, factors, bar):
    with suppress(KernscribeError):  # The bar may not exist, or the values may be too short.
        there = piece.edited(scale_from=[(bar, factors[0])])
        piece, back = piece, there.edited(scale_from=[(bar, factors[1])])
        assert (back.notes, back.score) == (piece.notes, piece.score)
        assert back.to_bytes(".mid") == piece.to_bytes(".mid")


@given(pieces(most=1), st.data())
def test_an_edit_of_a_note_leaves_all_else_equal(piece, data):
    name, arguments = data.draw(note_edits(piece))
    try:
        edited = getattr(piece, name)(**arguments)
    except KernscribeError:
        return
    if piece.options.start or piece.options.end:
        return  # The edit may then move the first bar that is printed.
    named = {arguments.get(key) for key in ("id", "first", "second")}
    others, later = (
        [replace(n, bar=0) for n in p.notes if n.id not in named] for p in (piece, edited)
    )
    assert [note for note in later if note in others] == others
    assert len(later) - len(others) == (name in ("add_note", "split_note"))
    assert edited.barlines[-len(piece.barlines) :] == piece.barlines or (
        edited.barlines[: len(piece.barlines)] == piece.barlines
    )
    pairs = zip(piece.score.bars[1:-1], edited.score.bars[1:], strict=False)
    assert all(
        (a.meter, a.key, a.markings, a.pedal) == (b.meter, b.key, b.markings, b.pedal)
        for a, b in pairs
    )


@few
@given(st.sampled_from(KINDS), lengths, st.data())
def test_a_note_s_edit_survives_any_change_of_barlines(kind, length, data):
    piece = transcription(kind)
    note, gone = data.draw(
        st.lists(st.sampled_from(piece.notes), min_size=2, max_size=2, unique=True)
    )
    hand = note.hand and {"left": "right", "right": "left"}[note.hand]
    piece = piece.with_note(note.id, pitch="Fb6", length=length, hand=hand).delete_note(gone.id)
    options = data.draw(barline_edits(piece) | st.fixed_dictionaries({"tempo": st.just(83)}))
    try:
        barred = piece.edited(**options)
    except KernscribeError:
        return
    notes = {each.id: each for each in barred.notes}
    scale = notes[note.id].length / length if "tempo" in options else 1
    assert (notes[note.id].pitch, notes[note.id].hand) == ("Fb6", hand)
    assert notes[note.id].length == scale * length
    assert gone.id not in notes
    assert barred.score.played == piece.score.played


@few
@given(pieces(most=1), st.data())
def test_a_pin_is_kept_exactly_and_leaves_the_earlier_bars(piece, data):
    second = data.draw(st.floats(piece.notes[0].onset, piece.notes[-1].onset))
    try:
        pinned = piece.edited(bar_at=[second])
    except KernscribeError:
        return
    at = min(pinned.pins, key=lambda pin: abs(pin - second))
    is_near_a_note = any(abs(note.onset - second) < 0.11 for note in pinned.notes)
    assert at == pytest.approx(
        second, abs=0.14 if is_near_a_note or piece.options.start or piece.options.end else 1e-9
    )
    assert set(piece.pins) <= set(pinned.pins) | {p for p in piece.pins if abs(p - at) < 0.11}
    if not (piece.options.start or piece.options.end):
        assert at in pinned.barlines
        count = max(0, sum(barline < at for barline in piece.barlines) - 4)
        assert pinned.barlines[:count] == pytest.approx(piece.barlines[:count])
        assert pinned.score.bars[: max(0, count - 1)] == piece.score.bars[: max(0, count - 1)]
