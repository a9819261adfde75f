import os
import subprocess
import sys
from fractions import Fraction
from itertools import accumulate

import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kernscribe
from kernscribe.durations import split_dots
from kernscribe.engraving.clefs import choose_clefs
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.musicxml.note_list import read_note_list
from kernscribe.io.playback import notes_in_quarters
from kernscribe.metrics.validity import is_valid
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.notate import notes_to_score
from kernscribe.notation.rhythm.chords import without_spurious_overlaps
from kernscribe.notation.voices.values import values
from kernscribe.performance import PlayedNote
from kernscribe.score import Meter
from tests.helpers.playing import off, on, played, seeds, track, waltz, write_midi, write_tracks
from tests.helpers.sounds import tool

COMMON = Hints(meter=Meter(4, 4), tempo=120)


def written(score):
    return sorted((round(n.onset, 4), n.midi) for n in notes_in_quarters(score))


def expected(rows):
    start = min(row[0] for row in rows)
    return sorted((round(at - start, 4), midi) for at, _, *pitches in rows for midi in pitches)


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "kernscribe", "notate", *arguments], capture_output=True, text=True
    )


def clumsy(seed, count=40):
    """Any pitches at any times, with clusters, repeats of one key, and long pauses."""
    rng = np.random.default_rng(seed)
    onsets = rng.choice(
        [0, 0.01, 0.05, 0.11, 0.17, 0.3, 1, 9],
        count,
        p=[0.2, 0.1, 0.1, 0.2, 0.15, 0.15, 0.08, 0.02],
    ).cumsum()
    pitches = rng.choice(rng.integers(13, 128, rng.integers(1, 30)), count)
    lengths = rng.choice([0.001, 0.1, 0.4, 3], count)
    return [
        PlayedNote(a, a + b, m)
        for a, b, m in zip(onsets.tolist(), lengths.tolist(), pitches.tolist(), strict=True)
    ]


@pytest.mark.parametrize("rubato", [0, 0.2])
def test_a_waltz_gets_its_meter_key_pickup_hands_and_every_place(rubato):
    score = notes_to_score(played(waltz(), rubato=rubato), Hints())
    first = score.bars[0]
    assert (first.meter, first.key.sharps, first.key.minor, first.length) == (
        Meter(3, 4),
        1,
        False,
        1,
    )
    assert written(score) == expected(waltz())
    assert {(note.voice, note.midi > 62) for note in notes_in_quarters(score)} == {
        (0, False),
        (1, True),
    }
    assert [len(event.notes) for event in score.bars[1].voices[0][0]] == [1, 2, 2]
    assert score.tempos[0] == pytest.approx(120, abs=12)


@pytest.mark.parametrize(
    ("shift", "sharps", "name"), [(0, 1, "F#5"), (1, -4, "G5"), (-1, 6, "E#5"), (6, -5, "C6")]
)
def test_the_leading_note_is_spelt_in_its_key(shift, sharps, name):
    score = notes_to_score(played(waltz(8, shift)), Hints())
    assert score.bars[0].key.sharps == sharps
    assert score.bars[2].voices[1][0][0].notes[0].pitch.name == name


def test_triplets_are_written_as_triplets():
    rows = [(beat, 1, 48) for beat in range(16)]
    for beat in range(16):
        parts = 3 if beat % 4 == 2 else 2
        rows += [(beat + n / parts, 1 / parts, (72, 76, 79)[n]) for n in range(parts)]
    score = notes_to_score(played(rows), COMMON)
    assert written(score) == expected(rows)
    assert [e.duration for e in score.bars[1].voices[1][0]][4:7] == [Fraction(1, 3)] * 3


def test_a_note_held_over_moving_ones_gets_its_own_voice_and_a_tie():
    rows = [(beat, 1, 43) for beat in range(8)] + [(2, 4.2, 79)]
    rows += [(beat / 2, 0.5, (67, 71)[beat % 2]) for beat in range(16)]
    upper = [bar.voices[1] for bar in notes_to_score(played(rows), COMMON).bars]
    assert [len(layers) for layers in upper] == [2, 2]
    (before,), (after,) = upper[0][0][-1].notes, upper[1][0][0].notes
    assert (before.pitch.midi, before.tied_out, after.pitch.midi, after.tied_in) == (
        79,
        True,
        79,
        True,
    )


def test_the_left_hand_takes_the_treble_clef_while_it_is_high():
    rows = [(b, 1, 43 + 29 * (8 <= b < 16), 64 + 24 * (8 <= b < 16)) for b in range(24)]
    lower, upper = choose_clefs(notes_to_score(played(rows), COMMON))
    assert (lower, upper) == (["bass"] * 2 + ["treble"] * 2 + ["bass"] * 2, ["treble"] * 6)


def test_only_a_small_overlap_is_spurious():
    legato, held = ([PlayedNote(0, end, 60), PlayedNote(1, 2, 62)] for end in (1.1, 1.2))
    assert [without_spurious_overlaps(notes)[0].offset for notes in (legato, held)] == [1, 1.2]


@pytest.mark.parametrize(
    ("tempo", "meter", "key"),
    [(60, "3/8", "Em"), (240, "3/2", "Db"), (90, "5/4", "C"), (120, "7/8", "F#")],
)
def test_hints_hold(tempo, meter, key):
    hints = parse_hints(tempo, meter, key)
    score = notes_to_score(played(waltz(8)), hints)
    assert {(bar.meter, bar.key) for bar in score.bars} == {(hints.meter, hints.key)}
    assert score.tempos[0] == tempo
    first, *_, last = notes_in_quarters(score)
    assert last.onset - first.onset == pytest.approx(25 * tempo / 120, rel=0.35)


def test_a_long_piece_keeps_its_beat_from_window_to_window():
    rows = waltz(150)
    assert written(notes_to_score(played(rows), Hints())) == expected(rows)


@settings(max_examples=25)
@given(
    seeds,
    st.sampled_from([1, 2, 40, 40]),
    st.sampled_from([None, None, "6/8", "2/2", "5/8", "1/32"]),
)
def test_no_note_is_lost_or_invented_and_every_bar_is_full(tmp_path_factory, seed, count, meter):
    notes = clumsy(seed, count)
    score = notes_to_score(notes, parse_hints(None, meter, None), literal=True)
    pitches = sorted(note.midi for note in notes)
    assert sorted(note.midi for note in notes_in_quarters(score)) == pitches
    for bar in score.bars:
        assert bar.length == bar.meter.length or bar is score.bars[0]
        assert {sum(e.duration for e in layer) for voice in bar.voices for layer in voice} == {
            bar.length
        }
    folder = tmp_path_factory.mktemp("formats")
    for suffix in ("musicxml", "mid", "ly", "krn"):
        kernscribe.write_score(score, folder / f"a.{suffix}")
    assert sorted(n.midi for n in read_midi(folder / "a.mid").performance.notes) == pitches
    listed = [note.pitch.midi for note in read_note_list(folder / "a.musicxml").notes]
    assert sorted(listed) == pitches


@pytest.mark.parametrize(
    ("meter", "start", "stop", "rest", "lengths"),
    [
        ((4, 4), 0, 3, False, "3"),
        ((4, 4), 1, 3, False, "2"),
        ((4, 4), "3/2", "5/2", False, "1/2 1/2"),
        ((4, 4), 0, "1/2", True, "1/2"),
        ((4, 4), "1/2", 4, True, "1/2 1 2"),
        ((3, 4), 1, 3, True, "1 1"),
        ((3, 4), 0, "5/2", False, "2 1/2"),
        ((6, 8), 0, 2, False, "3/2 1/2"),
        ((6, 8), 1, 2, False, "1/2 1/2"),
        ((2, 4), 0, "4/3", False, "1 1/3"),
        ((2, 4), "1/3", 1, False, "2/3"),
    ],
)
def test_values_show_the_beat(meter, start, stop, rest, lengths):
    found = values(Fraction(start), Fraction(stop), Meter(*meter), rest=rest)
    assert " ".join(map(str, found)) == lengths


@given(
    st.sampled_from([(4, 4), (3, 4), (6, 8), (2, 2), (9, 8)]),
    st.integers(0, 71),
    st.integers(1, 72),
    st.booleans(),
)
def test_any_stretch_of_a_bar_is_a_few_printable_values(meter, start, length, rest):
    start, stop = Fraction(start, 24), min(Fraction(start + length, 24), Meter(*meter).length)
    found = values(start, stop, Meter(*meter), rest=rest)
    assert list(accumulate(found, initial=start))[-1] == stop
    assert all(split_dots(value) for value in found)
    assert len(found) <= 10


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    rows = [*waltz(8), (6, 5.5, 83), *((13 + n / 3, 1 / 3, 86 + n) for n in range(3))]
    return write_midi(tmp_path_factory.mktemp("take") / "My Waltz.MID", played(rows))


def test_the_command_writes_one_part_on_two_staves(take, tmp_path):
    assert command(take, "-o", tmp_path / "a.musicxml").returncode == 0
    xml = (tmp_path / "a.musicxml").read_text()
    assert (xml.count("<part "), xml.count("<staves>2</staves>")) == (1, 1)
    assert "<work-title>My Waltz</work-title>" in xml
    assert is_valid(command(take).stdout)


def test_ignore_grid_passes_over_the_files_own_tempo_and_signatures(tmp_path):
    events = [
        (0, mido.MetaMessage("time_signature", numerator=5, denominator=4)),
        (0, mido.MetaMessage("key_signature", key="Ab")),
        (0, mido.MetaMessage("set_tempo", tempo=250_000)),
    ]
    for at, length, *pitches in waltz(8):  # Each quarter is written as a half note.
        events += [(round(1000 * (at + length)), off(midi)) for midi in pitches]
        events += [(round(1000 * at), on(midi)) for midi in pitches]
    path = write_tracks(tmp_path / "a.mid", track(*sorted(events, key=lambda event: event[0])))
    kept, ignored = (kernscribe.notate(path, ignore_grid=flag) for flag in (False, True))
    assert (kept.bars[0].meter, kept.bars[0].key.sharps, kept.tempos[0]) == (Meter(5, 4), -4, 240)
    assert (ignored.bars[0].meter, ignored.bars[0].key.sharps) == (Meter(3, 4), 1)
    assert written(ignored) == expected(waltz(8))


def test_other_programs_read_every_note(take, tmp_path):
    score = kernscribe.notate(take)
    for name in ("a.musicxml", "a.ly"):
        kernscribe.write_score(score, tmp_path / name)
    ours = read_note_list(tmp_path / "a.musicxml").notes
    back = kernscribe.clean_file(
        tmp_path / "a.musicxml", kernscribe.CleanOptions(keep_chords=True, keep_split_spines=True)
    )
    assert written(back.score) == written(score)
    offscreen = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    subprocess.run(
        [tool("mscore3"), "-o", "b.musicxml", "a.musicxml"],
        cwd=tmp_path,
        env=offscreen,
        capture_output=True,
        check=True,
    )
    assert [note[:3] for note in read_note_list(tmp_path / "b.musicxml").notes] == [
        n[:3] for n in ours
    ]
    log = subprocess.run([tool("lilypond"), "a.ly"], cwd=tmp_path, capture_output=True, text=True)
    assert (log.returncode, "warning" in log.stderr) == (0, False), log.stderr


def test_drums_warn_and_a_bad_file_does_not_stop_the_rest(tmp_path):
    band = write_tracks(
        tmp_path / "band.mid", track((0, on(60)), (500, off(60))), track((0, on(36, channel=9)))
    )
    (tmp_path / "empty.mid").touch()
    done = command(tmp_path / "empty.mid", band, "-o", tmp_path / "out")
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        f"error: {tmp_path / 'empty.mid'}: is empty",
        f"warning: {band}: skipped the drums on channel 10 (notes: 1)",
    ]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["band.krn"]


def test_the_minuet_in_g(shared_data):
    score = kernscribe.notate(shared_data / "kostka-payne/bach.annamin.performance.mid")
    first = score.bars[0]
    assert (first.meter, first.key.sharps, first.length, len(score.bars)) == (Meter(3, 4), 1, 3, 16)
    assert [event.duration * 2 for event in first.voices[1][0]] == [2, 1, 1, 1, 1]
    assert [note.pitch.name for note in first.voices[0][0][0].notes] == ["G3", "B3", "D4"]
