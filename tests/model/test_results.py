import json

import jiwer
import numpy as np
import pytest

from kernscribe.transcription.model_folder import TrainedModel
from tests.helpers.browser import open_page


@pytest.fixture
def metrics(trained):
    return json.loads((trained / "results/metrics.json").read_text())


@pytest.mark.parametrize("split", ["test", "validation"])
def test_the_metrics_are_jiwer_s_on_every_held_out_sample(trained, metrics, split):
    rows = trained.table("predictions").query("split == @split")
    expected = trained.table("index").query("split == @split")
    assert rows[["id", "reference"]].values.tolist() == expected[["id", "label"]].values.tolist()
    for name, metric, separator in (("wer", jiwer.wer, " "), ("cer", jiwer.cer, "")):
        texts = (
            [separator.join(text.split()) for text in rows[c]] for c in ("reference", "prediction")
        )
        assert metrics[split][name] == pytest.approx(100 * metric(*texts), abs=0.006)
    assert sum(metrics[split]["errors"].values()) == pytest.approx(metrics[split]["wer"], abs=0.05)


def test_even_an_untrained_model_writes_valid_scores(metrics):
    assert (metrics["corpus"], metrics["system"]) == ("own", "rows")
    assert (metrics["test"]["valid"], metrics["test"]["tempo_hint"]["valid"]) == (100, 100)
    assert metrics["test"]["greedy"]["valid"] < 100


def test_a_second_run_gives_the_same_bytes(project, trained):
    project.set({"compute.workers": 2})
    project.run("train", "export", "evaluate", "report")
    folders = ("checkpoints", "exported", "results")
    assert project.checksums(*folders) == trained.checksums(*folders)


def test_the_report_in_a_browser(trained, metrics, chromium, tmp_path):
    page = open_page(chromium, trained / "results/report.html", tmp_path)
    assert [width > 100 for width in page["images"]] == [True] * 8
    assert [(sound["playable"], sound["error"]) for sound in page["sounds"]] == [
        ("probably", False)
    ] * 3
    assert (set(page["sources"]), page["scripts"], page["overflows"]) == ({"data"}, 0, False)
    for text in (f"{metrics['test']['wer']:.2f}", "21.02", "Best:", "Median:", "Worst:"):
        assert text in page["text"]


def test_int8_weights_are_smaller_and_say_nearly_the_same(trained, tmp_path):
    project = trained.copy(tmp_path)
    project.set({"export.weights": "int8"})
    project.run("export")
    folders = project / "exported", trained / "exported"
    spectrogram = np.random.default_rng(0).standard_normal((90, 288))
    small, full = (np.exp(TrainedModel(folder).log_probs(spectrogram)) for folder in folders)
    assert 0 < np.abs(small - full).max() < 0.1
    small, full = ((folder / "network.onnx").stat().st_size for folder in folders)
    assert small < 0.6 * full
