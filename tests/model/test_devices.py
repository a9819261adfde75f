"""Choosing a device. The GPUs are mocks, with the answers that torch gives for real ones."""

import os
import subprocess
import sys
import warnings

import pytest
import torch

from kernscribe import KernscribeError
from model.training import devices
from model.training.params import TrainParams

AUTO = TrainParams(
    seed=0,
    device="auto",
    precision="auto",
    deterministic=False,
    ranks=1,
    threads=1,
    loader_workers=0,
    checkpoint_every=1,
)
CUDA = AUTO.model_copy(update={"device": "cuda"})
BUILDS = {
    "13.0": ["sm_75", "sm_80", "sm_86", "sm_90", "sm_100", "sm_120", "compute_120"],
    "12.6": ["sm_50", "sm_60", "sm_70", "sm_75", "sm_80", "sm_86", "sm_90"],
    None: [],
}
OLD_DRIVER = (
    "CUDA initialization: The NVIDIA driver on your system is too old (found version 12020). "
    "Please update your GPU driver."
)


@pytest.fixture
def machine(monkeypatch):
    def install(build="13.0", capability=(8, 9), gpus=1, warning=None):
        def is_available():
            if warning:
                warnings.warn(warning, stacklevel=1)
            return bool(build and gpus and not warning)

        for name, value in {
            "is_available": is_available,
            "device_count": lambda: gpus if build else 0,
            "get_arch_list": lambda: BUILDS[build],
            "get_device_capability": lambda device: capability,
            "get_device_name": lambda device: "Some GPU",
        }.items():
            monkeypatch.setattr(torch.cuda, name, value)
        monkeypatch.setattr(torch.version, "cuda", build)
        monkeypatch.setattr(torch.version, "hip", None)
        monkeypatch.setattr("shutil.which", lambda name: name if gpus else None)

    return install


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("setup", "chosen"),
    [
        ({}, True),
        ({"capability": (7, 5)}, True),
        ({"capability": (13, 0)}, True),
        ({"build": "12.6", "capability": (6, 1)}, True),
        ({"gpus": 0}, False),
        ({"build": None, "gpus": 0}, False),
    ],
)
def test_a_usable_gpu_is_chosen_and_a_missing_one_is_no_news(machine, setup, chosen):
    machine(**setup)
    assert devices.choose_cuda(AUTO, 1) is chosen


@pytest.mark.parametrize(
    ("setup", "advice"),
    [
        ({"warning": OLD_DRIVER}, r"driver is too old .* CUDA 13\.0; .* 580 .*\+cu126 --index-url"),
        ({"capability": (7, 0)}, r"no code for the Some GPU \(compute capability 7\.0\).*cu126"),
        ({"capability": (6, 1)}, r"pip install torch==[0-9.]+\+cu126"),
        ({"capability": (3, 7)}, "nor has any other build"),
        ({"build": "12.6", "capability": (12, 0)}, "cu130"),
        ({"build": None}, "built without CUDA; install .*cu130"),
        (
            {"warning": "CUDA initialization: CUDA unknown error. Sorry."},
            "unknown error.*nvidia-smi",
        ),
    ],
)
def test_an_unusable_gpu_is_explained_once(machine, setup, advice):
    machine(**setup)
    with pytest.warns(UserWarning, match=f"training on the CPU, because .*{advice}") as caught:
        assert not devices.choose_cuda(AUTO, 1)
    assert len(caught) == 1
    with pytest.raises(KernscribeError, match=advice):
        devices.choose_cuda(CUDA, 1)


def test_cuda_is_refused_where_there_is_none_or_too_little(machine):
    machine(gpus=0)
    with pytest.raises(KernscribeError, match="torch finds no CUDA device"):
        devices.choose_cuda(CUDA, 1)
    machine(gpus=2)
    with pytest.raises(KernscribeError, match="asks for 4 GPUs, and torch finds 2"):
        devices.choose_cuda(CUDA, 4)


@pytest.mark.parametrize(
    "job",
    [
        {"SLURM_NTASKS": "4"},
        {"SLURM_NTASKS": "4", "SLURM_NTASKS_PER_NODE": "4", "WORLD_SIZE": "4"},
        dict.fromkeys(("LSB_JOBID", "LSB_DJOB_RANKFILE", "JSM_NAMESPACE_LOCAL_RANK"), "1")
        | {"JSM_NAMESPACE_SIZE": "4"},
    ],
)
def test_a_scheduler_s_tasks_are_not_ranks(monkeypatch, job):
    monkeypatch.setattr(os, "environ", {**os.environ, "SLURM_JOB_NAME": "job", **job})
    monkeypatch.setattr(devices, "_configure_torch", lambda *_, **__: None)
    settings = AUTO.model_copy(update={"device": "cpu", "precision": "32-true"})
    fabric = devices.start_fabric(settings)
    assert (fabric.world_size, fabric.is_global_zero) == (1, True)
    description = devices.describe_device(fabric)
    assert description.startswith("device cpu (")
    assert description.endswith("precision 32-true")


def test_openmp_s_spinning_is_cut_short_before_torch_loads_unless_the_user_chose():
    def spin_count(**env):
        code = "import model, os, sys; print('torch' in sys.modules, os.getenv('GOMP_SPINCOUNT'))"
        env |= {
            k: v for k, v in os.environ.items() if k not in ("GOMP_SPINCOUNT", "OMP_WAIT_POLICY")
        }
        return subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()

    assert spin_count() == ["False", "1000"]
    assert spin_count(OMP_WAIT_POLICY="active") == ["False", "None"]
