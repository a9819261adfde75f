"""The paper's system is too large to converge on a CPU, but a narrowed one learns."""

import json

import pyarrow as pa
import pyarrow.parquet as pq

from kernscribe.project.storage.layout import TABLES
from tests.helpers.project import DATA_STAGES


def test_a_narrowed_roman2019_memorises_real_fragments(project):
    """Only the width, the batch and the rate differ from the paper's. Run with -s for the WER."""
    training = {
        "epochs": 400,
        "validate_every": 50,
        "batch_size": 3,
        "learning_rate": 0.003,
        "epoch_divisor": 1,
    }
    project.set(
        {
            "corpus": "chorales",
            "system": "roman2019",
            "source.folder": None,
            "corpora.chorales.sources": [{"name": "bach", "music21": "bach/bwv25[3-9].mxl"}],
            "corpora.chorales.tempo.fixed": 200,
            "corpora.chorales.augment.transpositions": 0,
            "fragment.min_bars": 2,
            "fragment.max_bars": 2,
            "train.checkpoint_every": 1000,
            "systems.roman2019.network.units": 64,
            "systems.roman2019.network.frame_doubling": True,
            **{f"systems.roman2019.training.{key}": value for key, value in training.items()},
        }
    )
    project.run(*DATA_STAGES)
    path = project / TABLES["index"][1]
    index = pq.read_table(path)
    few = [row for row in index.to_pylist() if row["split"] == "train"][::7][:3]
    rows = [row | {"split": split} for split in ("train", "validation", "test") for row in few]
    pq.write_table(pa.Table.from_pylist(rows, index.schema), path)
    project.run("train", "export", "evaluate")
    test = json.loads((project / "results/metrics.json").read_text())["test"]
    print(f"WER {test['wer']} on {test['samples']} memorised fragments")
    assert test["samples"] == 3
    assert test["wer"] < 5
