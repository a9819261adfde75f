"""Choose the device, the precision and the processes, through Lightning Fabric and torchrun."""

import logging
import os
import sys
import threading
import time
import warnings

import torch
from lightning_fabric import Fabric
from lightning_fabric.plugins.environments.cluster_environment import ClusterEnvironment
from lightning_fabric.plugins.environments.lightning import LightningEnvironment
from lightning_fabric.plugins.environments.torchelastic import TorchElasticEnvironment

from kernscribe.errors import KernscribeError
from kernscribe.io.process import usable_cores
from kernscribe.project.memory import keep_freed_memory
from model.training.hardware import cpu_has_bfloat16, cpu_name, find_cuda_problem
from model.training.params import TrainParams

_CACHED_KERNELS = 64
"""oneDNN keeps this many compiled kernels."""


def under_torchrun() -> bool:
    return "TORCHELASTIC_RUN_ID" in os.environ


def launch_ranks(module: str, ranks: int) -> None:
    """Run `module` under torchrun, as `ranks` processes on this machine."""
    from torch.distributed import run
    from torch.distributed.elastic.multiprocessing.errors import ChildFailedError

    logging.getLogger("torch.distributed.elastic").setLevel(logging.CRITICAL)
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    rendezvous = ["--rdzv-backend=c10d", "--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1"]
    try:
        run.run(run.parse_args([*rendezvous, f"--nproc-per-node={ranks}", "-m", module]))
    except ChildFailedError:
        raise KernscribeError("a rank stopped, for the reason above") from None


def choose_cuda(params: TrainParams, ranks: int) -> bool:
    """Return whether this machine's `ranks` train on CUDA. Warn of a GPU that cannot be used."""
    if params.device == "cpu":
        return False
    problem = find_cuda_problem(ranks)
    if not problem and torch.cuda.is_available():
        return True
    if params.device == "cuda":
        problem = problem or "torch finds no CUDA device; use auto or cpu"
        raise KernscribeError(f"params.yaml: train.device: {problem}")
    if problem:
        warnings.warn(f"training on the CPU, because {problem}", stacklevel=1)
    return False


def choose_precision(params: TrainParams, *, cuda: bool) -> str:
    """Return mixed precision wherever the hardware has it: any GPU, or a CPU with bfloat16."""
    if params.precision != "auto":
        return params.precision
    if cuda:
        has_bfloat16 = torch.cuda.is_bf16_supported(including_emulation=False)
        return "bf16-mixed" if has_bfloat16 else "16-mixed"
    return "bf16-mixed" if cpu_has_bfloat16() else "32-true"


def start_fabric(params: TrainParams) -> Fabric:
    """Set this process up for training, as one of torchrun's ranks if it is one."""
    # Fabric would take a SLURM, LSF or MPI job's tasks for ranks, though only one of them runs.
    environment: ClusterEnvironment = LightningEnvironment()
    local, world, threads = 1, 1, min(torch.get_num_threads(), usable_cores())
    if under_torchrun():
        _die_with_launcher()
        environment = TorchElasticEnvironment()
        local, world = int(os.environ["LOCAL_WORLD_SIZE"]), int(os.environ["WORLD_SIZE"])
        threads = max(1, usable_cores() // local)
    cuda = choose_cuda(params, local)
    _configure_torch(params.threads or threads, deterministic=params.deterministic)
    logging.getLogger("lightning_fabric").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="lightning_fabric")
    fabric = Fabric(
        accelerator="cuda" if cuda else "cpu",
        strategy="ddp" if world > 1 else "auto",
        devices=local,
        num_nodes=world // local,
        precision=choose_precision(params, cuda=cuda),  # type: ignore[arg-type]
        plugins=[environment],
    )
    fabric.launch()
    return fabric


def describe_device(fabric: Fabric) -> str:
    """Return the device and the precision in force, in words."""
    if fabric.device.type == "cuda":
        details = torch.cuda.get_device_name(fabric.device)
    else:
        threads = torch.get_num_threads()
        details = f"{cpu_name()}, {threads} thread{'s' * (threads > 1)}"
    ranks = f", {fabric.world_size} ranks" * (fabric.world_size > 1)
    precision = fabric.strategy.precision.precision
    return f"device {fabric.device.type} ({details}){ranks}, precision {precision}"


def _configure_torch(threads: int, *, deterministic: bool) -> None:
    torch.set_flush_denormal(True)  # This comes before any thread starts, since threads inherit it.
    torch.set_num_threads(threads)
    keep_freed_memory(2**30)
    # oneDNN keeps kernels and buffers for each length of batch, by default up to a gigabyte.
    for cache in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
        os.environ.setdefault(cache, str(_CACHED_KERNELS))
    # Batches vary in length, so cuDNN's search for the fastest kernel would run again and again.
    torch.backends.cudnn.benchmark = False
    if deterministic:
        os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
        torch.backends.cudnn.deterministic = True
        torch.use_deterministic_algorithms(True)


def _die_with_launcher() -> None:
    """End this rank when torchrun does, since ``kill -9`` of its group would leave the rank
    running."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
