"""Batches of samples of similar length, read from disk as they are needed."""

import json
import os
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from kernscribe.running import seed_for
from kernscribe.storage.shards import DTYPE, read_frames
from kernscribe.storage.tables import Record
from kernscribe.tokenisers import Tokens
from model.training.params import Recipe

PADDING_MULTIPLE = 16
"""Batches are padded to a multiple of this, so that oneDNN and cuDNN meet few distinct shapes."""
_LENGTH_JITTER = 0.03

Indices = NDArray[np.int64]


class Batch(NamedTuple):
    spectrograms: Tensor  # (batch, time, bins), float16
    frames: Tensor
    tokens: Tensor  # (batch, steps, heads), padded with -1
    steps: Tensor
    ids: list[str]
    labels: list[str]


class Samples(Dataset[Batch]):
    """A split's samples. Their targets wait in a temporary file: memory holds two numbers each."""

    def __init__(self, samples: Iterable[tuple[Record, Tokens]], bins: int) -> None:
        self._bins = bins
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the samples do
        frames, self._starts = array("q"), array("q", [0])
        for row, tokens in samples:
            header = [row["id"], row["label"], row["shard"], row["offset"], tokens.shape]
            record = json.dumps(header).encode() + b"\0" + tokens.tobytes()
            self._starts.append(self._starts[-1] + self._spool.write(record))
            frames.append(row["frames"])
        self._spool.flush()
        self.frames: Indices = np.array(frames, np.int64)

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, indices: Indices) -> Batch:
        frames = self.frames[indices]
        time = -(-int(frames.max()) // PADDING_MULTIPLE) * PADDING_MULTIPLE
        spectrograms = np.zeros((len(indices), time, self._bins), DTYPE)
        ids, labels, targets = [], [], []
        for index, spectrogram in zip(indices, spectrograms, strict=True):
            start, stop = self._starts[index : index + 2]
            header, _, data = os.pread(self._spool.fileno(), stop - start, start).partition(b"\0")
            name, label, shard, offset, shape = json.loads(header)
            read_frames(Path(shard), offset, spectrogram[: self.frames[index]])
            ids.append(name)
            labels.append(label)
            targets.append(np.frombuffer(data, np.int16).reshape(shape))
        steps = [len(target) for target in targets]
        tokens = np.full((len(indices), max(steps), targets[0].shape[1]), -1, np.int64)
        for padded, target in zip(tokens, targets, strict=True):
            padded[: len(target)] = target
        tensors = (torch.as_tensor(x) for x in (spectrograms, frames, tokens, steps))
        return Batch(*tensors, ids, labels)  # type: ignore[call-arg, arg-type]

    def close(self) -> None:
        self._spool.close()

    def by_length(self, size: int, rng: np.random.Generator | None = None) -> list[Indices]:
        """Return batches from short to long; with `rng`, of varying company and in any order."""
        lengths = self.frames * (rng.uniform(1, 1 + _LENGTH_JITTER, len(self)) if rng else 1)
        order = np.argsort(lengths, kind="stable")
        batches = np.split(order, range(size, len(order), size))
        return [batches[i] for i in rng.permutation(len(batches))] if rng else batches

    def load(self, batches: Iterable[Indices], *, workers: int, pin: bool) -> Iterator[Batch]:
        """Yield these batches, read ahead by forked `workers`, in page-locked memory if `pin`."""
        return iter(
            DataLoader(
                self,
                batch_size=None,
                sampler=batches,
                num_workers=workers,
                collate_fn=lambda batch: batch,
                pin_memory=pin,
                multiprocessing_context="fork" if workers else None,
                generator=torch.Generator(),
            )
        )


def training_batches(
    samples: Samples, recipe: Recipe, seed: int, steps: range
) -> Iterator[Indices]:
    """Yield each step's batch, which depends only on the seed and the step, so a run can resume."""
    epoch_steps = -(-len(samples) // recipe.batch_size)
    batches: list[Indices] = []
    for step in steps:
        epoch, place = divmod(step, epoch_steps)
        if not place or not batches:
            rng = np.random.default_rng(seed_for(seed, "epoch", epoch))
            in_order = recipe.sort_first_epoch and not epoch
            batches = samples.by_length(recipe.batch_size, None if in_order else rng)
        yield batches[place]
