"""What users stored with any release opens, whole, and gives what it gave then."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from kernscribe import Transcription
from kernscribe.project.params import Params
from kernscribe.project.storage import index, tables
from kernscribe.project.storage.shards import check_shard
from kernscribe.tokenisers.registry import tokeniser_to_json
from kernscribe.transcription.model_folder import TrainedModel
from model.training.checkpoints import build_network, load_checkpoint
from tests.helpers.project import ALL_STAGES, TINY, Project

V1, V2 = (Path(__file__).parent / "fixtures" / name for name in ("v1", "v2"))
SYSTEMS = {
    "rows": "rows",
    "roman2019": "symbols",
    "martinez2023": "decoupled",
    "onsets_frames": "roll",
    "pitch_ctc": "pitches",
    "event_seq2seq": "events",
}
MODELS = {V1 / "models" / system: kind for system, kind in SYSTEMS.items()} | {
    V2 / "models/rows": "rows",
    V2 / "models/notes": "fine_roll",
}
STORED = {
    (project, table): rows
    for project in ("scores", "notes", "recordings")
    for table, rows in json.loads((V1 / project / "rows.json").read_text()).items()
}


def test_all_fourteen_tables_are_there():
    assert len({table for _, table in STORED}) == 14


@pytest.mark.parametrize(("project", "table"), STORED)
def test_a_table(project, table):
    rows, stored = list(tables.read_rows(table, root=V1 / project)), STORED[project, table]
    assert len(rows) == stored["count"]
    assert {column: rows[0][column] for column in stored["first"]} == stored["first"]


@pytest.mark.parametrize("name", ["prelude", "hymn"])
def test_a_saved_transcription(name):
    piece = Transcription.open(V1.parent / f"saved/{name}-v1.kernscribe")
    assert piece.to_bytes(".krn") == (V1.parent / f"saved/{name}.krn").read_bytes()
    assert piece.to_bytes(".beats") == (V1.parent / f"saved/{name}.beats").read_bytes()


def test_a_shard():
    root = V1 / "scores"
    row = next(tables.read_rows("index", root=root))
    check_shard(root / row["shard"])
    spectrogram = index.read_spectrogram(row, index.read_features(root).bins, root)
    assert spectrogram.astype("f4").mean(axis=1) == pytest.approx(np.load(root / "frame_means.npy"))


@pytest.mark.parametrize(("folder", "kind"), MODELS.items())
def test_a_model_folder(folder, kind):
    model, expected = TrainedModel(folder / "exported"), np.load(folder / "expected.npz")
    assert tokeniser_to_json(model.tokeniser)["kind"] == kind
    assert model.log_probs(expected["spectrogram"]) == pytest.approx(expected["outputs"], abs=1e-3)
    if model.is_note_level:
        decoded = model.decode_notes(expected["outputs"])[:2]
    else:
        decoded = model.score_tokeniser.greedy(expected["outputs"])
    assert json.loads(json.dumps(decoded)) == json.loads((folder / "decoded.json").read_text())


@pytest.mark.parametrize("folder", MODELS)
def test_a_checkpoint(folder):
    groups, metadata = load_checkpoint(folder / "best.safetensors", remedy="")
    network, expected = build_network(metadata), np.load(folder / "expected.npz")
    network.load_state_dict(groups["network"])
    with torch.no_grad():
        outputs = network.eval()(torch.from_numpy(expected["spectrogram"]).float()[None])
    assert outputs[0].numpy() == pytest.approx(expected["outputs"], abs=1e-3)


@pytest.mark.parametrize(("release", "steps"), [(V1, 1800), (V2, 2400)])
def test_the_released_parameters_give_the_same_data_as_today_s(release, steps, prepared, tmp_path):
    assert (
        Params(release / "params.yaml").in_force()["systems"]["rows"]["training"]["steps"] == steps
    )
    project = Project.create(tmp_path)
    shutil.copy(release / "params.yaml", project.root)
    project.set(TINY)
    project.run(*ALL_STAGES[: ALL_STAGES.index("train")])
    assert project.checksums("data/features") == prepared.checksums("data/features")
