"""Each edit of a saved transcription changes what it names, and nothing else."""

import io
import re
from dataclasses import FrozenInstanceError, replace
from fractions import Fraction

import mido
import pytest

import kernscribe
from kernscribe import KernscribeError
from kernscribe.instruments import PIANO
from kernscribe.io.midi.reader import parse_midi
from kernscribe.notation.analysis import Analysis, Part
from tests.helpers.transcriptions import KINDS, analysis, transcription, written


def meters(piece):
    return [str(bar.meter) for bar in piece.score.bars]


def fermatas(piece):
    events = (event for bar in piece.score.bars for event in bar.events() if event.fermata)
    return {note.id for event in events for note in event.notes}


def midi_notes(piece):
    return parse_midi(piece.to_bytes(".mid"), "a.mid").performance.notes


def values(piece):
    first = piece.notes[0].place
    return [(note.id, note.pitch, note.place - first, note.length) for note in piece.notes]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factor", [Fraction(1, 2), 2])
def test_a_scale_multiplies_every_value_and_tempo_and_keeps_the_barlines(kind, factor):
    piece = transcription(kind)
    scaled = piece.edited(scale=factor)
    assert scaled.notes == tuple(
        replace(n, place=n.place * factor, length=n.length * factor) for n in piece.notes
    )
    assert scaled.barlines == pytest.approx(piece.barlines)
    assert scaled.score.tempos == tuple(tempo * factor for tempo in piece.score.tempos)
    meter = piece.score.bars[0].meter
    assert scaled.score.bars[0].meter == (meter.beats, meter.unit / factor)
    assert analysis(kind).transcription(scale=factor) == scaled


def test_a_meter_that_is_given_with_a_scale_is_that_of_the_result():
    piece = transcription("ornaments")
    for halved in (
        p(scale="1/2", meter="3/4") for p in (piece.edited, analysis("ornaments").transcription)
    ):
        assert set(meters(halved)) == {"3/4"}
        assert values(halved) == values(piece.edited(scale=0.5))
        assert halved.barlines == pytest.approx(piece.barlines[::2])


@pytest.mark.parametrize("kind", KINDS)
def test_trimming_keeps_the_barlines_values_and_key_and_can_be_undone(kind):
    piece = transcription(kind)
    start, end = piece.barlines[1], piece.notes[-5].onset
    trimmed = piece.edited(start=start, end=end)
    within = [n for n in piece.notes if n.bar > 1 and n.place < piece.notes[-5].place]
    assert trimmed.notes == tuple(replace(note, bar=note.bar - 1) for note in within)
    assert trimmed.barlines == piece.barlines[1 : 1 + len(trimmed.barlines)]
    assert {bar.key for bar in trimmed.score.bars} == {piece.score.bars[0].key}
    assert trimmed.edited(start=0, end="59:59").score == piece.score


def test_a_new_guess_of_a_trimmed_one_hears_only_what_is_left():
    options = {"start": 5.4, "end": 11, "tempo": 60}
    again = transcription("ornaments").edited(fermata=[(1, 1)], bar_at=[2.5]).edited(**options)
    notes = [n for n in analysis("ornaments").parts[0].notes if 5.4 < n.onset < 10.9]
    fresh = Analysis([Part(notes, PIANO)], "Waltz").notate(tempo=60)
    assert (again.score, again.pins) == (fresh, ())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("instrument", ["clarinet", "piano"])
@pytest.mark.filterwarnings("ignore:.*out of its range")
def test_another_instrument_keeps_every_note(kind, instrument):
    piece = transcription(kind)
    other = piece.edited(instrument=instrument)
    assert values(other) == values(piece)
    assert {each.name.split()[0].lower() for each in other.score.instruments} == {instrument}
    assert [note[2:] for note in midi_notes(other)][:9] == [note[2:] for note in midi_notes(piece)][
        :9
    ]


def test_notes_out_of_range_are_named_by_their_bars():
    with pytest.warns(
        UserWarning, match=r"Waltz: 29 of the notes for Flute are out of its range, in bars 1, 2"
    ):
        transcription("ornaments").with_instrument("flute", 0)


@pytest.mark.parametrize(("meter", "pickup"), [("4/4", 1), ("6/8", 1), ("2/8", 0)])
def test_a_new_meter_keeps_the_beats_and_a_pickup_that_fits(meter, pickup):
    piece = transcription("ornaments")
    barred = piece.edited(meter=meter)
    assert (set(meters(barred)), barred.score.pickup) == ({meter}, pickup)
    assert values(barred) == values(piece)
    assert barred.edited(meter="3/4", pickup=1).score == piece.score


def test_moving_a_hymn_s_barlines_and_back_keeps_its_bars_and_fermatas():
    hymn = transcription("hymn")
    pickup, length = hymn.score.pickup, hymn.score.opening_meter.length
    hints = {"meter": meters(hymn)[0], "tempo": hymn.score.tempos[0]}
    for later in (
        hymn.edited(pickup=(pickup + 1) % length),
        analysis("hymn").transcription(pickup=(pickup + 1) % length, **hints),
    ):
        assert (values(later), fermatas(later)) == (values(hymn), fermatas(hymn) or None)
        assert later.score.pickup == (pickup + 1) % length
        assert later.edited(pickup=pickup).score == hymn.score


def test_the_meter_the_key_and_the_scale_change_from_a_bar_on():
    piece = transcription("ornaments")
    changed = piece.edited(meter_from=[(3, "2/4")], key_from=[(6, "Db")], scale_from=[(8, 2)])
    bars = {bar.number: bar for bar in changed.score.bars}
    assert changed.score.bars[:3] == piece.score.bars[:3]
    assert [str(bars[n].meter) for n in (2, 3, 7, 8)] == ["3/4", "2/4", "2/4", "2/2"]
    assert [bars[n].key.sharps for n in (5, 6, 9)] == [1, -5, -5]
    assert [mark.tempo for mark in bars[8].markings] == [2 * piece.score.tempos[0]]
    assert [n.onset for n in midi_notes(changed)] == pytest.approx(
        [n.onset for n in midi_notes(piece)], abs=0.01
    )


def test_a_fermata_is_put_in_and_taken_out_and_stays_on_its_notes():
    piece = transcription("ornaments")
    held = piece.edited(fermata=[(4, 1)])
    chord = {note.id for note in piece.notes if (note.bar, note.beat) == (4, 1)}
    assert fermatas(held) == chord
    assert fermatas(held.edited(bar_at=[piece.barlines[1] + 0.5])) >= chord
    assert held.edited(no_fermata=[(4, 1)]) == piece
    assert b"<fermata" in held.to_bytes(".musicxml")


@pytest.mark.parametrize("kind", ["piano", "singer", "hymn", "performance", "band"])
def test_a_note_s_edit_reaches_every_format(kind):
    piece = transcription(kind)
    note = piece.notes[len(piece.notes) // 2]
    edited = piece.with_note(note.id, pitch="D#7", place=note.place + 1, length="3/2")
    place, *_ = written(piece)[note.id]
    assert written(edited)[note.id][:3] == (place + 1, 1.5, 99)
    (sound,) = [each for each in midi_notes(edited) if each.midi == 99]
    (heard,) = [each for each in kernscribe.engrave(edited.score).notes if each.midi == 99]
    assert sound[:2] == pytest.approx(heard[:2], abs=0.02)
    assert len(midi_notes(edited)) == len(midi_notes(piece))
    assert b"dddd#" in edited.to_bytes(".krn")
    assert b"dis''''" in edited.to_bytes(".ly")
    assert re.search(
        rf'<note id="n{note.id}">(<chord/>)?<pitch><step>D', edited.to_bytes(".musicxml").decode()
    )


def test_a_spelling_changes_no_sound_and_outlasts_a_new_key():
    piece = transcription("singer")
    note = next(note for note in piece.notes if len(note.pitch) == 2)
    twin = {"D": "Ebb", "G": "Abb", "A": "Bbb", "B": "A##", "C": "Dbb", "E": "Fb", "F": "E#"}[
        note.pitch[0]
    ]
    edited = piece.with_note(note.id, pitch=twin + note.pitch[-1])
    assert edited.to_bytes(".mid") == piece.to_bytes(".mid")
    assert {n.id: n.pitch for n in edited.edited(key="B").notes}[note.id][:-1] == twin


def test_a_note_goes_to_the_other_hand_or_another_part_in_midi_too():
    def tracks(piece):
        file = mido.MidiFile(file=io.BytesIO(piece.to_bytes(".mid")))
        return [sum(m.type == "note_on" for m in track) for track in file.tracks[1:]]

    piano, hymn = transcription("piano"), transcription("hymn")
    right = next(note for note in piano.notes if note.hand == "right")
    upper, lower = tracks(piano)
    assert tracks(piano.with_note(right.id, hand="left")) == [upper - 1, lower + 1]
    top, *inner, bass = tracks(hymn)
    soprano = next(note for note in hymn.notes if note.part == 0)
    assert tracks(hymn.with_note(soprano.id, part=3)) == [top - 1, *inner, bass + 1]


@pytest.mark.parametrize("kind", KINDS)
def test_notes_are_added_deleted_split_and_joined(kind):
    piece = transcription(kind)
    note, count = max(piece.notes, key=lambda note: note.length), len(midi_notes(piece))
    added = piece.add_note("C7", note.place, 1)
    new = max(each.id for each in added.notes)
    assert (written(added)[new][1:3], len(midi_notes(added))) == ((1, 96), count + 1)
    assert added.delete_note(new).score == piece.score
    halves = added.delete_note(new).split_note(note.id)
    assert [written(halves)[n][1] for n in (note.id, new + 1)] == [note.length / 2] * 2
    assert len(midi_notes(halves)) == count + 1
    whole = halves.join_notes(new + 1, note.id)
    assert (whole.score, len(midi_notes(whole))) == (piece.score, count)


def test_an_ornament_is_written_out_or_taken_away_and_the_other_bars_stay():
    piece = transcription("ornaments")
    trill = next(e for e in piece.score.bars[2].events() if e.ornaments).notes[-1].id
    plain, literal = piece.with_note(trill, plain=True), piece.edited(literal=True)
    assert len(midi_notes(plain)) == len(midi_notes(piece)) - 10
    assert len(literal.notes) == len(midi_notes(piece))
    assert [note for note in literal.notes if note.bar > 4] == [n for n in piece.notes if n.bar > 4]
    assert literal == analysis("ornaments").transcription(literal=True)
    assert literal.edited(literal=False).score == piece.score


@pytest.mark.parametrize("kind", KINDS)
def test_each_note_has_its_id_in_the_picture(kind):
    piece = transcription(kind)
    engraving = kernscribe.engrave(piece.edited(transpose=2).score, width=800)
    names = re.findall(r'<g id="(n\d+)" class="note', "".join(engraving.pages))
    assert sorted(names) == sorted(f"n{note.id}" for note in piece.notes)
    for note in piece.notes:
        assert engraving.times[f"n{note.id}"][0] == pytest.approx(note.onset, abs=0.11)


def test_a_transcription_never_changes_and_records_its_edits():
    piece = transcription("performance")
    edited = piece.edited(scale=0.5, bar_at=["0:04"]).with_note(1, length=Fraction(1, 8))
    with pytest.raises(FrozenInstanceError):
        piece.notes = ()
    edited.edits[0]["scale"] = 3
    assert (piece.edits, len({piece, edited, analysis("performance").transcription()})) == ((), 2)
    assert edited.edits == (
        {"edit": "edited", "scale": "1/2", "bar_at": [4.0]},
        {"edit": "with_note", "id": 1, "length": "1/8"},
    )


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("with_note", {"id": 999, "pitch": 60}, "has no note with the id 999"),
        ("with_note", {"id": 1, "pitch": "H4"}, "a pitch is written like F#4"),
        ("with_note", {"id": 1, "pitch": 128}, "a pitch must be from C-1 to G9"),
        ("with_note", {"id": 1, "length": 0}, "a length cannot be 0 quarters"),
        ("with_note", {"id": 1, "length": "1/11"}, "is no note value"),
        ("with_note", {"id": 1, "place": -1}, "a place cannot be -1"),
        ("with_note", {"id": 1, "place": 10**8}, "over 100 bars after the last"),
        ("with_note", {"id": 1, "hand": "left"}, "has one staff"),
        ("with_note", {"id": 1, "part": 4}, "has parts from 0 to 3"),
        ("split_note", {"id": 1, "length": 9}, "only within its length"),
        ("join_notes", {"first": 1, "second": 2}, "not two notes of one pitch"),
        ("edited", {"meter_from": [(99, "3/4")]}, "has no bar 99; its last is bar"),
        ("edited", {"fermata": [(1, 9)]}, "bar 1 has no beat 9"),
        ("edited", {"no_fermata": [(1, 2)]}, "bar 1 has no fermata on beat 2"),
        ("edited", {"start": "9:00"}, "has no notes from 540 s"),
        ("edited", {"tuning": 415}, "needs the recording"),
        ("edited", {"scale": 4, "scale_from": [(1, 4)]}, "would have no time signature"),
    ],
)
def test_an_edit_that_cannot_be_made_is_refused_by_name(method, arguments, message):
    with pytest.raises(KernscribeError, match=f"hymn.mp3: .*{message}"):
        getattr(transcription("hymn"), method)(**arguments)
