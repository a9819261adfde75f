import random
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import clean_file, clean_kern, score_to_kern
from kernscribe.cleaning import kern_to_score
from kernscribe.io.kern.labels import score_to_label
from kernscribe.pitch import Interval
from kernscribe.project.params import Params
from pipeline.corpora.works import incipit, incipits_to_works, name_to_work
from pipeline.segmentation.fragments import FragmentParams, Job, draw_spans, fragment
from tests.helpers.scores import kern, random_score

PARAMS = Params(Path(__file__).parents[2] / "params.yaml").chosen("fragment", FragmentParams)


def cut(score, split, voices=4, **changes):
    return fragment(
        Job("a", score_to_kern(score), "a", split),
        PARAMS.model_copy(update=changes),
        range(voices, voices + 1),
        0,
    )


@given(st.integers(3, 60), st.integers())
def test_held_out_fragments_cover_a_run_once(bars, seed):
    spans = list(
        draw_spans(range(bars), list(range(bars + 1)), PARAMS, random.Random(seed), overlap=False)
    )
    assert [bar for span in spans for bar in span] == list(range(bars))
    assert all(3 <= len(span) <= 6 for span in spans)


def test_training_fragments_start_at_every_bar_and_keep_to_the_time_limit():
    rows, unused = cut(random_score(0, bars=20, tempo=30), "train")
    assert [row["start"] for row in rows] == list(range(18))
    assert max(row["seconds"] for row in rows) <= 30
    assert unused == []


def test_each_fragment_is_a_clean_score_with_its_signatures_and_tempo():
    score = random_score(3, bars=12)
    for row in cut(score, "train")[0]:
        cleaned = clean_kern(row["kern"])
        first = cleaned.score.bars[0]
        assert [finding for finding in cleaned.findings if "tie" in finding.reason] == []
        assert (first.meter, first.key, cleaned.score.tempos[0]) == (
            score.bars[0].meter,
            score.bars[0].key,
            120,
        )


def test_no_fragment_spans_a_gap():
    score = random_score(0, bars=12)
    bars = (
        *score.excerpt(0, 5).bars,
        replace(score.excerpt(5, 12).bars[0], after_gap=True),
        *score.bars[6:],
    )
    rows, _ = cut(replace(score, bars=bars), "train")
    assert [row["start"] for row in rows] == [0, 1, 2, 5, 6, 7, 8, 9]
    assert all(row["start"] >= 5 or row["start"] + row["bars"] <= 5 for row in rows)


@pytest.mark.parametrize(
    ("bar", "reason"),
    [
        ("4..c / 16d", "double_dot"),
        ("2c##", "double_accidental"),
        ("2CCC", "out_of_range"),
        (" / ".join(["10c"] * 5), "other_tuplet"),
        ("2c 2e", "chord"),
    ],
)
def test_bars_outside_the_vocabulary_are_reported(bar, reason):
    score = kern_to_score(kern(f"**kern / *M2/4 / *MM90 / 2c / = / {bar}{' / = / 2c' * 3} / *-"))
    rows, unused = cut(score, "test", voices=1)
    assert [row["id"] for row in rows] == ["a.3-5"]
    assert [(row["first_bar"], row["reason"]) for row in unused] == [
        (1, "no_fragment_fits"),
        (2, reason),
    ]


def test_whole_scores_are_a_parameter_away():
    score = random_score(0, bars=20)
    (row,), _ = cut(score, "train", whole=True)
    assert score_to_label(kern_to_score(row["kern"])) == score_to_label(score)


def test_other_ensembles_are_set_aside_but_a_nearly_empty_spine_is_dropped():
    assert cut(random_score(0, voices=5), "test")[1][0]["reason"] == "voice_count"
    score = kern_to_score(
        kern(f"**kern | **kern / *MM90 | *MM90{' / 2r | 2c / = | =' * 4} / *- | *-")
    )
    assert cut(score, "test", voices=1)[0][0]["voices"] == [1]


def test_splits_have_their_shares():
    splits = [PARAMS.splits.of(f"work{number}", 0) for number in range(4000)]
    shares = [splits.count(name) / 4000 for name in ("train", "validation", "test")]
    assert shares == pytest.approx([0.7, 0.15, 0.15], abs=0.02)


@pytest.mark.parametrize(
    ("score", "work"),
    [
        ("haydn/op20n1-03", "haydn/op20n1"),
        ("quartet06-4a", "quartet06"),
        ("k80/movement2", "k80"),
        ("Trio_mvt2", "Trio"),
        ("chor001", "chor001"),
        ("bwv-244", "bwv-244"),
        ("a/12", "a/12"),
    ],
)
def test_movements_belong_to_their_work(score, work):
    assert name_to_work(score) == work


def test_settings_of_a_tune_are_one_work_in_any_key():
    tune, other = random_score(1, bars=16), random_score(2, bars=16)
    scores = {"a": tune, "b": tune.transposed(Interval(2, 2)), "c": tune.excerpt(1, 16), "d": other}
    works = incipits_to_works({name: incipit(score) for name, score in scores.items()})
    assert works["a"] == works["b"] == works["c"] != works["d"]


def test_the_passion_chorale_is_one_work_under_its_many_titles(shared_data):
    numbers = ("021", "074", "080", "089", "098", "270", "286", "345", "367", "001")
    paths = {number: shared_data / f"kern/chorales/chor{number}.krn" for number in numbers}
    works = list(
        incipits_to_works({n: incipit(clean_file(p).score) for n, p in paths.items()}).values()
    )
    assert (len(set(works[:-1])), len(set(works))) == (1, 2)


def test_only_training_samples_overlap_or_are_transposed(prepared):
    samples = prepared.table("samples").merge(
        prepared.table("performances"), left_on="performance", right_on="id"
    )
    assert samples.groupby("work").split_x.nunique().max() == 1
    held_out = samples[samples.split_x != "train"]
    assert (set(held_out.semitones), held_out.performance.is_unique) == ({0}, True)
    assert samples.semitones.abs().max() > 0
    assert samples.tempo_scale.between(0.94, 1.06).all()
    for _, rows in prepared.table("fragments").query("split != 'train'").groupby("score"):
        assert all(a.start + a.bars <= b.start for a, b in pairwise(rows.itertuples()))


def test_scores_under_the_rule_train_are_never_held_out_and_move_no_other(project):
    before = project.table("fragments").groupby("score").split.first()
    held_out = before[before != "train"]
    moved = held_out[held_out.duplicated()].index[0]
    project.set({"corpora.own.works": {moved: "train", "*": "name"}})
    project.run("fragment")
    after = project.table("fragments").groupby("score").split.first()
    assert after[after != before].to_dict() == {moved: "train"}
