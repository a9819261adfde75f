import mir_eval
import numpy as np
import pytest
from hypothesis import given, settings

from kernscribe.metrics.notes import SCORES, score_notes
from kernscribe.metrics.ratios import values
from kernscribe.metrics.tokens import aligned_tokens, score_tokens
from kernscribe.performance import PlayedNote
from tests.helpers.playing import random_notes, seeds


def arrays(notes):
    table = np.array(notes)
    return table[:, :2], mir_eval.util.midi_to_hz(table[:, 2]), table[:, 3]


def frames(notes, times):
    return [
        mir_eval.util.midi_to_hz(np.unique([n.midi for n in notes if n.onset < t < n.offset]))
        for t in times
    ]


@settings(max_examples=10)
@given(seeds)
def test_all_five_scores_are_mir_evals(seed):
    rng, reference = np.random.default_rng(seed), random_notes(seed, rate=10)
    estimate = random_notes(seed + 1, rate=1) + [
        PlayedNote(abs(a + rng.normal(0, 0.02)), b + rng.uniform(0, 0.15), m, v + rng.integers(20))
        for a, b, m, v in reference[3:]
    ]
    (a, b, c), (d, e, f) = arrays(reference), arrays(estimate)
    theirs = [
        mir_eval.transcription.precision_recall_f1_overlap(a, b, d, e, offset_ratio=r)[2]
        for r in (None, 0.2)
    ]
    theirs += [
        mir_eval.transcription_velocity.precision_recall_f1_overlap(
            a, b, c, d, e, f, offset_ratio=r
        )[2]
        for r in (None, 0.2)
    ]
    times = (np.arange(450) + 0.5) / 100
    precision, recall = mir_eval.multipitch.metrics(
        times, frames(reference, times), times, frames(estimate, times)
    )[:2]
    ours = values(score_notes(reference, estimate))
    assert [ours[name] for name in SCORES[:4]] == pytest.approx(theirs)
    assert ours["frame_f1"] == pytest.approx(mir_eval.util.f_measure(precision, recall), abs=0.003)


def test_perfect_and_empty_estimates():
    notes = random_notes(0)
    assert set(values(score_notes(notes, notes)).values()) == {1}
    assert (
        set(values(score_notes(notes, [])).values())
        == set(values(score_notes([], [])).values())
        == {0}
    )


def test_a_note_from_before_the_segment_counts_only_in_frames():
    scores = values(
        score_notes([PlayedNote(-1, 1, 50), PlayedNote(0, 1, 60)], [PlayedNote(0, 1, 60)])
    )
    assert (scores["note_f1"], scores["frame_f1"]) == (1, pytest.approx(2 / 3))


def test_tokens_are_a_bag_for_f1_and_a_sequence_for_ter():
    scores = values(score_tokens([1, 2, 3, 3], [3, 2, 1]))
    assert scores == {"token_f1": 6 / 7, "ter": 3 / 4, "length_ratio": 3 / 4}
    assert aligned_tokens([1, 2, 3, 4], [1, 5, 3]) == [(1, 1), (2, 5), (3, 3), (4, None)]
