"""The data stages as real processes: what they refuse, and what they repeat."""

import json
import resource
import shutil
import subprocess
import sys

import pytest

from tests.helpers.project import DATA_STAGES, command, environment, write_scores
from tests.helpers.scores import kern

OUTPUTS = [f"data/{stage}" for stage in DATA_STAGES[1:]]


def from_scratch(project, changes):
    project.set(changes)
    shutil.rmtree(project / ".work")
    project.run(*DATA_STAGES[1:])
    return project.checksums(*OUTPUTS)


def test_any_number_of_workers_gives_the_same_bytes(project, prepared):
    assert from_scratch(project, {"compute.workers": 3}) == prepared.checksums(*OUTPUTS)


@pytest.fixture
def scheduler(prepared, tmp_path):
    """A real Dask cluster on loopback, whose workers have the code but not the project's data."""
    for package in ("kernscribe", "pipeline"):
        shutil.copytree(prepared / package, tmp_path / "cluster" / package)
    script = (
        "from distributed import LocalCluster\n"
        "cluster = LocalCluster(n_workers=2, threads_per_worker=2, host='127.0.0.1',"
        " dashboard_address=None, scheduler_kwargs={'dashboard_address': '127.0.0.1:0'})\n"
        "print(cluster.scheduler_address, flush=True); input(); cluster.close()"
    )
    options = {"cwd": tmp_path / "cluster", "env": environment(), "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=-1, stdout=-1, **options
    ) as cluster:
        yield cluster.stdout.readline().strip()
        cluster.communicate("\n")


def test_a_dask_cluster_gives_the_same_bytes_and_must_run_the_same_code(
    project, prepared, scheduler
):
    assert from_scratch(project, {"compute.scheduler": scheduler}) == prepared.checksums(*OUTPUTS)
    with (project / "pipeline/clean.py").open("a") as source:
        source.write("# changed\n")
    assert "do not run this code" in project.refusal("clean")


def test_one_more_score_is_the_only_one_rendered_and_changes_no_other(project, prepared):
    write_scores(project / "scores", ["added"])
    log = project.run(*DATA_STAGES[1:])
    assert "synthesize: 1 of 9 scores to do" in log
    assert "features: 1 of 9 scores to do" in log
    assert (
        project.checksums("data/features/shards").items()
        > prepared.checksums("data/features/shards").items()
    )


def test_synthesis_keeps_what_it_had_finished_when_killed(project, tmp_path):
    write_scores(project / "scores", [f"long{number}" for number in range(6)], bars=40)
    project.run(*DATA_STAGES[1:6])
    unbroken = project.copy(tmp_path / "unbroken")
    unbroken.run("synthesize")
    shutil.rmtree(project / ".work")
    project.kill_when(
        command("synthesize"), lambda: len(list(project.root.glob(".work/*/*/*.json"))) >= 2
    )
    kept = len(list(project.root.glob(".work/*/*/*.json")))
    assert 2 <= kept < 14
    assert f"{14 - kept} of 14 scores to do" in project.run("synthesize")
    assert project.checksums("data/synthesize") == unbroken.checksums("data/synthesize")


@pytest.mark.parametrize(
    ("stage", "room"),
    [("clean", 300), ("augment", 3000), ("synthesize", 10**5), ("features", 10**5)],
)
def test_a_full_disk_leaves_nothing_half_written(project, prepared, stage, room):
    """A limit on the size of a file fails a write part-way, as a full disk does."""
    shutil.rmtree(project / ".work" / stage, ignore_errors=True)
    message = project.refusal(
        stage, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    assert "free some space" in message
    assert project.checksums(f"data/{stage}").items() <= prepared.checksums(f"data/{stage}").items()
    project.run(stage)
    assert project.checksums(f"data/{stage}") == prepared.checksums(f"data/{stage}")


def test_damaged_audio_is_named_and_rebuilt(project, prepared):
    shutil.rmtree(project / ".work/features")
    for path in (
        project / "data/synthesize/audio/piece3.flac",
        *project.root.glob(".work/synthesize/*/*.data"),
    ):
        path.write_bytes(path.read_bytes()[:-9])
    message = project.refusal("features")
    assert "piece3.flac is truncated" in message
    assert "`dvc repro --force --single-item synthesize`" in message
    project.run("synthesize")
    assert project.checksums("data/synthesize") == prepared.checksums("data/synthesize")


def test_bad_files_are_rows_and_metrics_and_stop_nothing(project):
    (project / "scores/empty.krn").touch()
    (project / "scores/broken.XML").write_text("<score-partwise>")
    (project / "scores/faulty.KRN").write_text(
        kern("**kern / *M2/4 / [2c / = / 2d / = / oops / *-")
    )
    project.run("source", "clean", "tempo")
    assert project.table("findings")[["file", "line", "reason"]].values.tolist() == [
        ["data/source/kern/broken.krn", 0, "file_refused"],
        ["data/source/kern/empty.krn", 0, "file_refused"],
        ["data/source/kern/faulty.krn", 3, "tie_never_closed"],
        ["data/source/kern/faulty.krn", 7, "bad_token"],
    ]
    totals = json.loads((project / "results/clean.json").read_text())["clean"]
    assert (totals["files"], totals["files_refused"], totals["bars_lost"]) == (9, 2, 1)
    assert project.table("markings").query("origin == 'default'").score.tolist() == ["faulty"]


def test_a_user_can_override_any_tempo(project):
    project.set({"corpora.own.tempo.overrides": {"piece1": 80, "piece2": {1: 60, 4: 90}}})
    project.run("tempo")
    overridden = project.table("markings").query("origin == 'override'")
    assert overridden[["score", "bar", "tempo"]].values.tolist() == [
        ["piece1", 1, 80],
        ["piece2", 1, 60],
        ["piece2", 4, 90],
    ]
    assert "*MM80" in (project / "data/tempo/kern/piece1.krn").read_text()


def test_a_git_url_at_a_pinned_commit_and_a_local_copy_are_alike(project, tmp_path):
    origin = tmp_path / "copies/set"
    write_scores(origin / "kern", ["one", "two"])

    def commit():
        for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "scores"]):
            project.output("git", "-C", origin, *arguments)
        return project.output("git", "-C", origin, "rev-parse", "HEAD").strip()

    source = {"name": "set", "git": origin.as_uri(), "commit": commit(), "path": "kern"}
    project.set({"corpora.own.sources": [source], "source.folder": str(origin.parent)})
    project.run("locate", "source")
    local = project.checksums("data/source/kern")
    write_scores(origin / "kern", ["later"])
    commit()
    project.set({"source.folder": None})
    project.run("locate", "source")
    assert project.checksums("data/source/kern") == local
    assert project.table("sources").score.tolist() == ["set/one", "set/two"]
    project.set({"corpora.own.sources": [source | {"commit": "0" * 39 + "f"}]})
    assert "set source.folder" in project.refusal("source")


@pytest.mark.parametrize(
    ("changes", "stages", "message"),
    [
        ({"source.folder": "nowhere"}, ["locate"], "source.folder: there is no folder"),
        ({"source.folder": "."}, ["locate"], "give the scores a folder of their own"),
        ({"source.folder": "model"}, ["locate", "source"], "model has no scores"),
        ({"fragment.splits.test": 1e-9}, ["fragment"], "the test split is empty"),
        ({"fragment.strid": 2}, ["fragment"], "did you mean 'stride'?"),
        ({"corpora.own.tempo.overrides": {"x": 80}}, ["tempo"], "there is no score 'x'"),
        (
            {"corpora.own.sound.soundfont": "none.sf2"},
            ["augment", "synthesize"],
            "apt install fluid-soundfont-gm",
        ),
    ],
)
def test_each_mistake_gets_a_message_that_says_what_to_do(project, changes, stages, message):
    project.set(changes)
    project.run(*stages[:-1])
    assert message in project.refusal(stages[-1])


def test_a_missing_libfluidsynth(project, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import ctypes.util\nctypes.util.find_library = lambda name: None\n"
    )
    message = project.refusal(
        "synthesize", env={"PYTHONPATH": str(tmp_path), "HOMEBREW_PREFIX": ""}
    )
    assert "apt install libfluidsynth3" in message
