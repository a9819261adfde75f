import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logit

from kernscribe.io.kern.labels import Target
from kernscribe.performance import KEYS, SOURCES, DetailedNote, details_to_label, label_to_details
from kernscribe.pitch import Interval
from kernscribe.tokenisers.notes.fine_roll import Tokeniser
from kernscribe.tokenisers.notes.peak_picking import KEY, NoteOptions, pick_notes
from kernscribe.tokenisers.notes.roll import SCALE
from tests.helpers.playing import random_notes, seeds

RATE = 31.25
TOKENISER = Tokeniser()


def detailed(seed):
    rng = np.random.default_rng(seed)
    return [
        DetailedNote(
            *n, round(rng.uniform(n.onset + 0.09, n.offset), 3), int(rng.integers(-45, 45))
        )
        for n in random_notes(seed)
    ]


def encoded(source, notes):
    return TOKENISER.encode(Target(details_to_label(source, notes), [], [], 0))


def perfect_output(table, frames=130):
    output = TOKENISER.table_targets(table, frames, RATE) / SCALE
    for logits in (output[:, : (KEY + 1) * KEYS], output[:, -len(SOURCES) :]):
        logits[:] = logit(logits.clip(1e-4, 1 - 1e-4))
    return output.astype(np.float16)


def by_key(notes):
    return np.array(sorted(notes, key=lambda note: (note.midi, note.onset)))


@given(seeds)
def test_a_label_reads_back(seed):
    assert label_to_details(details_to_label("piano", detailed(seed))) == ("piano", detailed(seed))


@given(seeds)
def test_a_piano_s_notes_come_back_from_perfect_rolls_with_every_detail(seed):
    found = pick_notes(
        perfect_output(encoded("piano", detailed(seed))), RATE, NoteOptions(), "piano"
    )
    errors = np.abs(by_key(found) - by_key(detailed(seed))).max(axis=0)
    assert (errors <= [0.004, 0.035, 0, 1, 0.035, 2]).all(), errors


@given(st.lists(st.floats(45, 80), min_size=1, max_size=12))
def test_a_singer_s_pitches_come_back_wherever_they_lie_between_semitones(pitches):
    notes = [
        DetailedNote(
            0.1 + n * 0.3, 0.35 + n * 0.3, round(p), 80, 0.35 + n * 0.3, int(100 * (p - round(p)))
        )
        for n, p in enumerate(pitches)
    ]
    output = perfect_output(encoded("voice", notes))
    found = pick_notes(output, RATE, NoteOptions(), "voice")
    assert [note.midi + note.cents / 100 for note in found] == pytest.approx(pitches, abs=0.03)
    assert [n.onset for n in TOKENISER.decode(output, RATE, NoteOptions()).notes] == pytest.approx(
        [note.onset for note in notes], abs=0.01
    )


@given(seeds, st.sampled_from(SOURCES))
def test_any_output_gives_sound_notes(seed, source):
    output = np.random.default_rng(seed).normal(-3, 2, (seed % 30 + 1, TOKENISER.classes))
    for note in pick_notes(output, RATE, NoteOptions(), source):
        assert 0 <= note.onset < note.release <= note.offset
        assert (1 <= note.velocity <= 127, abs(note.cents) <= 50) == (True, True)


def test_an_excerpt_and_a_transposition_move_the_rolls_and_keep_the_source():
    table = encoded("plucked", detailed(1))
    whole = TOKENISER.table_targets(table, 130, RATE)
    moved = TOKENISER.transposed(TOKENISER.excerpt(table, 32 / RATE, 97 / RATE), Interval(2, 0))
    part = TOKENISER.table_targets(moved, 64, RATE)
    assert np.abs(part[:, 2 : 2 * KEYS] - whole[32:96, : 2 * KEYS - 2]).max() <= 1
    assert part[0, -len(SOURCES) :].argmax() == SOURCES.index("plucked")
    assert TOKENISER.transposed(table, Interval(60, 0)) is None
