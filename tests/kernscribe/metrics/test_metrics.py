import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import compare, score_to_kern
from kernscribe.io.kern.labels import label_to_kern, score_to_label
from kernscribe.metrics.bootstrap import rate_interval
from kernscribe.metrics.kinds import count_kinds
from kernscribe.metrics.rates import UNITS, Errors, count_errors, count_errors_at_best_scale
from kernscribe.metrics.validity import bar_lengths, is_valid, plain_bar_lengths
from tests.helpers.scores import kern, label, scores

REFERENCE = label("2C | [4f# / . | 4f#] / = / 2D | 2a")


def test_each_rate_counts_its_own_units():
    estimate = REFERENCE.replace("2a", "4.b-")
    assert {metric: count_errors(REFERENCE, estimate, metric) for metric in UNITS} == {
        "wer": (1, 7),
        "wer_notes": (1, 6),
        "cer": (4, 16),
        "ser": (2, 20),
        "ler": (1, 4),
    }


def test_a_tab_for_a_newline_counts_only_in_ser_and_ler():
    estimate = REFERENCE.replace("\n", "\t", 1)
    assert [count_errors(REFERENCE, estimate, metric).edits for metric in UNITS] == [0, 0, 1, 0, 2]


@pytest.mark.parametrize("metric", UNITS)
def test_perfect_and_empty_estimates(metric):
    assert count_errors(REFERENCE, REFERENCE, metric).percent == 0
    assert count_errors(REFERENCE, "", metric).percent == 100


@pytest.mark.parametrize(
    ("old", "new", "kinds"),
    [
        ("2a", "2b", {"pitch": 1}),
        ("2a", "2r", {"pitch": 1}),
        ("f#", "g-", {"spelling": 2}),
        ("2a", "4a", {"duration": 1}),
        ("2D\t2a", "2a\t2D", {"voice": 2}),
        ("[4f#", "4f#", {"tie": 1}),
        ("=\n", "", {"barline": 1}),
        ("2a", "2a;", {"fermata": 1}),
        ("2a", ".", {"missing": 1}),
        (".", "4E", {"extra": 1}),
    ],
)
def test_kinds_of_error(old, new, kinds):
    counts = count_kinds(REFERENCE, REFERENCE.replace(old, new))
    assert {kind: count for kind, count in counts.items() if count} == kinds


@given(scores, scores)
def test_the_kinds_add_up_to_the_wer(reference, estimate):
    result = compare(reference, estimate)
    assert sum(result.kinds.values()) == result.rates["wer"].edits
    assert all(0 <= part <= 1 for part in (*result.mv2h, *result.mv2h_aligned))


def test_the_bootstrap_resamples_whole_works():
    assert rate_interval([Errors(10, 100)] * 5) == (10, 10)
    assert rate_interval([Errors(0, 100), Errors(50, 100)]) == (0, 50)
    low, high = rate_interval([Errors(0, 100), Errors(50, 100)] * 50)
    assert (low, high) == pytest.approx((20, 30), abs=0.6)


@given(scores)
def test_clean_scores_are_valid(score):
    assert is_valid(score_to_kern(score))
    assert is_valid(label_to_kern(score_to_label(score), score.voice_count))


@pytest.mark.parametrize(
    "text",
    [
        label_to_kern(label("4C | 2e / = / 2C | 2e"), 2),
        label_to_kern(label("2C | 2e / = / 2C | 4e"), 2),
        label_to_kern(label("2C | 2e / 2D"), 2),
        label_to_kern(label("2C | 2"), 2),
        label_to_kern("", 2),
        kern("**kern / *M2/4 / =1 / 2c / =2 / 4c / =3 / 2c / *-"),
        kern("**kern / *M2/4 / =1 / 2.c / *-"),
    ],
)
def test_invalid_scores(text):
    assert not is_valid(text)


def test_errors_add_up_over_samples():
    assert Errors.total([Errors(1, 10), Errors(2, 30)]) == Errors(3, 40)
    assert Errors.total([]).percent == 0


@given(scores, st.booleans(), st.randoms(use_true_random=False))
def test_reading_token_by_token_agrees_with_music21_s_whole_score(score, is_label, rng):
    whole = score_to_kern(score)
    text = label_to_kern(score_to_label(score), score.voice_count) if is_label else whole
    assert plain_bar_lengths(text) == bar_lengths(text)
    lines = [line.split("\t") for line in text.splitlines()]
    for line in rng.sample(lines[1:-1], min(2, len(lines) - 2)):
        line[rng.randrange(len(line))] = rng.choice([".", "4.c", "12r", "8", "[2f#;", "", "cc"])
    damaged = "\n".join(map("\t".join, lines)) + "\n"
    assert plain_bar_lengths(damaged) in (None, bar_lengths(damaged))


@pytest.mark.parametrize(
    ("estimate", "edits"),
    [
        ("4C | [8f# / . | 8f#] / = / 4D | 4a", 0),
        ("1C | [2f# / . | 2f#] / = / 1D | 1b", 1),
        ("2C | [4f# / . | 4f#] / = / 4D | 4a", 2),
        ("8C | [16f# / . | 16f#] / = / 8D | 8a", 5),
        ("2C | [4f# / . | 4f#] / = / 2D | 9999999999a", 1),
    ],
)
def test_the_best_scale_is_one_for_the_whole_sample(estimate, edits):
    assert count_errors_at_best_scale(REFERENCE, label(estimate)) == (edits, 7)
