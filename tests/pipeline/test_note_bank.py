"""Playing from notes that were rendered once, against FluidSynth's own performance."""

import random

import numpy as np
import pytest

from kernscribe.features.spectrogram import SpectrogramSettings, audio_to_spectrogram
from pipeline.performance.playing import MidiNote, play
from pipeline.performance.sound import DRUMS, Style
from pipeline.synthesis import note_bank
from pipeline.synthesis.note_bank import render_from_bank
from pipeline.synthesis.soundfonts import render
from pipeline.synthesis.studio import record
from tests.helpers.sounds import HYMN, SYNTH

FONT = "FluidR3_GM.sf2"
SECONDS = 5


def melodies(voices):
    """Return long and short notes at many velocities. The last ones outlast the audio."""
    rng, notes = random.Random(0), []
    for voice in range(voices):
        onset = 0
        while onset < SECONDS:
            length = rng.choice((0.1, 0.25, 0.5, 1.6))
            midi, velocity = 48 + 8 * voice + rng.randrange(5), rng.randint(40, 127)
            notes.append(MidiNote(onset, onset + 0.9 * length, midi, velocity, voice))
            onset += length
    return notes


def decibels_apart(first, second):
    one, other = (audio_to_spectrogram(audio, SpectrogramSettings()) for audio in (first, second))
    return 20 * np.abs(one - other).mean()


@pytest.mark.parametrize("programs", [[19] * 4, [42, 41, 40, 73], [0] * 4, [70, 66, 71, 56]])
@pytest.mark.parametrize(("reverb", "most"), [(False, 0.5), (True, 1)])
def test_the_spectrogram_is_fluidsynth_s_within_a_decibel(programs, reverb, most):
    arguments = melodies(4), SECONDS, programs, FONT, SYNTH.model_copy(update={"reverb": reverb})
    ours, theirs = render_from_bank(*arguments), render(*arguments)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert decibels_apart(ours, theirs) < most


@pytest.mark.parametrize("rate", [16000, 44100])
def test_the_reverberation_after_a_cluster_has_fluidsynth_s_level(rate):
    params = SYNTH.model_copy(update={"sample_rate": rate})
    arguments = [MidiNote(0, 0.3, midi, 90, 0) for midi in range(55, 85)], 1, [73], FONT, params
    ours, theirs = (how(*arguments)[-rate // 4 :].std() for how in (render_from_bank, render))
    assert 20 * np.log10(ours / theirs) == pytest.approx(0, abs=2)


def test_a_performance_does_not_depend_on_those_before_it():
    arguments = [MidiNote(0, 0.2, 61, 70, 0)], 1, [68], FONT, SYNTH
    first = render_from_bank(*arguments)
    note_bank._instrument.cache_clear()
    render_from_bank([MidiNote(0, 3, 61, 71, 0)], 3, [68], FONT, SYNTH)
    assert (render_from_bank(*arguments) == first).all()


@pytest.mark.parametrize(
    ("note", "program", "chorus"),
    [
        (MidiNote(0, 0.2, 60, 90, 0, cents=30), 40, False),
        (MidiNote(0, 0.2, 60, 90, 0, vibrato_cents=50, vibrato_rate=6), 40, False),
        (MidiNote(0, 600, 60, 90, 0), 40, False),
        (MidiNote(0, 0.2, 38, 90, 0), DRUMS, False),
        (MidiNote(0, 0.2, 60, 90, 0), 40, True),
    ],
)
def test_what_is_no_sum_of_plain_notes_is_left_to_fluidsynth(note, program, chorus):
    arguments = [note], 0.3, [program], FONT, SYNTH.model_copy(update={"chorus": chorus})
    assert (render_from_bank(*arguments) == render(*arguments)).all()


@pytest.mark.parametrize("seconds", [0, 0.001, 1])
def test_notes_at_or_past_the_end_are_silent(seconds):
    audio = render_from_bank([MidiNote(1, 2, 60, 90, 0)], seconds, [40], FONT, SYNTH)
    assert (len(audio), np.abs(audio).sum()) == (round(seconds * SYNTH.sample_rate), 0)


def test_notes_are_reused_only_when_asked():
    rendition = play(HYMN.excerpt(0, 1), tempo_scale=2, fermata=1, seed=0)
    performance = Style()._asdict() | {"programs": [19] * 4, "soundfont": FONT}
    arguments = rendition.notes, rendition.bar_times[-1], [19] * 4, FONT, SYNTH
    reusing = SYNTH.model_copy(update={"reuse_notes": True})
    assert (record(rendition, performance, SYNTH, None) == render(*arguments)).all()
    assert (record(rendition, performance, reusing, None) == render_from_bank(*arguments)).all()
