from pathlib import Path

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import ScoreError
from kernscribe.io.midi.reader import MAX_MIDI_BYTES, parse_midi, read_midi
from kernscribe.performance import Performance, PlayedNote
from tests.helpers.playing import (
    off,
    on,
    pedal,
    random_notes,
    seeds,
    track,
    write_midi,
    write_tracks,
)

FAULTS = Path(__file__).parents[2] / "fixtures/faults"


def read(path):
    return [(round(a, 3), round(b, 3), midi) for a, b, midi, _ in read_midi(path).performance.notes]


def tempo(seconds):
    return mido.MetaMessage("set_tempo", tempo=round(seconds * 1e6))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "take.mid"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return write_midi(tmp_path_factory.mktemp("midi") / "a.mid", random_notes(0)).read_bytes()


@given(seeds)
def test_notes_come_back_as_mido_wrote_them(tmp_path_factory, seed):
    notes = random_notes(seed)
    file = write_midi(tmp_path_factory.mktemp("midi") / "a.mid", notes)
    assert read(file) == [note[:3] for note in notes]
    assert [n.velocity for n in read_midi(file).performance.notes] == [n.velocity for n in notes]


def test_a_tempo_map_in_one_track_times_the_others(path):
    conductor = track((0, tempo(1)), (500, tempo(0.25)))
    write_tracks(
        path,
        conductor,
        track((0, on(60)), (1000, off(60))),
        track((1000, on(64)), (1500, on(64, 0))),
    )
    assert read(path) == [(0, 1.25, 60), (1.25, 1.5, 64)]


def test_type_0_and_frames_of_film(path):
    write_tracks(
        path, track((0, tempo(2)), (500, on(60)), (1500, off(60))), kind=0, ticks=-25 * 256 + 40
    )
    assert read(path) == [(0.5, 1.5, 60)]


def test_a_note_that_never_ends_is_kept_and_ended(path):
    write_tracks(
        path, track((0, on(60)), (100, on(62)), (500, on(62)), (700, off(62)), (60000, on(64)))
    )
    assert read(path) == [(0, 4, 60), (0.1, 0.5, 62), (0.5, 0.7, 62), (60, 61, 64)]


def test_a_repeated_note_may_start_before_the_last_one_is_ended(path):
    write_tracks(path, track((0, on(60)), (500, on(60)), (500, off(60)), (900, off(60))))
    assert read(path) == [(0, 0.5, 60), (0.5, 0.9, 60)]
    write_tracks(path, track((0, on(60)), (5000, on(60)), (5020, off(60)), (5900, off(60))))
    assert read(path) == [(0, 5, 60), (5, 5.9, 60)]


def test_the_pedal_holds_a_note_until_it_lifts_or_the_key_is_struck_again(path):
    events = [(0, on(60)), (0, on(64)), (100, pedal(100)), (200, off(60)), (200, off(64))]
    write_tracks(path, track(*events, (500, on(60)), (600, off(60)), (900, pedal(10))))
    assert read(path) == [(0, 0.2, 60), (0, 0.2, 64), (0.5, 0.6, 60)]
    held = [(round(a, 3), round(b, 3), m) for a, b, m, _ in read_midi(path).performance.sounding()]
    assert held == [(0, 0.5, 60), (0, 0.9, 64), (0.5, 0.9, 60)]


def test_a_unison_sounds_once():
    notes = [PlayedNote(0, 1, 60), PlayedNote(0, 2, 60)]
    assert Performance(notes).sounding() == [PlayedNote(0, 2, 60)]


def test_drums_are_counted_and_left_out(path):
    write_tracks(path, track((0, on(60)), (9, off(60))), track((0, on(36, channel=9))))
    with pytest.warns(UserWarning, match=r"take.mid: skipped the drums .*notes: 1\)"):
        assert (read(path), read_midi(path).drum_notes) == ([(0, 0.009, 60)], 1)


def test_what_no_note_depends_on_may_be_odd(whole):
    bad_key = b"\0\xff\x59\x02\x63\x05"
    size = (int.from_bytes(whole[18:22]) + len(bad_key)).to_bytes(4)
    for odd in (
        b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + whole,
        whole + b"\0\x1a\n",
        whole[:14] + b"XFIH\0\0\0\2ab" + whole[14:],
        whole[:18] + size + bad_key + whole[22:],
    ):
        assert parse_midi(odd, "a") == parse_midi(whole, "a")


def test_bad_files_are_refused_with_the_place_and_cause(whole, path):
    drums = write_tracks(path, track((0, on(36, channel=9)))).read_bytes()
    endless = write_tracks(path, track((0, on(60)), (2**27, off(60)))).read_bytes()
    for data, cause in (
        (b"", "is empty"),
        (b"**kern\n", "is not a MIDI file"),
        (whole[:10], "is truncated at byte 10, in its header"),
        (whole[:24], "is truncated at byte 24, in track 1, and holds no notes"),
        (whole[:9] + b"\3" + whole[10:], "no MIDI file of type 3"),
        (whole[:11] + b"\0" + whole[12:14], "holds no notes"),
        (drums, "holds only drums"),
        (endless, "longer than the limit of 4 hours"),
        (whole[:18] + (600_004).to_bytes(4) + b"\0\x90<@" + b"\1<@" * 200_000, "200,000 notes"),
        (bytes(MAX_MIDI_BYTES + 1), "larger than the limit of 4 MB"),
    ):
        path.write_bytes(data)
        with pytest.raises(ScoreError, match=f"take.mid: .*{cause}"):
            read_midi(path)


@given(st.lists(st.tuples(st.integers(0, 150), st.integers(0, 255)), min_size=1, max_size=6))
def test_any_damage_gives_sound_notes_or_a_refusal(whole, changes):
    data = bytearray(whole)
    for place, byte in changes:
        data[place % len(data)] = byte
    try:
        notes = parse_midi(bytes(data), "a").performance.notes
    except ScoreError:
        return
    assert all(0 <= n.onset < n.offset and 0 <= n.midi < 128 for n in notes)


@pytest.mark.parametrize(
    ("name", "count", "fault"),
    [
        ("track-count-low", 78, "holds 3 tracks, though its header counts 2"),
        ("track-count-high", 78, "holds 3 tracks, though its header counts 4"),
        ("velocity-130", 78, "has a velocity of 130 at byte 61, in track 2, which is read as 127"),
        ("last-byte-missing", 78, "is truncated at byte 780, in track 3"),
        ("active-sensing", 4, "has a stray system byte, 0xFE, at byte 23, in track 1"),
    ],
)
def test_a_faulty_file_gives_all_its_notes_and_one_warning(name, count, fault):
    with pytest.warns(UserWarning, match=name) as caught:
        notes = read(FAULTS / f"{name}.mid")
    assert [str(w.message) for w in caught] == [f"{FAULTS / name}.mid: {fault}; read {count} notes"]
    assert len(notes) == count
    assert count == 4 or notes == read(FAULTS / "daw-4-4.mid")


def one_track(body):
    body += b"\0\xff\x2f\0"
    return b"MThd\0\0\0\6\0\0\0\1\0\x60MTrk" + len(body).to_bytes(4) + body


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("00903c40 00f8 603c00 003e40 603e00", "stray system byte, 0xF8"),
        ("00903c40 30f20102 303c00 00f110 00f305 00f6 003e40 603e00", "stray system byte, 0xF2"),
        ("0090fe3c40 603c00 003e40 603e00", "stray system byte, 0xFE"),
        ("00903cfe40 60803c00 00903e40 60803e00", "stray system byte, 0xFE"),
        ("00903cfe 60803c00 00903e40 60803e00", "velocity of 254"),
        ("00903cff 60803c00 00903e40 60803e00", "velocity of 255"),
        ("00903c40 00908840 60803c00 00903e40 60803e00", "over 127"),
        ("0012 00903c40 603c00 003e40 603e00", "damaged at byte 23"),
        ("00903c40 603c00 00ff017f 00903e40 603e00", "damaged at byte 30"),
    ],
)
def test_reading_goes_on_past_a_bad_byte(body, fault):
    contents = parse_midi(one_track(bytes.fromhex(body)), "a")
    assert [note[:3] for note in contents.performance.notes] == [(0, 0.5, 60), (0.5, 1, 62)]
    assert fault in contents.faults[0]


def test_music_after_an_early_end_of_track_is_kept():
    data = one_track(bytes.fromhex("00903c40 603c00 00ff2f00 00903e40 603e00"))
    assert [note.midi for note in parse_midi(data, "a").performance.notes] == [60, 62]


@pytest.mark.parametrize("error", [-400, -3, 1, 30, 280, 10**6])
@pytest.mark.parametrize("track_number", [2, 3])
def test_a_wrong_track_length_loses_no_note(track_number, error):
    data = (FAULTS / "daw-4-4.mid").read_bytes()
    at = len(b"MTrk".join(data.split(b"MTrk")[:track_number])) + 4
    length = max(0, int.from_bytes(data[at : at + 4]) + error)
    contents = parse_midi(data[:at] + length.to_bytes(4) + data[at + 4 :], "a")
    assert contents.performance == parse_midi(data, "a").performance
    assert contents.faults == [f"states a wrong length for track {track_number}"]


@given(st.integers(30, 150))
def test_a_file_cut_anywhere_gives_its_first_notes(whole, size):
    contents = parse_midi(whole[: min(size, len(whole) - 1)], "a")
    onsets = [note.onset for note in parse_midi(whole, "a").performance.notes]
    assert [n.onset for n in contents.performance.notes] == onsets[
        : len(contents.performance.notes)
    ]
    assert [fault[:12] for fault in contents.faults] == ["is truncated"]


def test_the_patterns_of_type_2_are_played_in_turn(path):
    first, second = track((0, on(60)), (990, off(60))), track((0, on(64)), (500, off(64)))
    assert read(write_tracks(path, first, second, kind=2)) == [(0, 0.99, 60), (1, 1.5, 64)]


def test_smpte_29_is_drop_frame_time(path):
    write_tracks(path, track((30_000, on(60)), (60_000, off(60))), ticks=-29 * 256 + 100)
    assert read(path) == [(10.01, 20.02, 60)]


def test_a_second_file_joined_on_is_reported(whole):
    contents = parse_midi(whole + whole, "a")
    assert contents.performance == parse_midi(whole, "a").performance
    assert contents.faults == [f"has a second MIDI file at byte {len(whole)}, which is left out"]
