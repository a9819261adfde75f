from fractions import Fraction
from pathlib import Path

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kernscribe
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.playback import notes_in_quarters
from kernscribe.notation.hints import parse_hints
from kernscribe.notation.sequenced.grid import find_grid, with_note_ids
from kernscribe.notation.sequenced.parts import find_parts
from tests.helpers.playing import played, random_notes, seeds, waltz, write_midi, write_tracks
from tests.helpers.sequencer import line, sequence, voice

FAULTS = Path(__file__).parents[2] / "fixtures/faults"
TUNE = """
    1:67 1:71 1:74 1:71  1:72 1:69 2:66  1/2:67 1/2:69 1:71 1:72 1:76  3:74 1:
    1:76 1:74 1:72 1:71  3/2:69 1/2:71 2:72  1:71 1:67 1:69 1:66  4:67
"""
BASS = "2:43 2:47  2:45 2:50  2:43 2:48  4:50  " * 2
RHYTHMS = """
    1/3:67 1/3:69 1/3:71 3/4:72 1/4:74 2/3:76 2/3:74 2/3:72  1/2:71 1:69 1:67 1/2:67 1:
    1/4:67 1/4:69 1/2:71 1/2: 1/2:72 1/6:74 1/6:76 1/6:78 1/2:79 1:74  1:71 1: 5:67 1:
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "song.mid"


def written(score):
    return sorted(
        (round(n.onset, 3), round(n.offset - n.onset, 3), n.midi) for n in notes_in_quarters(score)
    )


def expected(rows):
    return sorted(
        (round(float(onset), 3), round(float(length), 3), midi)
        for onset, length, *pitches in rows
        for midi in pitches
    )


def meters(score):
    return [str(bar.meter) for bar in score.bars]


def tempos(score):
    return [(n, m.tempo) for n, bar in enumerate(score.bars) for m in bar.markings if m.tempo]


@pytest.mark.parametrize("hinted", [False, True])
@pytest.mark.parametrize(
    ("name", "hints", "tempo", "bars", "sharps"),
    [
        ("daw-4-4", {"tempo": 90}, 90, ["4/4"] * 16, 1),
        ("daw-waltz", {"meter": "3/4"}, 150, ["3/4"] * 16, 0),
        ("daw-chords", {"tempo": 70}, 70, ["4/4"] * 8, 0),
        ("daw-5-4", {"meter": "5/4", "tempo": 140}, 140, ["5/4"] * 8, 0),
        ("daw-meter-change", {"tempo": 110}, 110, ["4/4"] * 8 + ["3/4"] * 8, None),
        ("daw-four-bars-rest", {"meter": "4/4", "tempo": 100}, 100, ["4/4"] * 20, 1),
        ("band", {"tempo": 100}, 100, ["4/4"] * 16, 1),
    ],
)
def test_a_quantised_file_is_kept_note_for_note(name, hints, tempo, bars, sharps, hinted):
    score = kernscribe.notate(FAULTS / f"{name}.mid", **hints if hinted else {})
    notes = read_midi(FAULTS / f"{name}.mid").performance.notes
    rows = [(a * tempo / 60, (b - a) * tempo / 60, midi) for a, b, midi, _ in notes]
    assert written(score) == expected(rows)
    assert (meters(score), tempos(score)) == (bars, [(0, tempo)])
    assert sharps is None or {bar.key.sharps for bar in score.bars} == {sharps}


def test_each_instrument_has_its_own_staff_and_a_piano_has_two():
    band = kernscribe.notate(FAULTS / "band.mid")
    assert band.voice_names == ("Bass", "Strings", "Alto Saxophone", "Flute")
    assert [instrument.program for instrument in band.instruments] == [33, 48, 65, 73]
    piano = kernscribe.notate(FAULTS / "daw-4-4.mid")
    assert piano.grand_staff
    assert [note.voice for note in notes_in_quarters(piano)].count(1) == 50
    chords = kernscribe.notate(FAULTS / "daw-chords.mid")
    assert chords.grand_staff
    assert {note.voice for note in notes_in_quarters(chords)} == {1}


@pytest.mark.parametrize(
    "touch",
    [
        {},
        {"gate": 0.95, "gap": 1},
        {"gate": 0.8},
        {"gate": 0.75},
        {"gap": 20},
        {"gate": 1.05},
        {"gate": 0.9, "jitter": 12},
    ],
)
def test_shortened_and_humanised_notes_get_their_written_values(path, touch):
    rows = line(RHYTHMS + TUNE)
    assert written(kernscribe.notate(sequence(path, voice(rows, **touch)))) == expected(rows)


def test_staccato_sixteenths_have_no_rests_between_them(path):
    rows = line(TUNE + "1/8:67 1/8: " * 16 + "4:67")
    wanted = line(TUNE + "1/4:67 " * 16 + "4:67")
    assert written(kernscribe.notate(sequence(path, voice(rows)))) == expected(wanted)


def test_quintuplets_and_a_light_swing(path):
    rows = line("1/5:60 1/5:62 1/5:64 1/5:65 1/5:67 3:69" + TUNE)
    assert written(kernscribe.notate(sequence(path, voice(rows)))) == expected(rows)
    swung = sequence(path, voice(line("29/50:60 21/50:62 " * 16)))
    assert written(kernscribe.notate(swung)) == expected(line("1/2:60 1/2:62 " * 16))


def test_a_syncopated_loop_keeps_the_default_grid(path):
    rows = line("1/4: 1/2:60 3/4:63 1/2:65 3/4:67 1:70 1/4:67 " * 4)
    score = kernscribe.notate(sequence(path, voice(rows), tempos=[(0, 120)]))
    assert (written(score), tempos(score)) == (expected(rows), [(0, 120)])


@pytest.mark.parametrize(
    ("start", "signatures"),
    [(3, [(0, 4, 4)]), (11, [(0, 4, 4)]), (0, [(0, 1, 4), (1, 4, 4)]), (5, [(0, 2, 4), (2, 4, 4)])],
)
def test_a_pickup_however_it_is_stored_and_after_any_count_in(path, start, signatures):
    score = kernscribe.notate(sequence(path, voice(line("1:62" + TUNE, start)), meters=signatures))
    assert written(score) == expected(line("1:62" + TUNE))
    assert ([bar.length for bar in score.bars], set(meters(score))) == ([1] + [4] * 8, {"4/4"})
    assert score.times[0] == (0, pytest.approx(0.6 * start))


def test_changes_of_meter_tempo_and_key_are_kept(path):
    rows = line(TUNE + "3/2:70 1:72 1:74 " * 2 + "3/2:75 3/2:77 3:70")
    file = sequence(
        path,
        voice(rows),
        tempos=[(0, 72.5), (32, 132)],
        meters=[(0, 4, 4), (12, 3, 4), (15, 1, 4), (16, 4, 4), (32, 7, 8), (39, 6, 8)],
        keys=[(0, "G"), (32, "Bb")],
    )
    score = kernscribe.notate(file)
    assert meters(score) == ["4/4"] * 8 + ["7/8"] * 2 + ["6/8"] * 2
    assert [bar.key.sharps for bar in score.bars] == [1] * 8 + [-2] * 4
    assert (written(score), tempos(score)) == (expected(rows), [(0, 72.5), (8, 132)])


def test_a_ritardando_is_not_a_row_of_tempo_marks(path):
    ramp = [(0, 100), *((12 + n / 4, 100 - 2 * n) for n in range(16)), (16, 100), (24, 80)]
    assert tempos(kernscribe.notate(sequence(path, voice(line(TUNE)), tempos=ramp))) == [
        (0, 100),
        (6, 80),
    ]
    wobble = [(n, 90 + 3 * (n % 3 - 1)) for n in range(32)]
    assert tempos(kernscribe.notate(sequence(path, voice(line(TUNE)), tempos=wobble))) == [(0, 90)]


def test_a_default_key_signature_gives_way_to_the_notes(path):
    in_e = [(onset, length, midi - 3) for onset, length, midi in line(TUNE)]
    assert kernscribe.notate(sequence(path, voice(in_e), keys=[(0, "C")])).bars[0].key.sharps == 4
    assert kernscribe.notate(sequence(path, voice(in_e), keys=[(0, "A")])).bars[0].key.sharps == 3


@pytest.mark.parametrize(
    ("rows", "meter", "first_bar"),
    [
        (line(TUNE) + line(BASS), "4/4", 4),
        (waltz(), "3/4", 1),
        (line("1:67,43 1/2:69 1:71,50 1/2:72  1/2:74,47 1/2:72 1/2:71 3/2:69,50 " * 4), "6/8", 3),
    ],
)
def test_the_meter_of_a_file_with_no_signature_is_found(path, rows, meter, first_bar):
    score = kernscribe.notate(sequence(path, voice(rows), meters=[]))
    assert (set(meters(score)), score.bars[0].length) == ({meter}, first_bar)
    assert tempos(score) == [(0, 100)]


def test_hints_hold_over_the_file(path):
    file = sequence(path, voice(line(TUNE)), voice(line(BASS), 1), keys=[(0, "G")])
    own = kernscribe.notate(file)
    faster = kernscribe.notate(file, tempo=150, key="D")
    assert (written(faster), tempos(faster)) == (written(own), [(0, 150)])
    assert faster.bars[0].key.sharps == 2
    halved = kernscribe.notate(file, tempo=50)
    assert written(halved) == [(a / 2, b / 2, midi) for a, b, midi in written(own)]
    assert meters(halved) == ["4/4"] * 4
    assert meters(kernscribe.notate(file, meter="2/4")) == ["2/4"] * 16
    assert kernscribe.notate(file, pickup=1).bars[0].length == 1
    assert kernscribe.notate(file, pickup=0).bars == own.bars
    assert set(meters(kernscribe.notate(FAULTS / "daw-meter-change.mid", meter="4/4"))) == {"4/4"}
    unbarred = kernscribe.notate(sequence(path, voice(waltz())), meter="3/4")
    assert [bar.length for bar in unbarred.bars] == [1] + [3] * 17


def test_ignore_grid_takes_the_file_as_a_performance(path):
    file = sequence(path, voice(waltz()), meters=[(0, 5, 4)])
    assert set(meters(kernscribe.notate(file))) == {"5/4"}
    assert set(meters(kernscribe.notate(file, ignore_grid=True))) == {"3/4"}


@pytest.mark.parametrize("tempo", [72, 80, 90, 96, 100, 117, 160])
def test_steady_music_at_another_tempo_is_not_on_the_default_grid(path, tempo):
    rows = [(120 / tempo * a, 120 / tempo * b, *rest) for a, b, *rest in waltz()]
    file = sequence(path, voice(rows), tempos=[(0, 120)])
    assert find_grid(with_note_ids(read_midi(file))) is None


@settings(max_examples=10)
@given(seeds)
def test_a_performance_is_not_on_its_files_grid(tmp_path_factory, seed):
    for notes in (random_notes(seed, 12), played(waltz(8), 0.5, 0.08, seed)):
        rows = [(note.onset * 2, (note.offset - note.onset) * 2, note.midi) for note in notes]
        file = sequence(tmp_path_factory.getbasetemp() / "free.mid", voice(rows))
        assert find_grid(with_note_ids(read_midi(file))) is None


@pytest.mark.corpora
def test_no_real_performance_is_on_its_files_grid(shared_data):
    files = [*shared_data.glob("asap/*/performance.mid"), *shared_data.glob("kostka-payne/*.mid")]
    assert len(files) > 100
    assert [file for file in files if find_grid(with_note_ids(read_midi(file)))] == []


@given(
    st.lists(st.sampled_from(["1/4", "1/3", "1/2", "1", "3/2", "7"]), min_size=1, max_size=20),
    st.lists(st.tuples(st.integers(0, 12), st.integers(1, 9), st.sampled_from([2, 4, 8, 16]))),
    st.sampled_from([None, 25, 50, 130, 400]),
    st.sampled_from([None, "3/4", "7/8"]),
    st.sampled_from([None, 0, "1/2", "1/3", 2]),
    st.integers(0, 9),
)
def test_any_signatures_and_hints_give_bars_that_hold_every_note(
    tmp_path_factory, lengths, signatures, tempo, meter, pickup, start
):
    rows = line(" ".join(f"{length}:{60 + n}" for n, length in enumerate(lengths)), start)
    file = sequence(tmp_path_factory.getbasetemp() / "any.mid", voice(rows), meters=signatures[:4])
    contents = with_note_ids(read_midi(file))
    if not (grid := find_grid(contents)):
        return
    rhythm = grid.rhythm(contents.performance.notes, parse_hints(tempo, meter, None, pickup))
    first, bars = rhythm.notes[0].onset, rhythm.bars
    assert [bar.start for bar in bars] == [0, *(bar.end for bar in bars[:-1])]
    assert 0 <= rhythm.start <= first < bars[0].end
    assert bars[-1].start < rhythm.notes[-1].release <= bars[-1].end + 1e-9
    assert rhythm.tempo == (tempo or 100)
    assert meter is None or {str(bar.meter) for bar in bars} == {meter}
    assert pickup is None or (bars[0].end - first - Fraction(pickup)) % bars[0].meter.length == 0
    score = kernscribe.notate(file, tempo=tempo, meter=meter, pickup=pickup)
    assert [midi for *_, midi in written(score)] == [midi for *_, midi in rows]


@pytest.mark.parametrize(
    ("tracks", "parts"),
    [
        ([("Right", 0), ("Left", 0)], [("", "Piano")]),
        ([("Melody", 0), ("Bass", 0)], [("", "Piano")]),
        ([("My Song", 40)], [("", "Violin")]),
        ([("Flute", None), ("Cello", None)], [("Flute", "Flute"), ("Cello", "Cello")]),
        ([("Track 1", 40), ("Track 2", 40)], [("Violin 1", "Violin"), ("Violin 2", "Violin")]),
        ([("Lead", 73), ("Violas", 48)], [("Lead", "Flute"), ("Violas", "Viola")]),
        (
            [("Voice", 52), ("Piano RH", 0), ("Piano LH", 0)],
            [("Voice", "Voice"), ("Piano", "Piano")],
        ),
        ([(name, 0) for name in ("Soprano", "Tenor", "Bass")], None),
    ],
)
def test_tracks_become_parts_by_program_and_name(path, tracks, parts):
    voices = (
        voice(line(f"4:{72 - 12 * n}"), n, program, name)
        for n, (name, program) in enumerate(tracks)
    )
    found = find_parts(read_midi(sequence(path, *voices)), on_grid=True)
    if parts is None:
        assert [part.instrument.family for part in found] == ["voice"] * 3
    else:
        assert [(part.name, part.instrument.name) for part in found] == parts


def test_very_many_tracks_share_staves_and_too_many_are_refused(path):
    tracks = [voice(line("4:60", n), n % 2, 40 + n % 2) for n in range(1001)]
    parts = find_parts(read_midi(sequence(path, *tracks[:70])), on_grid=True)
    assert [(part.name, len(part.notes)) for part in parts] == [("Violin", 35), ("Viola", 35)]
    with pytest.raises(kernscribe.ScoreError, match="limit of 1,000 tracks"):
        read_midi(sequence(path, *tracks))


def test_the_channels_of_a_type_0_file_are_its_instruments(path):
    merged = mido.merge_tracks(mido.MidiFile(FAULTS / "band.mid").tracks)
    score = kernscribe.notate(write_tracks(path, merged, kind=0, ticks=480))
    assert score.bars == kernscribe.notate(FAULTS / "band.mid").bars


def test_a_band_that_plays_freely_still_has_a_staff_each(path):
    flute = voice([(a * 1.07, b, m) for a, b, m in line(TUNE)], 0, 73)
    cello = voice([(a * 1.07, b, m) for a, b, m in line(BASS)], 1, 42)
    assert kernscribe.notate(sequence(path, flute, cello)).voice_names == ("Cello", "Flute")


def test_a_file_in_seconds_alone_is_a_performance(path):
    assert find_grid(with_note_ids(read_midi(write_midi(path, played(waltz()))))) is None
