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
        (whole[:40], "is truncated at byte 40, in track 1 of 1"),
        (whole[:9] + b"\2" + whole[10:], "of type 2"),
        (whole[:22] + b"\0\x3c" + whole[24:], "is damaged at byte 23, in track 1"),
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
