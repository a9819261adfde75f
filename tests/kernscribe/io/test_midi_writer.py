import os
import subprocess
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest

import kernscribe
from kernscribe.instruments import PIANO, find_instrument
from kernscribe.io.midi.reader import parse_midi, read_midi
from kernscribe.io.midi.writer import score_to_midi
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.performance import PlayedNote
from kernscribe.score import Meter
from tests.helpers.playing import played, waltz, write_midi
from tests.helpers.sequencer import line, sequence, voice
from tests.helpers.sounds import tool

FAULTS = Path(__file__).parents[2] / "fixtures/faults"


def back(score, **options):
    return parse_midi(score_to_midi(score, **options), "out.mid")


def by_pitch(notes):
    return np.array(sorted(notes, key=lambda note: (note.midi, note.onset)))


@pytest.fixture(scope="module")
def heard():
    """A pedalled waltz with rubato, as a transcription gives it."""
    notes = [n._replace(velocity=40 + n.midi // 2) for n in played(waltz(8), rubato=0.05)]
    part = Part(notes, PIANO, [(1.6, 2.9), (3.1, 4.4)])
    return Analysis([part], has_velocities=True, played=notes).notate(meter="3/4", tempo=120)


@pytest.mark.parametrize("name", ["daw-4-4", "daw-meter-change", "daw-four-bars-rest", "band"])
def test_a_sequenced_file_comes_back_as_it_was(name):
    source, score = read_midi(FAULTS / f"{name}.mid"), kernscribe.notate(FAULTS / f"{name}.mid")
    copy = back(score)
    assert (copy.timing.tempos, copy.timing.meters) == (source.timing.tempos, source.timing.meters)
    assert [v.program for v in copy.voices] == [v.program for v in source.voices]
    assert all(voice.name for voice in copy.voices)
    for ours, theirs in zip(copy.voices, source.voices, strict=True):
        notes = (np.array(each.performance.notes)[:, :3] for each in (ours, theirs))
        np.testing.assert_allclose(*notes, atol=1e-6)


def test_a_count_in_and_a_pickup_need_no_odd_bars(tmp_path):
    file = sequence(tmp_path / "a.mid", voice(line("1:62 2:67 2:69 4:71 4:67", 7)))
    copy = back(kernscribe.notate(file))
    assert (copy.timing.tempos, copy.timing.meters) == (((0, 0.6),), ((0, Meter(4, 4)),))
    assert copy.performance.notes[0].onset == pytest.approx(4.2)


def test_a_transcription_keeps_its_times_velocities_and_pedal_under_its_bars(heard):
    copy = back(heard)
    np.testing.assert_allclose(by_pitch(copy.performance.notes), by_pitch(heard.played), atol=0.001)
    np.testing.assert_allclose(copy.performance.pedal, heard.pedal, atol=0.001)
    assert copy.timing.meters[-1][1] == Meter(3, 4)
    places = copy.timing.seconds_to_quarters([note.onset for note in copy.performance.notes])
    assert np.abs(places - np.rint(2 * places) / 2).max() < 0.06


def test_steady_has_one_tempo_one_meter_and_every_note_on_the_grid(heard):
    copy = back(heard, steady=True)
    assert (copy.timing.tempos, copy.timing.meters) == (((0, 0.5),), ((0, Meter(3, 4)),))
    rows = sorted((onset / 2, midi) for onset, _, *pitches in waltz(8) for midi in pitches)
    assert sorted((round(n.onset, 6), n.midi) for n in copy.performance.notes) == rows


def test_a_lone_line_is_bent_to_its_pitch_and_sounds_as_heard(tmp_path):
    notes = [PlayedNote(1 + n / 2, 1.45 + n / 2, 60 + n, 70) for n in range(4)]
    part, cents = Part(notes, find_instrument("clarinet")), [-50, 0, 12.5, 50]
    score = Analysis([part], played=notes, bends=cents).notate()
    kernscribe.write_score(score, tmp_path / "a.mid")
    bend, struck = 0, []
    for message in mido.MidiFile(tmp_path / "a.mid"):
        bend = message.pitch if message.type == "pitchwheel" else bend
        struck += [(message.note, 200 * bend / 8192)] if message.type == "note_on" else []
    assert (struck, bend) == (list(zip(range(60, 64), cents, strict=True)), 0)
    assert [(v.name, v.program) for v in back(score).voices] == [("Clarinet in B♭", 71)]


@pytest.mark.parametrize("steady", [False, True])
def test_the_notes_of_ornaments_sound(tmp_path, steady):
    trill = [(9 + n / 6, 1 / 6, 86 + 2 * (n % 2)) for n in range(12)]
    notes = played([*waltz(8), *trill, (14.88, 0.12, 69)])
    score = kernscribe.notate(write_midi(tmp_path / "a.mid", notes), meter="3/4", tempo=120)
    assert any(event.ornaments for bar in score.bars for event in bar.events())
    sounded = back(score, steady=steady).performance.notes
    assert sorted(note.midi for note in sounded) == sorted(note.midi for note in notes)


def test_more_parts_than_channels_keep_their_programs():
    score = kernscribe.notate(FAULTS / "band.mid")
    copy = back(replace(score.with_voices([0, 1, 2, 3] * 5), times=()))
    assert [voice.program for voice in copy.voices] == [73, 65, 48, 33] * 5
    assert len({(voice.channel, voice.program) for voice in copy.voices}) == 4


def test_musescore_opens_a_piano_as_one_instrument_with_one_tempo(tmp_path):
    kernscribe.write_score(kernscribe.notate(FAULTS / "daw-4-4.mid", tempo=90), tmp_path / "a.mid")
    subprocess.run(
        [tool("mscore3"), "-o", "a.musicxml", "a.mid"],
        cwd=tmp_path,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        check=True,
        capture_output=True,
    )
    xml = (tmp_path / "a.musicxml").read_text()
    assert [xml.count(tag) for tag in ("<part ", "<staves>2<", "<sound tempo")] == [1, 1, 1]


@pytest.mark.parametrize("steady", [False, True])
def test_played_notes_are_written_even_with_no_bars(steady):
    notes = (PlayedNote(0.25, 1, 60, 70), PlayedNote(7.5, 9, 64, 90))
    found = back(kernscribe.Score((), played=notes), steady=steady).performance.notes
    assert by_pitch(found) == pytest.approx(by_pitch(notes), abs=0.002)
