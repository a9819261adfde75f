import numpy as np
import pytest
from hypothesis import given
from scipy.special import logit

from kernscribe.io.kern.labels import Target
from kernscribe.io.playback import score_to_notes
from kernscribe.metrics.notes import score_parts
from kernscribe.metrics.ratios import values
from kernscribe.performance import PlayedNote, label_to_notes, label_to_parts, parts_to_label
from kernscribe.tokenisers.notes.base import table_to_notes
from kernscribe.tokenisers.notes.part_rolls import ONSET, PartOptions, Tokeniser
from kernscribe.tokenisers.notes.roll import SCALE
from tests.helpers.scores import scores

RATE = 43


def rolls(parts, seconds):
    target = Target(parts_to_label(parts), [], [], 0)
    tokeniser = Tokeniser.fit([target])
    notes = table_to_notes(tokeniser.encode(target))
    return tokeniser, tokeniser.targets(notes, round(seconds * RATE) + 2, RATE) / SCALE


def decoded(tokeniser, probabilities):
    return tokeniser.decode(logit(probabilities.clip(1e-6, 1 - 1e-6)), RATE, PartOptions()).parts


@given(scores)
def test_true_rolls_give_back_each_part_s_notes_to_a_few_milliseconds(score):
    notes, bar_times = score_to_notes(score)
    parts = [
        [PlayedNote(*note[:3]) for note in notes if note.voice == voice]
        for voice in range(score.voice_count)
    ]
    for true, heard in zip(parts, decoded(*rolls(parts, bar_times[-1])), strict=True):
        assert np.allclose(np.reshape(heard, (-1, 4)), np.reshape(true, (-1, 4)), atol=0.005)


def test_a_held_note_whose_onset_was_missed_is_still_heard():
    tokeniser, probabilities = rolls([[PlayedNote(0.1, 0.5, 60), PlayedNote(0.5, 1, 62)]], 1)
    probabilities.reshape(len(probabilities), 2, -1)[15:, ONSET] = 0
    (heard,) = decoded(tokeniser, probabilities)
    assert [(round(n.onset, 1), round(n.offset, 1), n.midi) for n in heard] == [
        (0.1, 0.5, 60),
        (0.5, 1, 62),
    ]


@pytest.mark.parametrize("frames", [1, 2, 50])
def test_any_output_gives_parts_whose_notes_do_not_overlap(frames):
    tokeniser = Tokeniser(2, 60, 64)
    outputs = np.random.default_rng(frames).normal(-1, 3, (frames, tokeniser.classes))
    for notes in tokeniser.decode(outputs, RATE, PartOptions()).parts:
        edges = [time for note in notes for time in note[:2]]
        assert edges == sorted(edges)
        assert all(0 <= note.onset < note.offset for note in notes)


def test_a_label_keeps_its_silent_parts():
    parts = [[], [PlayedNote(0, 1, 60)], [], [PlayedNote(0.5, 1, 72), PlayedNote(1, 2, 74)], []]
    assert label_to_parts(parts_to_label(parts)) == parts
    assert label_to_notes(parts_to_label(parts)) == [*parts[1], *parts[3]]


def test_a_note_in_the_wrong_part_is_wrong_in_both():
    low, high, moved = PlayedNote(0, 1, 48), PlayedNote(0, 1, 72), PlayedNote(1, 2, 60)
    f1s = values(score_parts([[low, moved], [high], [high]], [[low], [high, moved], [high]]))
    assert f1s == pytest.approx(
        {"part_f1": 0.75, "part1_f1": 2 / 3, "part2_f1": 2 / 3, "part3_f1": 1}
    )


def test_the_click_at_the_end_of_audio_that_is_cut_off_is_no_note():
    tokeniser, probabilities = rolls([[PlayedNote(0, 1.01, 60), PlayedNote(1.01, 1.05, 62)]], 1)
    (heard,) = decoded(tokeniser, probabilities)
    assert [note.midi for note in heard] == [60]
