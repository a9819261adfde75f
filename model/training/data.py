"""Batches of samples of similar length, read from disk as they are needed."""

import json
import os
import tempfile
from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from kernscribe.project.storage.shards import DTYPE, read_frames
from kernscribe.project.storage.tables import Record
from kernscribe.tokenisers import Tokens
from model.training.augmentation import Augmenter, Example

PADDING_MULTIPLE = 16
"""Batches are padded to a multiple of this many frames, so that oneDNN and cuDNN meet few
shapes."""
_LENGTH_JITTER = 0.03
"""Lengths are changed by up to this share before sorting, so that each epoch has other batches."""
_SPOOLED = ("id", "label", "shard", "offset", "sharps")
"""These columns of the index are kept beside each sample's tokens."""

Indices = NDArray[np.int64]


class Batch(NamedTuple):
    spectrograms: Tensor  # (batch, time, bins), float16
    frames: Tensor
    tokens: Tensor  # (batch, steps, heads), padded with -1
    steps: Tensor
    ids: list[str]
    labels: list[str]

    def parts(self, count: int) -> list["Batch"]:
        """Split the batch into at most `count`."""
        size = -(-len(self.ids) // count)
        starts = range(0, len(self.ids), size)
        return [Batch._make(field[start : start + size] for field in self) for start in starts]


class Draw(NamedTuple):
    """The samples that make a batch, and the seed of their augmentation."""

    indices: Indices
    seed: int = 0


class Samples(Dataset[Batch]):
    """A split's samples. Their targets wait in a temporary file, so that memory stays flat."""

    padding_multiple = PADDING_MULTIPLE

    def __init__(
        self,
        samples: Iterable[tuple[Record, Tokens]],
        bins: int,
        augmenter: Augmenter | None = None,
        targets: Callable[[Tokens, int], Tokens] | None = None,
    ) -> None:
        """Write the samples' targets to the temporary file.

        Args:
            samples: Each sample's row of the index, and its tokens.
            bins: The spectrograms' number of bins.
            augmenter: Changes each sample as it is read.
            targets: Turns an augmented sample's tokens and number of frames into what the loss
                takes.
        """
        self._bins, self._augmenter, self._targets = bins, augmenter, targets
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the samples do
        frames, real, self._starts = array("q"), array("b"), array("q", [0])
        for row, tokens in samples:
            header = [*(row[key] for key in _SPOOLED), tokens.shape]
            record = json.dumps(header).encode() + b"\0" + tokens.tobytes()
            self._starts.append(self._starts[-1] + self._spool.write(record))
            frames.append(row["frames"])
            real.append(bool(row.get("real")))
        self._spool.flush()
        self.frames: Indices = np.array(frames, np.int64)
        self.real = np.array(real, bool)

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, draw: Draw) -> Batch:
        ids, labels, examples = zip(*(self._read(i, draw.seed) for i in draw.indices), strict=True)
        frames = [len(example.spectrogram) for example in examples]
        steps = [len(example.tokens) for example in examples]
        time = -(-max(frames) // self.padding_multiple) * self.padding_multiple
        spectrograms = np.zeros((len(ids), time, self._bins), DTYPE)
        tokens = np.full((len(ids), max(1, *steps), examples[0].tokens.shape[1]), -1, np.int64)
        for number, example in enumerate(examples):
            spectrograms[number, : frames[number]] = example.spectrogram
            tokens[number, : steps[number]] = example.tokens
        tensors = (torch.as_tensor(x) for x in (spectrograms, frames, tokens, steps))
        return Batch(*tensors, list(ids), list(labels))  # type: ignore[call-arg, arg-type]

    def _stored(self, index: int) -> tuple[list[Any], Tokens]:
        """Return a sample's spooled columns, and its tokens."""
        start, stop = self._starts[index : index + 2]
        header, _, data = os.pread(self._spool.fileno(), stop - start, start).partition(b"\0")
        *columns, shape = json.loads(header)
        return columns, np.frombuffer(data, np.int16).reshape(shape)

    def _read(self, index: int, seed: int) -> tuple[str, str, Example]:
        (name, label, shard, offset, sharps), tokens = self._stored(index)
        spectrogram = np.empty((self.frames[index], self._bins), DTYPE)
        read_frames(Path(shard), offset, spectrogram)
        example = Example(spectrogram, tokens)
        if self._augmenter:
            example = self._augmenter(example, sharps, index, seed)
        if self._targets:
            example = example._replace(
                tokens=self._targets(example.tokens, len(example.spectrogram))
            )
        return name, label, example

    def close(self) -> None:
        self._spool.close()

    def by_length(
        self, size: int, rng: np.random.Generator | None = None, among: Indices | None = None
    ) -> list[Indices]:
        """Return batches of similar length, from short to long, or with `rng` jittered and
        shuffled."""
        among = np.arange(len(self)) if among is None else among
        jitter = rng.uniform(1, 1 + _LENGTH_JITTER, len(among)) if rng else 1
        order = among[np.argsort(self.frames[among] * jitter, kind="stable")]
        batches = np.split(order, range(size, len(order), size))
        return [batches[i] for i in rng.permutation(len(batches))] if rng else batches

    def load(self, draws: Iterable[Draw], *, workers: int, pin: bool) -> Iterator[Batch]:
        """Yield these batches, read ahead by forked `workers`, in page-locked memory if `pin`."""
        return iter(
            DataLoader(
                self,
                batch_size=None,
                sampler=draws,
                num_workers=workers,
                collate_fn=lambda batch: batch,
                pin_memory=pin,
                multiprocessing_context="fork" if workers else None,
                generator=torch.Generator(),
            )
        )
