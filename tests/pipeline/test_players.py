"""Sample libraries, synthetic players, rooms and phones, whose labels must all stay true."""

import random
import subprocess
from itertools import pairwise

import numpy as np
import pytest
import scipy.signal
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from kernscribe import KernscribeError
from kernscribe.performance import is_on_piano
from pipeline.corpora.repositories import Repository
from pipeline.performance.arranging import arrange
from pipeline.performance.playing import MidiNote
from pipeline.performance.scorings import SCORINGS
from pipeline.performance.sound import DRUMS, SPEECH, Library, Rooms, Sound
from pipeline.synthesis import phone
from pipeline.synthesis.players import play_voice
from pipeline.synthesis.rooms import in_room
from tests.helpers.playing import random_notes, seeds
from tests.helpers.project import environment
from tests.helpers.sounds import sine, tool, write_library, write_rooms

RATE = 16000
PLAIN = {"soundfont": "FluidR3_GM.sf2", "programs": [40, 71], "fermata": 1}
NOTES = [MidiNote(0.5, 1.1, 57, 80, 0, cents=30), MidiNote(1.3, 1.9, 64, 80, 0, cents=-20)]


def pitch_of(audio, note):
    """Return the pitch near a note's whose first three harmonics are the strongest."""
    held = audio[round((note.onset + 0.15) * RATE) : round((note.offset - 0.1) * RATE)]
    spectrum = np.abs(np.fft.rfft(held * np.hanning(len(held)), 8 * RATE))
    pitches = note.midi + np.linspace(-2, 2, 401)
    bins = np.rint(8 * 440 * 2 ** ((pitches[:, None] - 69) / 12) * [1, 2, 3]).astype(int)
    return pitches[spectrum[bins].sum(axis=1).argmax()]


@pytest.mark.parametrize("program", [53, 40, 71, 25])
@pytest.mark.parametrize("seed", range(4))
def test_a_synthetic_player_sounds_each_note_at_its_pitch_and_time(program, seed):
    rng = np.random.default_rng(seed)
    audio = play_voice(NOTES, 2.5, RATE, program, "synthetic", Sound(**PLAIN), rng)
    assert len(audio) == 2.5 * RATE
    slack = 0.4 if program == 53 else 0.15  # A singer's pitch wanders within a note.
    assert [pitch_of(audio, note) for note in NOTES] == pytest.approx([57.3, 63.8], abs=slack)
    before, during = audio[: RATE // 25], audio[round(0.55 * RATE) : round(0.7 * RATE)]
    assert during.std() > 30 * before.std()


def test_speech_has_sound():
    tool("espeak-ng")
    for seed in range(4):
        rng = np.random.default_rng(seed)
        audio = play_voice([], 2, RATE, SPEECH, "synthetic", Sound(**PLAIN), rng)
        assert (len(audio), audio.std() > 0.01) == (2 * RATE, True)


def test_a_library_is_retuned_to_each_note_and_starts_on_time(tmp_path):
    library = Library(**write_library(tmp_path, cents=35), programs=[71])
    sound = Sound(**PLAIN, libraries=[library])
    audio = play_voice(NOTES, 2.5, RATE, 71, library.name, sound, np.random.default_rng(0))
    assert [pitch_of(audio, note) for note in NOTES] == pytest.approx([57.3, 63.8], abs=0.04)
    assert np.flatnonzero(np.abs(audio) > 0.02)[0] / RATE == pytest.approx(0.5, abs=0.005)


def test_a_file_with_no_pitch_in_its_name_is_named(tmp_path):
    library = Library(**write_library(tmp_path), programs=[71])
    soundfile.write(tmp_path / "noise.wav", sine(100), RATE)
    sound, rng = Sound(**PLAIN, libraries=[library]), np.random.default_rng(0)
    with pytest.raises(KernscribeError, match=r"finds no note name or number in noise\.wav"):
        play_voice(NOTES, 2.5, RATE, 71, library.name, sound, rng)


def delay(before, after):
    return scipy.signal.correlate(after, before).argmax() - len(before) + 1


def test_rooms_and_phones_keep_the_length_level_and_timing(tmp_path):
    rooms, rng = Rooms(**write_rooms(tmp_path)), np.random.default_rng(0)
    audio = (rng.standard_normal(RATE) * (np.arange(RATE) % 4000 < 500)).astype("f4")
    changed = [in_room(audio, RATE, rooms, "room0.wav", rng)]
    changed += [phone.degrade(audio, RATE, rng) for _ in range(25)]
    for each in changed:
        assert (len(each), each.std()) == (len(audio), pytest.approx(audio.std(), rel=0.01))
        assert abs(delay(audio, each)) <= 0.001 * RATE
        assert not np.allclose(each, audio, atol=1e-3)


def test_held_out_libraries_and_rooms_never_reach_training(tmp_path):
    libraries = [
        Library(**write_library(tmp_path / name) | {"name": name}, programs=[0], held_out=held)
        for name, held in (("heard", False), ("unheard", True))
    ]
    sound = Sound(**PLAIN, libraries=libraries, rooms=write_rooms(tmp_path / "rooms"))
    drawn = {
        split: [sound.draw([], split, random.Random(seed), [0]) for seed in range(60)]
        for split in ("train", "validation")
    }
    players, rooms = (
        {split: {str(row[key]) for row in rows} for split, rows in drawn.items()}
        for key in ("players", "room")
    )
    assert players == {
        "train": {"['heard']", "['soundfont']"},
        "validation": {"['unheard']", "['soundfont']"},
    }
    assert (len(rooms["validation"]), rooms["train"] & rooms["validation"]) == (1, set())


def test_a_repository_is_checked_out_sparsely_at_its_commit_and_kept(tmp_path, monkeypatch):
    def git(*arguments):
        command = ["git", "-C", tmp_path / "origin", *arguments]
        return subprocess.check_output(command, env=environment(), text=True).strip()

    (tmp_path / "origin/wanted").mkdir(parents=True)
    for name in ("wanted/a.wav", "wanted/b.wav", "other.wav"):
        (tmp_path / "origin" / name).write_text("pinned")
    git("init", "--quiet")
    git("add", "--all")
    git("commit", "--quiet", "--message", "Pinned")
    commit, files = git("rev-parse", "HEAD"), ["/wanted/*", "!b.*"]
    (tmp_path / "origin/wanted/a.wav").write_text("later")
    git("commit", "--quiet", "--all", "--message", "Later")
    monkeypatch.setenv("DVC_ROOT", str(tmp_path))
    assert list(Repository(name="a", folder="origin", files=files).paths()) == ["wanted/a.wav"]
    repository = Repository(
        name="a", git=(tmp_path / "origin").as_uri(), commit=commit, files=files
    )
    assert repository.paths()["wanted/a.wav"].read_text() == "pinned"
    assert [path.name for path in (tmp_path / ".work").rglob("*.wav")] == ["a.wav"]
    (tmp_path / "origin").rename(tmp_path / "gone")
    assert list(repository.paths()) == ["wanted/a.wav"]
    with pytest.raises(KernscribeError, match="cannot fetch commit"):
        repository.model_copy(update={"commit": "0" * 40}).paths()


@settings(max_examples=8)
@given(seeds, st.sampled_from([0.4, 1, 8]))
@pytest.mark.parametrize("scoring", SCORINGS)
def test_any_piece_can_be_arranged_within_its_segment(scoring, seed, seconds):
    notes = random_notes(seed, seconds, pitches=range(21, 109))
    piece = [MidiNote(*note, voice=note.midi % 3) for note in notes]
    row = {"seed": seed, "scoring": scoring, "from_second": 0.0, "to_second": 5.0}
    arrangement = arrange(piece, row, [40, 71])
    assert arrangement == arrange(piece, row, [40, 71])
    assert all(0 <= note.onset < note.offset <= 5 for note in arrangement.notes)
    labels = arrangement.labels()
    assert bool(labels) == (arrangement.programs not in ([DRUMS], [SPEECH]))
    for note in labels:
        assert (is_on_piano(note.midi), abs(note.cents) <= 50) == (True, True)
        assert note.onset < note.release <= note.offset
    if scoring == "voice":
        assert all(a.offset <= b.onset + 1e-9 for a, b in pairwise(labels))
