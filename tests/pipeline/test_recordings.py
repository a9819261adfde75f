"""A corpus of recordings, its folds, and the policies for real and synthetic data."""

import json

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import ScoreError, score_to_kern
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.io.kern.labels import score_to_label
from kernscribe.project.storage import index
from model.sweep import summarise
from model.training.data import Samples
from model.training.params import RealParams
from model.training.plan import Plan, real_recordings
from pipeline.corpora.manifest import Pair, read_manifest
from pipeline.corpora.works import Splits
from tests.helpers.project import DATA_STAGES, Project
from tests.helpers.scores import random_score
from tests.helpers.sounds import sine
from tests.model.test_networks import MUON

pytestmark = pytest.mark.xdist_group("recordings")

CLEAN = "audio,score,parts,start,end,first_bar,last_bar\nmy takes/é.wav,a.krn,1 2,1.5,62,0,4\n"
HEADER = "audio,score,parts,start,end,first_bar,last_bar\n"
SCORE = random_score(0, bars=4, voices=2, simple=True)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.replace("last_bar", "last_bar,remarks").replace("4\n", "4,flat\n").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("1.5", "1,5").replace("/", "\\").encode("cp1252"),
        CLEAN.replace("audio,score", " Audio , SCORE").replace("first_bar", "First bar").encode(),
        CLEAN.replace("62", "1:02")
        .replace("1 2", '"1, 2"')
        .replace("4\n", "4.0,,\n,,,\n")
        .encode(),
    ],
)
def test_a_manifest_as_people_save_it(tmp_path, data):
    (tmp_path / "m.csv").write_bytes(data)
    assert read_manifest(tmp_path / "m.csv", "m.csv") == [
        Pair(2, "my takes/é.wav", "a.krn", None, [1, 2], 1.5, 62, 0, 4)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "m.csv: the first row must name"),
        ("audio,score\n", "m.csv: lists no recording"),
        ("audio,score,part\n", "m.csv:1: the column 'part' is unknown; is it parts?"),
        ("audio,score,Score\n", "m.csv:1: the column score is there twice"),
        ("audio,score\n\na.wav\n", "m.csv:3: names no score file"),
        ("audio,score\na,b.wav,c.krn\n", "m.csv:2: has 3 cells"),
        ("audio,score,start\na.wav,a.krn,soon\n", "m.csv:2: start must be seconds"),
        ("audio,score,start,end\na.wav,a.krn,5,4\n", "m.csv:2: end (4) must be after start (5)"),
    ],
)
def test_a_bad_manifest_is_refused_at_its_line(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(ScoreError) as caught:
        read_manifest(tmp_path / "m.csv", "m.csv")
    assert str(caught.value).startswith(message)


@given(st.text('ab,;"\n\t\0:.-1e', max_size=40))
def test_any_manifest_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("manifest") / "m.csv"
    path.write_text(HEADER + text)
    try:
        assert all(pair.audio and pair.score for pair in read_manifest(path, "m.csv"))
    except ScoreError as error:
        assert error.source == "m.csv"  # noqa: PT017 - either outcome is right


@given(st.integers(2, 6), st.integers(12, 40), st.integers(0, 99))
def test_each_work_is_tested_in_exactly_one_fold(folds, count, seed):
    works = [f"work{number}" for number in range(count)]
    splits = [
        Splits(validation=0.1, test=0.2, folds=folds, fold=fold).assign(works, seed)
        for fold in range(folds)
    ]
    assert all([split[work] for split in splits].count("test") == 1 for work in works)
    assert all(set(split.values()) == {"train", "validation", "test"} for split in splits)


def test_a_summary_of_folds():
    assert summarise([10, 12, 14]) == pytest.approx((3, 12, 2, 4.968), abs=0.001)


def test_the_share_of_real_recordings_grows_by_adding_to_it():
    names = [f"take{number}" for number in range(20)]
    chosen = [real_recordings(names, share, 0) for share in (0, 0.01, 0.5, 1)]
    assert list(map(len, chosen)) == [0, 1, 10, 20]
    assert chosen[1] < chosen[2]


def test_fine_tuning_follows_the_synthetic_part_with_a_new_schedule():
    shared = {"id": "", "label": "", "shard": "", "offset": 0, "frames": 9, "sharps": 0}
    samples = Samples((({**shared, "real": n < 4}, np.zeros((1, 1), "i2")) for n in range(12)), 288)
    recipe = MUON.model_copy(update={"steps": 20})
    tuned, mixed = (Plan(samples, recipe, RealParams(policy=p), 0) for p in ("fine_tune", "mixed"))
    samples.close()
    assert [samples.real[tuned.batch(step)].mean() for step in range(20)] == [0] * 12 + [1] * 8
    assert tuned.rate(11) < tuned.rate(12) == tuned.rate(0)
    assert sum(samples.real[mixed.batch(step)].sum() for step in range(6)) == 4


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Four pieces. Each recording is an A for 3 s, and then an E."""
    project = Project.create(tmp_path_factory.mktemp("recorded"))
    folder, rows = project / "recordings", HEADER
    folder.mkdir()
    for name in "abcd":
        (folder / f"{name}.krn").write_text(score_to_kern(SCORE))
        tones = np.concatenate([sine(440, 3, 32000), sine(659.3, 3, 32000)])
        soundfile.write(folder / f"{name}.flac", tones, 32000)
        cuts = (",3,,2", "3,,3,", "1,5,2,3")
        rows += "".join(f"{name}.flac,{name}.krn,1,{cut}\n" for cut in cuts)
    (folder / "manifest.csv").write_text(rows)
    project.set({"corpus": "recordings", "fragment.splits.folds": 4, "fragment.splits.fold": 1})
    project.run(*DATA_STAGES)
    return project


def test_cuts_pair_their_audio_with_their_bars_and_part(recorded):
    samples = recorded.table("index")
    assert samples.groupby(["split", "real"]).size().to_dict() == {
        ("test", True): 2,
        ("validation", True): 2,
        ("train", True): 6,
        ("train", False): 6,
    }
    first, second = samples.query("split == 'test'").to_dict("records")
    for row, start, midi in ((first, 0, 69), (second, 2, 76)):
        assert row["label"] == score_to_label(SCORE.with_voices([1]).excerpt(start, start + 2))
        spectrogram = index.read_spectrogram(row, SpectrogramSettings().bins, recorded.root)
        assert set(spectrogram[3:-3].argmax(axis=1)) == {4 * (midi - 36)}
        assert (row["seconds"], len(row["row_times"])) == (3, 0)


def test_martinez2023_is_fine_tuned_on_half_the_recordings(recorded):
    recorded.set(
        {
            "system": "martinez2023",
            "train.real": {"share": 0.5, "policy": "fine_tune"},
            "systems.martinez2023.network.units": 8,
            "systems.martinez2023.training.epochs": 4,
        }
    )
    recorded.run("features", "train", "export", "evaluate")
    card = json.loads((recorded / "exported/card.json").read_text())
    assert (card["data"]["samples"], card["data"]["real"], card["frame_rate"]) == (6, 3, 25)
    assert json.loads((recorded / "results/metrics.json").read_text())["test"]["samples"] == 2


@pytest.mark.parametrize(
    ("row", "stage", "message"),
    [
        ("lost.wav,a.krn", "source", "lost.wav: cannot be read"),
        ("a.flac,lost.krn", "source", "there is no score lost.krn"),
        ("a.flac,a.krn,1,0,9", "source", "a.flac is only 6.00 seconds long"),
        ("a.flac,a.krn,3", "fragment", "a has parts 1 to 2, and no part 3"),
        ("a.flac,a.krn,1,,,3,2", "fragment", "a, once cleaned, has no stretch from bar 3 to bar 2"),
    ],
)
def test_a_wrong_row_is_named(recorded, row, stage, message):
    manifest = recorded / "recordings/manifest.csv"
    text = manifest.read_text()
    manifest.write_text(f"{text}{row}\n")
    try:
        recorded.run(*["source"] * (stage != "source"))
        assert f"recordings/manifest.csv:14: {message}" in recorded.refusal(stage)
    finally:
        manifest.write_text(text)
