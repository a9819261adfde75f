"""``parts`` and ``notator`` through the real stages, and any model on any corpus."""

import json
import sys

import pandas as pd
import pytest
import soundfile

import kernscribe
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.metrics.validity import is_valid
from tests.helpers.project import ALL_STAGES, DATA_STAGES, Project
from tests.helpers.sounds import RATE, played

SMALL = {
    "corpora.own.sound.expression": False,
    "corpora.own.works": "roman2019",
    "systems.parts.network.channels": 8,
    "systems.parts.network.units": 4,
    "systems.parts.network.dilations": [[1, 1], [1, 12]],
    "systems.parts.training.steps": 150,
    "systems.parts.training.batch_size": 2,
    "systems.parts.training.learning_rate": 0.02,
    "systems.parts.training.warmup_steps": 0,
    "systems.parts.decoding.onset_threshold": 0.3,
    "systems.notator.network.units": 16,
    "systems.notator.network.layers": 1,
    "systems.notator.training.steps": 60,
    "systems.notator.training.batch_size": 8,
    "systems.notator.training.validate_every": 30,
    "systems.notator.training.warmup_steps": 0,
}
TEST = (sys.executable, "-m", "model.test")

pytestmark = pytest.mark.xdist_group("two_stages")


def read(path):
    return json.loads(path.read_text())


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("two_stages"))
    project.set(SMALL)
    project.output("git", "add", "--all")
    project.output("git", "commit", "--message", "Start")
    project.output("python", "-m", "model.two_stages", "-S", "train.seed=1")
    return project


@pytest.fixture(scope="module")
def hymn(tmp_path_factory):
    path = tmp_path_factory.mktemp("audio") / "hymn.wav"
    soundfile.write(path, list(played(programs=(42, 41, 40, 73))[0]) * 4, RATE)
    return path


def test_one_command_leaves_one_folder_whose_scores_are_all_valid(both):
    metrics = read(both / "results/metrics.json")
    assert read(both / "exported/hearing/card.json")["system"] == "parts"
    assert any(read(both / "exported/card.json")["tokeniser"]["scale_weights"])
    assert (metrics["system"], metrics["test"]["valid"]) == ("notator", 100)
    assert metrics["test"]["tempo_hint"]["valid"] == metrics["validation"]["valid"] == 100
    assert metrics["test"]["mv2h_parts"]["multi_pitch"] > 10
    assert "Román et al. 2019" in (both / "results/report.html").read_text()


def test_a_published_label_is_scored_as_it_stands(both):
    predictions = both.table("predictions")
    fragments = both.table("fragments").set_index("id").loc[predictions.id]
    assert list(predictions.reference) == list(fragments.label)
    assert predictions.prediction.str.endswith("\n=").all()


def test_the_first_stage_learns_and_is_scored_for_each_part(both):
    (kept,) = both.root.glob("models/parts-*")
    test = read(kept / "metrics.json")["test"]
    assert {f"part{number}_f1" for number in range(1, 5)} <= set(test)
    assert 0.2 < test["part_f1"] <= test["note_f1"]


def test_both_stages_transcribe_a_long_recording_under_hints(both, hymn):
    score = kernscribe.transcribe(hymn, model=both / "exported", voices=4, meter="3/4", pickup=1)
    assert (score.voice_count, str(score.opening_meter), score.pickup) == (4, "3/4", 1)
    assert score.times[-1][1] > 40
    assert is_valid(score_to_kern(score))
    trimmed = kernscribe.transcribe(hymn, model=both / "exported", start=10, end=20)
    assert 10 <= trimmed.times[0][1] < trimmed.times[-1][1] < 20


def test_one_stage_alone_does_not_transcribe(both, hymn):
    with pytest.raises(kernscribe.KernscribeError, match="only one of two stages"):
        kernscribe.transcribe(hymn, model=both / "exported/hearing")


def test_the_notator_trains_with_no_audio_and_no_soundfont(tmp_path):
    project = Project.create(tmp_path)
    silent = {"synthesize.splits": [], "corpora.own.sound.soundfont": "none.sf2"}
    project.set(SMALL | silent | {"system": "notator"})
    project.run(*ALL_STAGES)
    assert not project.table("takes").samples.any()
    assert read(project / "results/metrics.json")["test"]["mv2h_parts"]["multi_pitch"] > 50
    project.output("kernscribe", "inspect", project.table("index").id[0])
    project.set({"export.hearing": "exported"})
    assert "is not a model of the system parts" in project.refusal("export")
    project.set({"system": "rows"})
    assert "synthesize.splits" in project.refusal("train")


def test_a_model_tested_on_its_own_corpus_gets_the_figures_of_evaluate(trained, tmp_path):
    trained.output(*TEST, "exported", "-o", tmp_path)
    ours, theirs = read(tmp_path / "metrics.json"), read(trained / "results/metrics.json")
    assert {key: ours[key] for key in theirs} == theirs
    assert (ours["model"], ours["trained_on"]) == ("exported", "own")


def test_any_model_is_tested_on_a_corpus_that_is_only_a_test(both, tmp_path):
    project = Project.create(tmp_path)
    project.set({"corpora.own.works": "test", "corpora.own.sound.programs": [70, 66, 71, 40]})
    for path in sorted((project / "scores").iterdir())[2:]:
        path.unlink()
    project.run(*DATA_STAGES)
    assert "is only a test" in project.refusal("train")
    found = {}
    for name in ("packaged-rows", "packaged-notes", both / "exported"):
        path = project / project.output(*TEST, name).split()[-1]
        found[read(path)["model"]] = metrics = read(path)
        assert path.parent.name.startswith(f"{metrics['model']}-on-own-")
        assert (metrics["corpus"], metrics["sound"]["programs"]) == ("own", [70, 66, 71, 40])
        assert "validation" not in metrics
        assert len(pd.read_parquet(path.with_name("predictions.parquet"))) == 4
    assert found["packaged-rows"]["test"]["mv2h_parts"]["multi_pitch"] > 50
    assert found["packaged-notes"]["test"]["note_f1"] > 0.4
    assert found["exported"]["test"]["valid"] == 100
    assert not (project / "results/metrics.json").exists()
    done = project.call(*TEST, "nowhere")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "nowhere is not a model's folder" in done.stderr
