"""`transcribe` with no options, on each kind of source."""

import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

import kernscribe
from kernscribe.instruments import INSTRUMENTS
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.playback import notes_in_quarters
from kernscribe.performance import DetailedNote
from kernscribe.transcription.pedal import infer_pedal
from kernscribe.transcription.tuning import follow_drift
from pipeline.performance.arranging import arrange
from pipeline.performance.playing import MidiNote
from pipeline.synthesis.singer import sing
from pipeline.synthesis.soundfonts import render
from tests.helpers.playing import seeds, waltz
from tests.helpers.sounds import RATE, SYNTH, tool

FAULTS = Path(__file__).parents[2] / "fixtures/faults"
TUNE = [67, 71, 74, 71, 72, 69, 66, 67, 69, 71, 72, 76, 74]
TUNE += [76, 74, 72, 71, 69, 71, 72, 71, 67, 69, 66, 67]


def melody(shift=0, drift=0):
    return [
        MidiNote(0.3 + n / 2, 0.72 + n / 2, midi + shift, 85, 0, drift * n / len(TUNE))
        for n, midi in enumerate(TUNE)
    ]


def accompanied():
    rows = waltz(6)
    return sorted(
        MidiNote(0.3 + at / 2, 0.25 + (at + length) / 2, m, 75, 0)
        for at, length, *ms in rows
        for m in ms
    )


def recording(path, notes, *programs):
    seconds = max(note.offset for note in notes) + 0.6
    soundfile.write(path, render(notes, seconds, programs, "FluidR3_GM.sf2", SYNTH), RATE)
    return path


def pitches(score):
    return [note.midi for note in notes_in_quarters(score)]


def test_a_piano_gets_a_grand_staff_and_its_midi_keeps_the_notes_as_heard(tmp_path):
    score = kernscribe.transcribe(recording(tmp_path / "a.wav", accompanied(), 0))
    assert (score.grand_staff, score.voice_count) == (True, 2)
    kernscribe.write_score(score, tmp_path / "a.mid")
    heard = read_midi(tmp_path / "a.mid").performance.notes
    found = [
        any(h.midi == n.midi and abs(h.onset - n.onset) < 0.03 for h in heard)
        for n in accompanied()
    ]
    assert (np.mean(found) > 0.9, len(heard) < 1.1 * len(found)) == (True, True)


@pytest.mark.parametrize(
    ("program", "shift", "instrument", "clef"),
    [
        (24, -12, "guitar", "*clefGv2"),
        (33, -36, "bass", "*clefFv4"),
        (40, 0, "melody", "*clefG2"),
        (70, -24, "melody", "*clefF4"),
    ],
)
def test_one_instrument_gets_one_staff_and_its_clef(program, shift, instrument, clef, tmp_path):
    score = kernscribe.transcribe(recording(tmp_path / "a.wav", melody(shift), program))
    assert score.instruments == (INSTRUMENTS[instrument],)
    assert pitches(score) == [midi + shift for midi in TUNE]
    assert clef in kernscribe.score_to_kern(score).split()


def test_a_violin_s_double_stops_are_chords(tmp_path):
    notes = melody() + [note._replace(midi=note.midi - 8) for note in melody()[3::6]]
    score = kernscribe.transcribe(recording(tmp_path / "a.wav", sorted(notes), 40))
    chords = [event for bar in score.bars for event in bar.events() if len(event.notes) > 1]
    assert (score.voice_count, len(chords) >= 3) == (1, True)


def test_a_singer_who_sinks_by_a_semitone_stays_in_one_key(tmp_path):
    audio = sing(melody(-5, drift=-110), 13.5, RATE, np.random.default_rng(1))
    soundfile.write(tmp_path / "a.wav", audio / np.abs(audio).max(), RATE)
    score = kernscribe.transcribe(tmp_path / "a.wav", literal=True)
    assert score.instruments == (INSTRUMENTS["voice"],)
    assert pitches(score) == [midi - 5 for midi in TUNE]
    assert score.played[-1].midi + score.bends[-1] / 100 == pytest.approx(60.95, abs=0.2)


@given(seeds, st.floats(-2.5, 2.5), st.floats(-0.15, 0.15))
def test_drift_is_followed_through_any_small_misses(seed, drift, start):
    sung = np.array(TUNE * 3) + start + np.linspace(0, drift, 75)
    sung += np.random.default_rng(seed).uniform(-0.2, 0.2, 75)
    notes = [
        DetailedNote(n, n + 1, round(p), 64, n + 1, round(100 * (p - round(p))))
        for n, p in enumerate(sung)
    ]
    assert follow_drift(notes) == TUNE * 3


def test_chromatic_notes_that_are_in_tune_are_left_alone():
    line = [*TUNE, 68, 69, 70, 71, 73, 74, 75, 76, 77, *TUNE]
    assert follow_drift([DetailedNote(n, n + 1, m, 64, n + 1) for n, m in enumerate(line)]) == line


def test_the_pedal_is_where_released_notes_sound_on_and_end_together():
    held = [
        DetailedNote(at, 2 * (at // 2 + 1), 60 + int(2 * at), 64, at + 0.4)
        for at in np.arange(0, 4, 0.5)
    ]
    lone = DetailedNote(5, 6, 60, 64, 5.2)
    assert infer_pedal([*held, lone]) == [(0.06, 2), (2.06, 4)]


@pytest.mark.parametrize(("name", "shift"), [("low-clarinet", -12), ("double-bass", -38)])
def test_a_low_tune_has_no_overtones(name, shift):
    score = kernscribe.transcribe(FAULTS / f"{name}.flac")
    assert (score.voice_count, pitches(score)) == (1, [midi + shift for midi in TUNE])


@pytest.mark.parametrize("name", ["low-clarinet", "melody-rest", "duet"])
def test_the_tune_is_eight_bars_at_100(name):
    score = kernscribe.transcribe(FAULTS / f"{name}.flac")
    assert (len(score.bars), str(score.bars[0].meter), score.bars[0].key.sharps) == (8, "4/4", 1)
    assert score.tempos[0] == pytest.approx(100, abs=2)


def test_baroque_pitch_is_given_as_a_tuning_or_follows_from_the_key():
    tuned = kernscribe.transcribe(FAULTS / "a415.flac", tuning=415)
    with pytest.warns(UserWarning, match="so A is taken to be 415 Hz"):
        keyed = kernscribe.transcribe(FAULTS / "a415.flac", key="G")
    for score in (tuned, keyed):
        assert score.bars[0].key.sharps == 1
        assert {midi % 12 for midi in pitches(score)} == {midi % 12 for midi in TUNE}
        # At this speed, rows misses the whole note in bar 4.
        assert Levenshtein.distance(pitches(score.with_voices([1])), TUNE) <= 1


@pytest.mark.parametrize(("cents", "tuning"), [(-101, 415), (40, None), (-40, None)])
def test_a_guitar_in_another_tuning(cents, tuning, tmp_path):
    audio, _ = soundfile.read(recording(tmp_path / "a.wav", melody(-12), 25))
    soundfile.write(
        tmp_path / "a.wav", soxr.resample(audio, RATE * 2 ** (cents / 1200), RATE), RATE
    )
    assert pitches(kernscribe.transcribe(tmp_path / "a.wav", tuning=tuning)) == [
        m - 12 for m in TUNE
    ]


def test_an_instrument_names_the_part_and_is_printed_at_written_pitch(tmp_path):
    analysis = kernscribe.analyse(FAULTS / "low-clarinet.flac", instrument="clarinet")
    for concert_pitch, fifths in ((False, 3), (True, 1)):
        kernscribe.write_score(
            analysis.notate(concert_pitch=concert_pitch), tmp_path / "a.musicxml"
        )
        xml = (tmp_path / "a.musicxml").read_text()
        for part in (f"<fifths>{fifths}</fifths>", "Clarinet in B", "<midi-program>72<"):
            assert part in xml


@pytest.mark.parametrize("kind", ["speech", "drums", "band"])
def test_what_is_not_for_a_score_is_called_doubtful(kind, tmp_path):
    if kind == "speech":
        words = "The committee met on Thursday, and talked for an hour about the price of paper."
        subprocess.run([tool("espeak-ng"), "-w", tmp_path / "a.wav", words], check=True)
    else:
        row = {"seed": 1, "scoring": kind, "from_second": 0, "to_second": 8}
        notes, programs, _ = arrange(accompanied(), row, [65])
        recording(tmp_path / "a.wav", notes, *programs)
    with pytest.warns(UserWarning, match=f"a.wav: sounds like .*{kind}, so the result is doubtful"):
        assert kernscribe.transcribe(tmp_path / "a.wav").bars


def test_several_parts_take_a_pickup_and_give_alternatives_that_their_options_repeat():
    with warnings.catch_warnings(action="error"):
        analysis = kernscribe.analyse(FAULTS / "duet.flac")
    found = analysis.alternatives(3)
    assert [each.score.voice_count for each in found] == [2, 2, 2]
    assert [analysis.notate(**each.options) for each in found] == [each.score for each in found]
    assert analysis.notate(meter="4/4", tempo=100, pickup=1).bars[0].length == 1


@pytest.mark.parametrize("seconds", [0.37, 5])
def test_silence_before_a_recording_only_delays_its_notes(seconds, tmp_path):
    audio, _ = soundfile.read(recording(tmp_path / "a.wav", accompanied(), 0))
    silence = round(seconds * RATE)
    soundfile.write(tmp_path / "b.wav", np.pad(audio, (silence, 0)), RATE)
    plain, late = (kernscribe.transcribe(tmp_path / name) for name in ("a.wav", "b.wav"))
    assert late.bars == plain.bars
    delayed = np.array(plain.played) + np.array([1, 1, 0, 0]) * silence / RATE
    assert np.array(late.played) == pytest.approx(delayed, abs=1e-6)
