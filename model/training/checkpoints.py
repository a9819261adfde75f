"""Checkpoints: safetensors files, which hold no pickle and load on any device."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import safetensors
import safetensors.torch
import torch
from torch import Tensor

from kernscribe.errors import KernscribeError, refuse_later_format
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.io.atomic import replacing
from kernscribe.tokenisers.registry import json_to_tokeniser
from model.systems import BaseNetwork, network_type

CHECKPOINT_VERSION = 1


class Checkpoint(NamedTuple):
    """Named groups of tensors, such as ``network``, and metadata that JSON can hold."""

    groups: dict[str, dict[str, Tensor]]
    metadata: dict[str, Any]


def save_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    tensors = {
        f"{group}/{name}": tensor.detach().to("cpu", copy=True).contiguous()
        for group, members in checkpoint.groups.items()
        for name, tensor in members.items()
    }
    metadata = json.dumps({"version": CHECKPOINT_VERSION, **checkpoint.metadata})
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(safetensors.torch.save(tensors, {"kernscribe": metadata}))
        file.flush()
        os.fsync(file.fileno())  # It replaces the only other copy of hours of work.


def load_checkpoint(path: Path, *, remedy: str) -> Checkpoint:
    """Load a checkpoint to the CPU. If it is damaged, the error advises the command `remedy`."""
    groups: dict[str, dict[str, Tensor]] = {}
    try:
        with safetensors.safe_open(path, "pt") as file:
            metadata = json.loads((file.metadata() or {})["kernscribe"])
            for key in file.keys():  # noqa: SIM118 - it is not a mapping
                group, _, name = key.partition("/")
                groups.setdefault(group, {})[name] = file.get_tensor(key).clone()
    except (OSError, KeyError, ValueError, safetensors.SafetensorError) as error:
        raise KernscribeError(
            f"{path} is missing, truncated or damaged ({error}); rebuild it with `{remedy}`"
        ) from None
    refuse_later_format(path, metadata.pop("version"), CHECKPOINT_VERSION)
    return Checkpoint(groups, metadata)


def build_network(metadata: dict[str, Any]) -> BaseNetwork:
    """Return a new network of the system, features and vocabulary that a checkpoint describes."""
    kind = network_type(metadata["system"])
    features = SpectrogramSettings(**metadata["features"])
    return kind(
        kind.Params(**metadata["network"]), features, json_to_tokeniser(metadata["tokeniser"])
    )


def optimizer_to_tensors(optimizer: torch.optim.Optimizer) -> dict[str, Tensor]:
    state = optimizer.state_dict()["state"]
    return {f"{i}/{name}": tensor for i, entry in state.items() for name, tensor in entry.items()}


def restore_optimizer(optimizer: torch.optim.Optimizer, tensors: dict[str, Tensor]) -> None:
    state: dict[int, dict[str, Tensor]] = {}
    for key, tensor in tensors.items():
        index, _, name = key.partition("/")
        state.setdefault(int(index), {})[name] = tensor
    optimizer.load_state_dict({**optimizer.state_dict(), "state": state})
