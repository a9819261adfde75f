"""Varied performances, whose labels must stay true."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe.features.spectrogram import SpectrogramSettings, audio_to_spectrogram
from kernscribe.io.kern.labels import bar_to_rows
from pipeline.performance.humaniser import humanise
from pipeline.performance.playing import MidiNote, play
from pipeline.performance.sound import RANGES, Sound, Style
from pipeline.synthesis.soundfonts import render
from pipeline.synthesis.studio import record
from tests.helpers.project import DATA_STAGES
from tests.helpers.sounds import HYMN, RATE, SYNTH
from tests.pipeline.test_synthesis import prominence

FREE = Style(0.14, 0.7, 0.045, 4, 60, 20, 6, 1.5, 0.2)
STRICT = play(HYMN, tempo_scale=1, fermata=1.5, seed=0)


@given(st.integers(0, 10**6))
def test_expression_keeps_every_note_near_its_row(seed):
    notes, bar_times, row_times, ends = humanise(STRICT, FREE, np.random.default_rng(seed))
    assert len(row_times) == sum(len(bar_to_rows(bar)) for bar in HYMN.bars)
    assert np.diff(row_times).min() > 0
    assert set(bar_times[:-1]) <= set(row_times)
    for voice in range(4):
        own, written = ([n for n in each if n.voice == voice] for each in (notes, STRICT.notes))
        assert [note.midi for note in own] == [note.midi for note in written]
        assert [note.onset for note in own] == pytest.approx(row_times, abs=0.25)
        assert all(note.offset > note.onset >= 0 for note in own)
    assert not any(note.onset < ends[0] - 0.3 < note.offset for note in notes), "no breath"


def test_a_room_and_a_tone_keep_the_pitch_and_the_onset():
    playing = STRICT._replace(notes=[MidiNote(0.5, 1.5, 67, 90, 0)], bar_times=[0, 3])
    performance = FREE._replace(noise=0)._asdict() | {
        "programs": [71],
        "soundfont": "FluidR3_GM.sf2",
    }
    audio = record(playing, performance, SYNTH, np.random.default_rng(0))
    assert np.flatnonzero(np.abs(audio) > 1e-4)[0] / RATE == pytest.approx(0.5, abs=0.02)
    assert prominence(audio_to_spectrogram(audio, SpectrogramSettings())[30:60], 67) > 15
    assert np.abs(audio[round(1.8 * RATE) :]).max() > 1e-4, "no reverberation"


def test_detuning_and_vibrato_are_in_cents():
    def cents(**inflection):
        note = MidiNote(0, 2, 69, 90, 0, **inflection)
        audio = render(
            [note], 2, [79], "FluidR3_GM.sf2", SYNTH.model_copy(update={"reverb": False})
        )
        frames = np.lib.stride_tricks.sliding_window_view(audio[RATE // 2 :], 512)[::128]
        peaks = np.abs(np.fft.rfft(frames * np.hanning(512), 2**15)).argmax(axis=1)
        return 1200 * np.log2(peaks * RATE / 2**15 / 440)

    assert cents(cents=30).mean() - cents().mean() == pytest.approx(30, abs=4)
    assert np.ptp(cents(vibrato_cents=60, vibrato_rate=4)) > np.ptp(cents()) + 50


def test_instruments_fit_their_parts_and_a_soundfont_is_held_out():
    sound = Sound(
        soundfont=["a", "b"],
        held_out_soundfont="c",
        programs=[*RANGES],
        draw_programs=True,
        fermata=1,
    )
    drawn = [sound.draw([[38, 50], [70, 80]], "train", random.Random(seed)) for seed in range(60)]
    assert {each["soundfont"] for each in drawn} == {"a", "b"}
    assert all(
        RANGES[d["programs"][0]][0] <= 38 and RANGES[d["programs"][1]][1] >= 80 for d in drawn
    )
    assert len({tuple(each["programs"]) for each in drawn}) > 30
    assert sound.draw([[60]], "test", random.Random(0))["soundfont"] == "c"


def test_fewer_voices_are_packed_at_the_top_and_an_excluded_work_is_in_no_split(project):
    own = "corpora.own"
    project.set(
        {
            f"{own}.exclude": ["piece[1]"],
            f"{own}.augment.voice_counts": [1, 1],
            f"{own}.sound.variety": FREE._asdict(),
        }
    )
    project.run(*DATA_STAGES[4:])
    assert project.table("unused").query("reason == 'excluded'").score.tolist() == ["piece1"]
    index = project.table("index")
    assert "piece1" not in set(index.score)
    counts = set()
    for label, times in zip(index.label, index.row_times, strict=True):
        rows = [row.split("\t") for row in label.split("\n") if row != "="]
        sounds = [
            any(w != "." and "r" not in w for w in column) for column in zip(*rows, strict=True)
        ]
        assert (sounds[:2], len(times)) == ([False, False], len(rows))
        counts.add(sum(sounds))
    assert counts == {1, 2}


def test_single_parts_are_drawn_from_every_voice_and_labelled_as_one_spine(project):
    augment = {"transpositions": 3, "voice_counts": [1], "top_voice_only": True}
    project.set({"corpora.own.augment": augment})
    project.run("augment")
    assert set(map(tuple, project.table("performances").voices)) == {(0,), (1,), (2,), (3,)}
    assert not project.table("samples").label.str.contains("\t").any()
