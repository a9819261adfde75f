"""The bound on `.work/`, and its links with DVC's cache."""

import fcntl
import hashlib
import os

import pytest

from kernscribe.io import atomic
from kernscribe.project.storage import dvc_cache, locks
from kernscribe.project.storage.bound import trim_work
from kernscribe.project.storage.cache import CachedResult, ResultCache
from kernscribe.project.storage.layout import work_path
from kernscribe.project.workers import Compute

MEGABYTE = bytes(10**6)
IN_ORDER_OF_DELETION = (
    "features/quartets/a.data",
    "synthesize/chorales/b.data",
    "train/c.safetensors",
    "basic-pitch/module/d.py",
    "git/old/kern/e.krn",
    "git/new/kern/f.krn",
)


@pytest.fixture
def work(tmp_path, monkeypatch):
    monkeypatch.setenv("DVC_ROOT", str(tmp_path))
    yield tmp_path / ".work"
    locks.release_all()


@pytest.fixture
def filled(work):
    for name, second in zip(IN_ORDER_OF_DELETION, (8, 9, 1, 2, 3, 4), strict=True):
        atomic.write_bytes(work / name, MEGABYTE)
        for path in (work / name, *(work / name).parents[:2]):
            os.utime(path, (second, second))
    return work


def left(work):
    return tuple(name for name in IN_ORDER_OF_DELETION if (work / name).exists())


@pytest.mark.parametrize("megabytes", range(7))
def test_results_go_first_and_then_what_was_longest_unused(filled, megabytes):
    trim_work((megabytes + 0.5) / 1000)
    assert left(filled) == IN_ORDER_OF_DELETION[6 - megabytes :]
    assert (filled / "git/old").exists() == (megabytes >= 2)
    assert list(filled.rglob("*.partial")) == []


def test_using_a_checkout_makes_it_the_newest(filled):
    work_path("git", "old")
    trim_work(0.0015)
    assert left(filled) == ("git/old/kern/e.krn",)


def test_what_another_process_uses_is_spared(filled):
    work_path("train", "c.safetensors")
    with locks.if_unused(filled / "train") as unused:
        assert not unused
    with (filled / ".locks/train").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
        trim_work(0)
    assert left(filled) == ("train/c.safetensors",)


def test_a_result_linked_elsewhere_is_free_and_no_symbolic_link_is_followed(filled, tmp_path):
    os.link(filled / "features/quartets/a.data", tmp_path / "shard.npz")
    (filled / "git").rename(tmp_path / "git")
    (filled / "git").symlink_to(tmp_path / "git")
    trim_work(0.0035)
    assert left(filled) == IN_ORDER_OF_DELETION
    trim_work(0)
    assert left(filled) == (IN_ORDER_OF_DELETION[0], *IN_ORDER_OF_DELETION[-2:])


def test_without_hard_links_the_output_is_a_copy_and_the_bound_holds(work, monkeypatch, tmp_path):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    cache, compute = ResultCache("features", "own"), Compute(workers=1, work_gigabytes=0)
    cache.fill(lambda key: CachedResult(key, MEGABYTE, 7), lambda: [("a", lambda: "a")], compute)
    assert cache.deliver("a", tmp_path / "a.npz")[1] == 7
    cache.prune(compute)
    assert (tmp_path / "a.npz").read_bytes() == MEGABYTE
    assert list(work.glob("features/*/*")) == []


def test_a_cache_that_was_moved_is_found_and_a_damaged_copy_is_deleted(work, tmp_path):
    atomic.write_text(tmp_path / ".dvc/config.local", "[cache]\n    dir = ../elsewhere\n")
    md5 = hashlib.md5(b"whole").hexdigest()
    output, copy = tmp_path / "output", tmp_path / "elsewhere/files/md5" / md5[:2] / md5[2:]
    for path in (output, copy):
        atomic.write_text(path, "whole")
    assert dvc_cache.intact_copy(output).samefile(copy)
    copy.write_text("cut")
    with pytest.warns(UserWarning, match="damaged"):
        assert dvc_cache.intact_copy(output) is None
    assert not copy.exists()
