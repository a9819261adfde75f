import sys

import numpy as np
import pytest

from kernscribe import KernscribeError
from kernscribe.cleaning import kern_to_score
from kernscribe.features.spectrogram import SpectrogramSettings, audio_to_spectrogram
from kernscribe.io.playback import score_to_notes
from kernscribe.project.storage import index
from kernscribe.transcription.decoding.repair import target_to_score
from pipeline.performance.playing import MidiNote, play
from pipeline.synthesis.binding import library
from pipeline.synthesis.soundfonts import render
from tests.helpers.scores import kern
from tests.helpers.sounds import SYNTH

SETTINGS = SpectrogramSettings()


def prominence(frames, midi):
    """Return by how many dB a pitch's first harmonics outweigh those a semitone off."""
    spectrum = frames.astype(np.float32).mean(axis=0)

    def level(pitch):
        bins = [4 * (pitch - 36) + shift for shift in (0, 48, 76)]
        return np.mean([spectrum[b - 1 : b + 2].max() for b in bins if b < 286])

    return 20 * (level(midi) - (level(midi - 1) + level(midi + 1)) / 2)


def test_each_labelled_pitch_is_in_the_spectrogram_at_its_time(prepared):
    """From the index alone: the label and tempo give the times, and the shard the evidence."""
    heard = {"as labelled": [], "a semitone up": []}
    rows = prepared.table("index").to_dict("records")
    assert {".t" in row["id"] for row in rows} == {True, False}
    for row in rows:
        spectrogram = index.read_spectrogram(row, SETTINGS.bins, prepared.root)
        notes, bar_times = score_to_notes(target_to_score(index.row_to_target(row)))
        assert len(spectrogram) == pytest.approx(bar_times[-1] * SETTINGS.frame_rate, abs=1.6)
        for note in notes:
            start, stop = (round(t * SETTINGS.frame_rate) for t in (note.onset, note.offset))
            frames = spectrogram[(start + stop) // 2 : stop]
            heard["as labelled"].append(prominence(frames, note.midi))
            heard["a semitone up"].append(prominence(frames, note.midi + 1))
    assert np.mean(np.array(heard["as labelled"]) > 0) > 0.99
    assert np.median(heard["as labelled"]) > 8
    assert np.median(heard["a semitone up"]) < 0


def test_a_note_starts_and_stops_on_time():
    audio = render([MidiNote(0.5, 1.0, 69, 90, 0)], 2.5, [19], "FluidR3_GM.sf2", SYNTH)
    loudness = np.sqrt((audio.reshape(-1, 441) ** 2).mean(axis=1))  # 50 frames a second
    assert np.flatnonzero(loudness > 1e-5)[0] == 25
    assert loudness[-10:].max() < loudness[45] / 10


@pytest.mark.parametrize(("program", "midi"), [(40, 94), (19, 99), (41, 98), (42, 36)])
def test_keys_that_the_soundfont_lacks_still_sound_at_pitch(program, midi):
    audio = render([MidiNote(0, 0.6, midi, 90, 0)], 0.6, [program], "FluidR3_GM.sf2", SYNTH)
    assert np.abs(audio).max() > 0.005
    assert midi < 40 or prominence(audio_to_spectrogram(audio, SETTINGS)[8:20], midi) > 6


def test_no_performance_colours_the_next():
    def tone(midi):
        return render([MidiNote(0, 0.5, midi, 90, 0)], 0.3, [42], "FluidR3_GM.sf2", SYNTH)

    first = tone(50)
    tone(60)
    assert (tone(50) == first).all()


def test_the_tenth_voice_is_no_drum():
    alone, tenth = (
        render([MidiNote(0, 0.3, 60, 90, voice)], 0.3, [40] * 12, "FluidR3_GM.sf2", SYNTH)
        for voice in (0, 9)
    )
    assert (alone == tenth).all()


def test_dynamics_and_articulation_shape_the_midi():
    score = kern_to_score(
        kern("""
        **kern | **dynam / *MM60 | * / 4c | pp / 4c' | ff / 4c~ | p / 4c | sf / 4c; | . / *- | *-
    """)
    )
    notes, bar_times, *_ = play(score, tempo_scale=1, fermata=2, seed=0)
    assert [note.velocity for note in notes] == pytest.approx([54, 108, 64, 86, 64], abs=3)
    assert [note.offset - note.onset for note in notes] == pytest.approx([0.97, 0.5, 1, 0.97, 1.97])
    assert bar_times == [0, 6]


def test_a_file_that_is_no_soundfont(tmp_path):
    (tmp_path / "a.sf2").write_text("not a soundfont")
    with pytest.raises(KernscribeError, match=r"a\.sf2 is not a soundfont"):
        render([], 1, [0], str(tmp_path / "a.sf2"), SYNTH)


@pytest.mark.parametrize("code", ["", "from .missing import *", "print 'Python 2'"])
def test_the_other_package_called_fluidsynth_is_named(code, tmp_path, monkeypatch):
    library()
    (tmp_path / "fluidsynth").mkdir()
    (tmp_path / "fluidsynth/__init__.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "fluidsynth")
    with pytest.raises(KernscribeError, match=r"pip uninstall fluidsynth.*install pyfluidsynth"):
        library.__wrapped__()
