"""Choose the device, the precision and the processes, through Lightning Fabric and torchrun."""

import ctypes
import logging
import os
import sys
import threading
import time
import warnings

import torch
from lightning_fabric import Fabric

from kernscribe.errors import KernscribeError
from kernscribe.io.process import usable_cores
from model.training.params import TrainParams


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


def choose_precision(params: TrainParams, *, cuda: bool) -> str:
    """Return mixed precision wherever the hardware has it: any GPU, or a CPU with bfloat16."""
    if params.precision != "auto":
        return params.precision
    if cuda:
        return (
            "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"
        )
    return "bf16-mixed" if torch.cpu.get_capabilities().get("avx512_bf16") else "32-true"


def start_fabric(params: TrainParams) -> Fabric:
    """Set this process up for training, as one of torchrun's ranks if it is one."""
    if params.device == "cuda" and not torch.cuda.is_available():
        raise KernscribeError(
            "params.yaml: train.device: torch finds no CUDA device; use auto or cpu"
        )
    cuda = params.device != "cpu" and torch.cuda.is_available()
    local, world = (int(os.environ.get(name, "1")) for name in ("LOCAL_WORLD_SIZE", "WORLD_SIZE"))
    if under_torchrun():
        _die_with_launcher()
    shared = max(1, usable_cores() // local) if under_torchrun() else torch.get_num_threads()
    torch.set_flush_denormal(True)  # Before any thread starts, since threads inherit it.
    torch.set_num_threads(params.threads or shared)
    _keep_freed_memory()
    # oneDNN keeps kernels and buffers for each length of batch; by default, up to a gigabyte.
    for cache in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
        os.environ.setdefault(cache, "64")
    # Batches vary in length, so cuDNN's search for the fastest kernel would run again and again.
    torch.backends.cudnn.benchmark = False
    if params.deterministic:
        os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
        torch.backends.cudnn.deterministic = True
        torch.use_deterministic_algorithms(True)
    logging.getLogger("lightning_fabric").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="lightning_fabric")
    fabric = Fabric(
        accelerator="cuda" if cuda else "cpu",
        strategy="ddp" if world > 1 else "auto",
        devices=local,
        num_nodes=world // local,
        precision=choose_precision(params, cuda=cuda),  # type: ignore[arg-type]
    )
    fabric.launch()
    return fabric


def _keep_freed_memory() -> None:
    """Stop glibc from returning each step's large tensors to the kernel, only to fault them in."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        trim_threshold, mmap_max = -1, -4
        libc.mallopt(trim_threshold, 2**30)
        libc.mallopt(mmap_max, 0)


def _die_with_launcher() -> None:
    """torchrun puts each rank in its own session, where ``kill -9`` would leave it training."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
