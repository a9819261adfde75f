"""Training as a real process."""

import json
import re
import resource

import numpy as np
import pandas as pd
import psutil
import pytest
import torch

from kernscribe.project.storage.layout import CHECKPOINT
from model.training.checkpoints import load_checkpoint
from model.training.data import Samples
from model.training.params import RealParams
from model.training.plan import Plan
from tests.helpers.project import command
from tests.model.test_networks import MUON

RESULTS = ("checkpoints", "results/training")
ROMAN = {
    "system": "roman2019",
    "systems.roman2019.network.units": 8,
    "systems.roman2019.training.steps": 2,
}


def work_path(project):
    return list(project.root.glob(".work/train/*.safetensors"))


def interrupt(project):
    project.kill_when(command("train"), lambda: work_path(project))
    assert not (project / CHECKPOINT).exists()


def curve(project, name):
    return pd.read_csv(project / f"results/training/plots/metrics/{name}.tsv", sep="\t")[name]


def test_the_best_checkpoint_is_kept_and_the_curves_logged(trained):
    best = load_checkpoint(trained / CHECKPOINT, remedy="").metadata["best"]
    assert best["validation_wer"] == curve(trained, "validation_wer").min()
    assert len(curve(trained, "loss")) == 2
    assert work_path(trained) == []


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_killed_run_resumes_to_the_same_weights(project, ranks, tmp_path):
    project.set(
        {"train.ranks": ranks, "train.checkpoint_every": 7, "systems.rows.training.steps": 40}
    )
    project.set({"systems.rows.training.validate_every": 20})
    unbroken = project.copy(tmp_path / "unbroken")
    interrupt(project)
    unbroken.run("train")
    assert not [p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(project.root)]
    assert "resuming at step" in project.run("train")
    assert project.checksums(*RESULTS) == unbroken.checksums(*RESULTS)


def test_another_run_s_checkpoint_is_never_resumed_and_a_cut_one_is_named(project):
    project.set({"systems.rows.training.steps": 30})
    interrupt(project)
    (path,) = work_path(project)
    path.write_bytes(path.read_bytes()[:-100])
    assert f"`rm {path} && dvc repro`" in project.refusal("train")
    project.set({"systems.rows.training.learning_rate": 0.001})
    assert "resuming" not in project.run("train")
    project.set({"systems.rows.training.learning_rate": 0.004, "synthesize.gain": 0.4})
    assert "resuming" not in project.run("synthesize", "features", "train")
    best = project / CHECKPOINT
    best.write_bytes(best.read_bytes()[:-100])
    assert "`dvc repro --force --single-item train`" in project.refusal("export")


def test_two_ranks_learn_as_one_and_count_no_sample_twice(project, tmp_path):
    """An odd number of batches of an odd size leaves the ranks unequal shares."""
    training = {
        "batch_size": 3,
        "steps": 8,
        "validate_every": 4,
        "optimizer": "sgd",
        "learning_rate": 0.01,
    }
    project.set({f"systems.rows.training.{key}": value for key, value in training.items()})
    project.set({"train.precision": "32-true", "systems.rows.network.dropout": 0})
    pair = project.copy(tmp_path / "pair")
    pair.set({"train.ranks": 2})
    for each in (project, pair):
        each.run("train")
    one, two = (load_checkpoint(each / CHECKPOINT, remedy="").groups for each in (project, pair))
    torch.testing.assert_close(one, two, atol=1e-4, rtol=1e-3)
    for name in ("loss", "validation_wer"):
        assert curve(pair, name).tolist() == pytest.approx(curve(project, name).tolist(), rel=1e-3)


def test_a_truncated_shard_is_named(project):
    shard = project.table("index").query("split == 'train'").shard.iloc[0]
    (project / shard).write_bytes((project / shard).read_bytes()[:-1000])
    message = project.refusal("train")
    assert f"{shard} is truncated" in message
    assert "`dvc repro --force --single-item features`" in message


def test_a_nan_loss_stops_with_the_samples_ids(project):
    project.set({"systems.rows.augmentation.pitch_shift": 0})  # It could drop the damaged bin.
    index = project.table("index").query("split == 'train'")
    first = index.iloc[0]
    with (project / first.shard).open("r+b") as shard:
        shard.seek(first.offset)
        shard.write(np.float16("nan").tobytes())
    message = project.refusal("train")
    assert f"the loss is not finite for {first.id}. " in message
    assert not (project / CHECKPOINT).exists()


def test_a_full_disk_stops_training_cleanly(project):
    message = project.refusal(
        "train", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2 * 10**5,) * 2)
    )
    assert "free some space" in message
    assert list(project.root.glob(".work/train/*")) == []


def test_samples_too_dense_for_ctc_are_counted_and_listed(project):
    project.set(
        ROMAN
        | {"systems.roman2019.network.frame_doubling": False, "systems.roman2019.features.hop": 420}
    )
    project.run("features", "train", "export", "evaluate")
    dense = (project / "results/too_dense.txt").read_text().split()
    train = json.loads((project / "results/metrics.json").read_text())["train"]
    assert 0 < train["too_dense"] == len(dense)
    assert train["samples"] + len(dense) == len(project.table("index").query("split == 'train'"))
    project.set({"systems.roman2019.features.hop": 2048})
    project.run("features")
    assert "every training sample has more symbols than frames" in project.refusal("train")


def test_each_epoch_sees_each_sample_once_in_batches_of_like_length():
    lengths = np.random.default_rng(0).integers(100, 1000, 403).tolist()
    rows = ({"id": "", "label": "", "shard": "", "offset": 0, "frames": n} for n in lengths)
    samples = Samples((({**row, "sharps": 0}, np.zeros((1, 1), np.int16)) for row in rows), 288)
    plan = Plan(samples, MUON.model_copy(update={"batch_size": 4, "steps": 202}), RealParams(), 0)
    first, second = (list(map(plan.batch, steps)) for steps in (range(101), range(101, 202)))
    samples.close()
    assert sorted(np.concatenate(first)) == sorted(np.concatenate(second)) == list(range(403))
    assert np.concatenate(first).tolist() != np.concatenate(second).tolist()
    assert sum(len(b) * samples.frames[b].max() for b in first) < 1.03 * sum(lengths)


def test_loader_processes_change_nothing(project, trained):
    project.set({"train.loader_workers": 2})
    assert re.search(r"train: device cpu \(.*1 thread\), precision \S+\n", project.run("train"))
    assert project.checksums(*RESULTS) == trained.checksums(*RESULTS)


def test_two_threads_repeat_exactly(project):
    project.set({"train.threads": 2})
    project.run("train")
    first = project.checksums(*RESULTS)
    project.run("train")
    assert project.checksums(*RESULTS) == first


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine with no CUDA device")
def test_asking_for_cuda_where_there_is_none(project):
    project.set({"train.device": "cuda"})
    assert "torch finds no CUDA device" in project.refusal("train")


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@pytest.mark.parametrize("precision", ["auto", "16-mixed"])
@pytest.mark.parametrize("system", [{}, ROMAN], ids=["rows", "roman2019"])
def test_deterministic_training_on_cuda_repeats_and_exports(project, system, precision):
    project.set(
        system | {"train.device": "cuda", "train.precision": precision, "train.deterministic": True}
    )
    project.run("train", "export")
    first = project.checksums(*RESULTS)
    project.run("train")
    assert project.checksums(*RESULTS) == first
