import os

import numpy as np
import pytest

from kernscribe import KernscribeError
from kernscribe.io import atomic
from kernscribe.project.storage import shards, tables
from kernscribe.project.storage.layout import TABLES


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    atomic.write_text(tmp_path / "a", "old")

    def fail():
        with atomic.replacing(tmp_path / "a") as partial:
            partial.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match=r"No space left on device: '.*/a'"):
        fail()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    atomic.write_text(tmp_path / "pipe", "text")
    assert (os.read(reader, 9), (tmp_path / "pipe").is_fifo()) == (b"text", True)
    os.close(reader)


def test_a_shard_opens_with_numpy_and_by_offset(tmp_path):
    arrays = {
        name: np.random.default_rng(0).random((n, 6)).astype(np.float16)
        for name, n in (("a", 3), ("b", 9))
    }
    data, offsets = shards.arrays_to_shard(arrays)
    (tmp_path / "s.npz").write_bytes(data)
    with np.load(tmp_path / "s.npz") as shard:
        assert shard["version"] == 1
        assert (shard["b"] == arrays["b"]).all()
    out = np.empty((4, 6), np.float16)
    shards.read_frames(tmp_path / "s.npz", offsets["b"] + 2 * 6 * 2, out)
    assert (out == arrays["b"][2:6]).all()


def test_a_table_of_many_row_groups_keeps_its_order(monkeypatch):
    monkeypatch.setattr(tables, "_GROUP_BYTES", 100)
    with tables.writing("scores", {"score": str, "bars": int}) as append:
        for number in range(50):
            append([{"score": f"s{number // 10}", "bars": number}])
    assert [(score, rows[-1]["bars"]) for score, rows in tables.read_by_score("scores")][-1] == (
        "s4",
        49,
    )
    assert tables.find_row("scores", "score", "s3") == {"score": "s3", "bars": 30}


def test_missing_cut_and_later_tables_are_named(monkeypatch):
    with pytest.raises(
        KernscribeError, match=r"scores.parquet is missing; make it with `dvc repro clean`"
    ):
        tables.count_rows("scores")
    with monkeypatch.context() as patch:
        patch.setattr(tables, "TABLE_VERSION", 2)
        with tables.writing("scores", {"score": str}) as append:
            append([{"score": "a"}])
    with pytest.raises(KernscribeError, match="format version 2; upgrade kernscribe"):
        tables.count_rows("scores")
    path = TABLES["scores"][1]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(
        KernscribeError, match=r"truncated.*`dvc repro --force --single-item clean`"
    ):
        tables.count_rows("scores")
