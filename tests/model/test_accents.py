from fractions import Fraction

import numpy as np
import pytest
from music21 import corpus

from kernscribe.io.musicxml.note_list import read_note_list
from kernscribe.notation.rhythm.accent_features import accent_features
from kernscribe.notation.rhythm.accents import SPANS, predict_accents
from kernscribe.notation.rhythm.chords import group_chords
from kernscribe.notation.rhythm.pulse import span_at
from kernscribe.score import Meter
from model.accents.counting import count_meters, count_spellings
from model.accents.passages import figured
from model.accents.pianist import perform
from tests.helpers.playing import played, waltz


def test_spans_follow_the_meter():
    assert [span_at(Fraction(n, 2), Meter(4, 4)) for n in range(5)] == [4, 0.5, 1, 0.5, 2]
    assert [span_at(Fraction(n, 2), Meter(6, 8)) for n in range(4)] == [3, 0.5, 0.5, 1.5]
    assert span_at(Fraction(2, 3), Meter(3, 4)) == Fraction(1, 3)


@pytest.mark.parametrize("name", ["bach/bwv66.6", "mozart/k545/movement1_exposition"])
def test_a_sheet_has_music21s_notes(name):
    theirs = corpus.parse(name, forceSource=True).stripTies().flatten().notes
    ours = read_note_list(corpus.getWork(name)).notes
    assert sorted((n.onset, n.pitch.midi, n.duration) for n in ours) == sorted(
        (note.offset, pitch.midi, note.quarterLength) for note in theirs for pitch in note.pitches
    )


def test_counts_of_one_piece():
    sheet = read_note_list(corpus.getWork("bach/bwv269"))  # In G major, and in 3/4.
    assert np.argsort(count_spellings([sheet])["major"])[-2:].tolist() in ([12, 13], [13, 12])
    assert count_meters([sheet])["3/4"]["share"] == round(2 / 9, 3)


@pytest.mark.parametrize("seed", range(8))
def test_the_packaged_network_hears_longer_spans_where_the_training_data_has_them(seed):
    rng = np.random.default_rng(seed)
    harmony = 0, [[48, 60, 64, 67], [53, 60, 65, 69], [55, 59, 62, 67], [45, 60, 64, 69]]
    notes, spans = perform(figured(harmony, 120, rng), rng)
    chords = group_chords(notes)
    likely = np.exp(predict_accents(chords))
    heard = likely @ np.arange(SPANS) / likely.sum(axis=1)
    assert np.corrcoef(heard, np.log(np.maximum.reduceat(spans, chords.firsts)))[0, 1] > 0.6


def test_transposition_changes_only_the_two_cues_of_register():
    plain, moved = (accent_features(group_chords(played(waltz(4, shift)))) for shift in (0, 5))
    assert (~np.isclose(plain, moved, atol=1e-5).all(axis=0)).sum() == 2
