"""Find out what this machine can train on, and say what to install if a GPU cannot be used."""

import platform
import re
import shutil
import warnings

import torch

_OLDEST_CAPABILITY = (5, 0)
"""No supported build of torch has code for a GPU of a lower compute capability."""
_OLD_BUILD = "cu126"
"""The build of torch for NVIDIA drivers from 525 on, and for GPUs from the GTX 900 to the H100."""
_NEW_BUILD = "cu130"
"""The build for drivers from 580 on, and for GPUs from the RTX 20 on."""


def cpu_name() -> str:
    return str(_cpu_capabilities().get("cpu_name") or platform.processor() or platform.machine())


def cpu_has_bfloat16() -> bool:
    return bool(_cpu_capabilities().get("avx512_bf16"))


def _cpu_capabilities() -> dict[str, object]:
    if hasattr(torch.cpu, "get_capabilities"):
        return dict(torch.cpu.get_capabilities())
    return {"avx512_bf16": torch.cpu._is_avx512_bf16_supported()}  # An older torch.


def find_cuda_problem(count: int) -> str | None:
    """Return why this machine's first `count` GPUs cannot be used, and what to do about it.

    The result is None if they can be used, or if there is no sign of a GPU.
    """
    with warnings.catch_warnings(record=True) as caught:  # torch's own advice would repeat ours.
        warnings.simplefilter("always")
        if torch.cuda.is_available():
            if (found := torch.cuda.device_count()) < count:
                return f"train.ranks asks for {count} GPUs, and torch finds {found}; lower it"
            problems = () if torch.version.hip else map(_find_code_problem, range(count))
            return next(filter(None, problems), None)
        # Unlike `is_available`, this asks the driver's management library, of any age.
        has_gpu = torch.cuda.device_count() > 0
    reasons = [str(warning.message).partition(". ")[0] for warning in caught]
    if torch.version.cuda is None:
        if not shutil.which("nvidia-smi"):
            return None
        return f"torch {torch.__version__} was built without CUDA; {_install(_NEW_BUILD)}"
    old_driver = any(re.search("too old|insufficient|forward compat", r, re.I) for r in reasons)
    if old_driver or (has_gpu and not reasons):
        advice = "update the driver"
        if not torch.version.cuda.startswith("12."):
            advice += f" to 580 or later, or {_install(_OLD_BUILD)}"
        return (
            f"the NVIDIA driver is too old for torch {torch.__version__}, which was built for "
            f"CUDA {torch.version.cuda}; {advice}"
        )
    return f"CUDA cannot start ({reasons[0]}); check `nvidia-smi`" if has_gpu else None


def _find_code_problem(device: int) -> str | None:
    """Return what to do if torch has no code for a GPU, which it would choose and then fail on."""
    capability = torch.cuda.get_device_capability(device)
    builds = [
        (match[1], divmod(int(match[2]), 10))
        for name in torch.cuda.get_arch_list()
        if (match := re.match(r"(sm|compute)_([0-9]+)", name))
    ]
    # Machine code runs on later GPUs of its own generation, and PTX ("compute") on all later ones.
    if not builds or any(
        built <= capability and (kind == "compute" or built[0] == capability[0])
        for kind, built in builds
    ):
        return None
    if capability < _OLDEST_CAPABILITY:
        advice = "nor has any other build, so set train.device to cpu"
    else:
        is_older = capability < max(built for _, built in builds)
        advice = _install(_OLD_BUILD if is_older else _NEW_BUILD)
    return (
        f"torch {torch.__version__} has no code for the {torch.cuda.get_device_name(device)} "
        f"(compute capability {capability[0]}.{capability[1]}); {advice}"
    )


def _install(build: str) -> str:
    version = str(torch.__version__).partition("+")[0]
    index = f"https://download.pytorch.org/whl/{build}"
    return f"install another build with `pip install torch=={version}+{build} --index-url {index}`"
