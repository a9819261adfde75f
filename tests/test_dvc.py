"""The pipeline under real DVC."""

import json
import re
import shutil
import time
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from kernscribe.project.fingerprints import file_checksum
from tests.helpers.imports import ROOT, files_run_by
from tests.helpers.project import ALL_STAGES, Project, write_scores

STAGES = YAML(typ="safe").load(ROOT / "dvc.yaml")["stages"]
RATE = "systems.rows.training.learning_rate"

pytestmark = pytest.mark.xdist_group("dvc")


def stages_run(log):
    return tuple(re.findall(r"Running stage '(\w+)'", log))


def code_under(dep):
    pattern = dep.replace("${system}", "[a-z]*") if Path(dep).suffix else f"{dep}/**/*.py"
    return {path.relative_to(ROOT).as_posix() for path in ROOT.glob(pattern)}


def copies(project):
    """Return how many times the audio and shards lie on disk, by the bytes of distinct inodes."""
    outputs = [*project.root.glob("data/*/audio/*"), *project.root.glob("data/*/shards/*")]
    checksums = set(map(file_checksum, outputs))
    stored = [*outputs, *project.root.glob(".work/*/*/*"), *project.root.glob(".dvc/cache/**/*")]
    alike = [path for path in stored if path.is_file() and file_checksum(path) in checksums]
    assert len(alike) >= 3 * len(outputs) > 0
    sizes = {path.stat().st_ino: path.stat().st_size for path in alike}
    return sum(sizes.values()) / sum(path.stat().st_size for path in outputs)


@pytest.mark.parametrize("stage", ALL_STAGES)
def test_a_stage_declares_all_the_code_that_it_runs_and_no_other_folder(stage):
    deps = [d for d in STAGES[stage]["deps"] if d.startswith(("kernscribe", "pipeline", "model"))]
    run = files_run_by(STAGES[stage]["cmd"].split()[-1])
    assert run - {path for dep in deps for path in code_under(dep)} == set()
    assert [dep for dep in deps if not code_under(dep) & run] == []


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A project whose scores lie outside it, at a relative path, after one killed `dvc repro`."""
    project = Project.create(tmp_path_factory.mktemp("dvc"))
    (project / "scores").rename(project / "../scores")
    project.set({"source.folder": "../scores"})
    project.kill_when(["dvc", "repro"], (project / "data/clean/kern").exists)
    log = project.output("dvc", "repro")
    project.output("git", "add", "--all")
    project.output("git", "commit", "--message", "Baseline")
    return project, log


@pytest.fixture
def baseline(first_run):
    project = first_run[0]
    yield project
    project.output("git", "checkout", "--", ".")
    project.output("dvc", "checkout", "--force")


def test_repro_carries_on_after_a_kill_and_then_does_nothing(first_run, trained):
    project, log = first_run
    assert stages_run(log) == ALL_STAGES[2:]
    folders = ("data/features", "results")
    assert project.checksums(*folders) == trained.checksums(*folders)
    assert stages_run(project.output("dvc", "repro")) == ()
    assert "up to date" in project.output("dvc", "status")
    assert copies(project) == 1


def test_outputs_changed_in_place_are_mended_and_then_lie_on_disk_once(baseline, trained):
    for name in ("shards/piece3.npz", "index.parquet"):
        path = baseline / "data/features" / name
        path.chmod(0o644)  # So an editor saves a read-only file, and with it DVC's copy.
        path.write_bytes(path.read_bytes()[:-9])
        path.chmod(0o444)
    shutil.rmtree(baseline / ".work/features")
    baseline.output("dvc", "repro", "--force", "--single-item", "features")
    assert baseline.checksums("data/features") == trained.checksums("data/features")
    assert copies(baseline) == 1


def test_a_training_parameter_reruns_only_training_and_what_follows(baseline):
    log = baseline.output("dvc", "exp", "run", "-S", f"{RATE}=0.02")
    assert stages_run(log) == ("train", "export", "evaluate", "report")
    assert "loss" in baseline.output("dvc", "metrics", "diff")
    baseline.output("dvc", "plots", "show")
    assert "validation_wer" in (baseline / "dvc_plots/index.html").read_text()


def test_a_feature_parameter_leaves_the_audio_alone(baseline):
    log = baseline.output("dvc", "exp", "run", "-S", "systems.rows.features.hop=441", "features")
    assert stages_run(log) == ("features",)
    assert copies(baseline) == 1


def test_a_queued_sweep_finds_the_scores_and_redoes_no_data(baseline):
    baseline.output(
        "dvc", "exp", "run", "--queue", "--name", "rate", "-S", f"{RATE}=0.001,0.002", "train"
    )
    log = baseline.output("dvc", "exp", "run", "--run-all")
    assert "Running stage 'synthesize'" not in log
    while (
        "No active workers" not in (status := baseline.output("dvc", "queue", "status"))
        and "0 active" not in status
    ):
        time.sleep(0.5)
    assert status.count("Success") == 2, log
    assert copies(baseline) == 1
    table = baseline.output(
        "dvc", "exp", "show", "--csv", "--drop", ".*", "--keep", f"{RATE}|^validation_wer$"
    )
    assert len(re.findall(r"^[\d.]+,0\.00[12]\r?$", table, re.M)) == 2, table
    mean = sum(map(float, re.findall(r"^([\d.]+),0\.00[12]\r?$", table, re.M))) / 2
    summary = baseline.output("python", "-m", "model.sweep", "validation_wer")
    assert f"| rate | validation_wer | 2 | {mean:.2f} |" in summary


def test_repro_notices_a_score_added_to_the_folder(baseline):
    write_scores(baseline / "../scores", ["added"])
    assert "synthesize: 1 of 9 scores to do" in baseline.output("dvc", "repro", "synthesize")
    assert json.loads((baseline / "results/clean.json").read_text())["clean"]["files"] == 9
    (baseline / "../scores/added.krn").unlink()
