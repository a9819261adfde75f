from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from music21 import corpus

from kernscribe.io.musicxml.note_list import read_note_list
from kernscribe.io.onnx import load_graph
from kernscribe.notation.rhythm.accent_features import accent_features
from kernscribe.notation.rhythm.accents import SPANS, predict_accents
from kernscribe.notation.rhythm.chords import group_chords
from kernscribe.notation.rhythm.pulse import span_at
from kernscribe.performance import PlayedNote
from kernscribe.score import Meter
from model.accents.__main__ import network_to_onnx
from model.accents.examples import read_examples
from model.accents.training import train
from pipeline.accents.__main__ import write_passages
from pipeline.accents.counting import count_spellings
from pipeline.accents.figures import figured
from pipeline.accents.playing import SPAN, perform
from pipeline.accents.sections import ONSET, read_sections
from tests.helpers.playing import played, waltz


@pytest.fixture(scope="module")
def chorale():
    """In G major and in 3/4, with a quarter's pickup."""
    return read_sections(Path(corpus.getWork("bach/bwv269")))


def test_spans_follow_the_meter():
    assert [span_at(Fraction(n, 2), Meter(4, 4)) for n in range(5)] == [4, 0.5, 1, 0.5, 2]
    assert [span_at(Fraction(n, 2), Meter(6, 8)) for n in range(4)] == [3, 0.5, 0.5, 1.5]
    assert span_at(Fraction(2, 3), Meter(3, 4)) == Fraction(1, 3)


@pytest.mark.parametrize("name", ["bach/bwv66.6", "mozart/k545/movement1_exposition"])
def test_a_note_list_has_music21s_notes(name):
    theirs = corpus.parse(name, forceSource=True).stripTies().flatten().notes
    ours = read_note_list(corpus.getWork(name)).notes
    assert sorted((n.onset, n.pitch.midi, n.duration) for n in ours) == sorted(
        (note.offset, pitch.midi, note.quarterLength) for note in theirs for pitch in note.pitches
    )


def test_a_section_runs_through_its_pickup_and_repeat_sign(chorale):
    (section,) = chorale
    assert (section.meter, section.sharps, section.notes[0, ONSET]) == (Meter(3, 4), 1, 2)
    assert section.spans()[[0, 4, -1]].tolist() == [1, 3, 3]
    assert set(np.argsort(count_spellings(chorale)["major"])[-2:]) == {12, 13}


def test_a_change_of_meter_starts_a_section_and_a_metronome_mark_is_read(tmp_path):
    lines = ["!!!OMD: [half-dot] = 60", "**kern", "*M3/4", *["4c", "4d", "4e", "="] * 8]
    lines += ["*M2/4", *["8c", "8d", "4e", "="] * 9, "*-"]
    (tmp_path / "a.krn").write_text("\n".join(lines))
    sections = read_sections(tmp_path / "a.krn")
    assert [(str(s.meter), s.tempo, len(s.notes)) for s in sections] == [
        ("3/4", 180, 24),
        ("2/4", 180, 27),
    ]


def test_passages_train_a_network_that_reads_any_length(chorale, tmp_path):
    write_passages({"quartets": chorale}, 6, tmp_path / "passages.npz")
    examples = read_examples(tmp_path / "passages.npz")
    assert 0.02 < examples.downbeats.mean() < 0.4
    (tmp_path / "network.onnx").write_bytes(network_to_onnx(train(examples, 1)))
    session = load_graph(tmp_path / "network.onnx", threads=1)
    outputs = session.run(None, {"features": examples.features[None, :50].float().numpy()})
    assert [output.shape[1] for output in outputs] == [50, 50, 7]


@pytest.mark.parametrize("seed", range(4))
def test_the_packaged_network_hears_longer_spans_where_the_training_data_has_them(seed):
    rng = np.random.default_rng(seed)
    harmonies = [[48, 55, 60, 64], [53, 57, 60, 65], [43, 55, 59, 62], [45, 57, 60, 64]]
    notes = perform(figured(harmonies, 0, 120, rng), 0.6, rng)
    chords = group_chords([PlayedNote(*note) for note in notes[:, :3].tolist()])
    likely = np.exp(predict_accents(chords).spans)
    heard = likely @ np.arange(SPANS) / likely.sum(axis=1)
    spans = np.maximum.reduceat(notes[:, SPAN], chords.firsts)
    assert np.corrcoef(heard, np.log(spans + 0.05))[0, 1] > 0.6


def test_transposition_changes_only_the_two_features_of_register():
    plain, moved = (accent_features(group_chords(played(waltz(4, shift)))) for shift in (0, 5))
    assert (~np.isclose(plain, moved, atol=1e-2).all(axis=0)).sum() == 2
