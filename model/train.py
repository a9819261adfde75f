"""Stage ``train``: the checkpoint with the best validation score, and DVCLive's curves."""

import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import torch
from dvclive import Live
from pydantic import NonNegativeInt

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.process import run_stage
from kernscribe.project.fingerprints import (
    code_fingerprint,
    file_checksum,
    fingerprint,
    loaded_modules,
)
from kernscribe.project.params import Params
from kernscribe.project.storage import dvc_cache, index, tables
from kernscribe.project.storage.layout import CHECKPOINT, CURVES, RESULTS, TABLES, work_path
from kernscribe.project.storage.tables import Record
from kernscribe.tokenisers import Tokeniser, Tokens
from kernscribe.tokenisers.notes.base import NoteTokeniser
from kernscribe.tokenisers.registry import json_to_tokeniser, tokeniser_to_json
from kernscribe.tokenisers.timed import tokeniser as timed
from model.systems import BaseNetwork, network_type
from model.training.augmentation import AugmentationParams, Augmenter
from model.training.checkpoints import Checkpoint, build_network, save_checkpoint
from model.training.data import Samples
from model.training.devices import describe_device, launch_ranks, start_fabric, under_torchrun
from model.training.loop import Point, Run
from model.training.params import Recipe, TrainParams
from model.training.performances import Performances
from model.training.plan import real_recordings
from model.training.trainer import Trainer

Sample = tuple[Record, Tokens]


def describe(params: Params) -> dict[str, Any]:
    """Return all that it takes to build the chosen system's network for the indexed data."""
    kind = network_type(params.system)
    network = params.of_system("network", kind.Params)
    if not (first := next(index.read_split("train"), None)):
        raise KernscribeError(
            f"params.yaml: the corpus {params.corpus} is only a test, with nothing to train on; "
            "run the stages up to features, and then `python -m model.test MODEL`"
        )
    learns = kind.tokeniser_type
    wants_notes = issubclass(learns, NoteTokeniser) and not learns.hears_parts
    if wants_notes != index.is_segment(first):
        wanted = "timed notes, such as piano" if wants_notes else "scores, such as chorales"
        raise KernscribeError(f"params.yaml: the system {params.system} needs a corpus of {wanted}")
    tokeniser = learns.fit(map(index.row_to_target, labelled(index.read_split("train"), learns)))
    return {
        "system": params.system,
        "corpus": params.corpus,
        "features": asdict(index.read_features()),
        "network": network.model_dump(),
        "tokeniser": tokeniser_to_json(tokeniser),
    }


def labelled(rows: Iterable[Record], kind: type[Tokeniser]) -> Iterator[Record]:
    """Yield rows of the index, with the kind of label that a kind of tokeniser reads."""
    if not issubclass(kind, timed.Tokeniser):
        rows = map(index.with_audio, rows)
    return map(index.as_segment, rows) if issubclass(kind, NoteTokeniser) else iter(rows)


def training_rows(settings: TrainParams) -> Iterator[Record]:
    """Yield the training samples: of each recording, either the real ones or the synthetic."""
    rows = tables.read_rows("index", ["split", "recording"])
    recordings = (row["recording"] for row in rows if row["split"] == "train" and row["recording"])
    real = real_recordings(recordings, settings.real.share, settings.seed)
    return (row for row in index.read_split("train") if row["real"] == (row["recording"] in real))


def fits(network: BaseNetwork, tokeniser: Tokeniser, tokens: Tokens, frames: int) -> bool:
    """Return whether CTC can align these tokens with so many frames of a spectrogram."""
    return tokeniser.frames_needed(tokens) <= int(network.output_frames(torch.tensor(frames)))


def trainable(
    rows: Iterable[Record], network: BaseNetwork, tokeniser: Tokeniser, too_dense: list[str]
) -> Iterator[Sample]:
    """Yield the samples that CTC can align, and list the others in `too_dense`."""
    for row in rows:
        tokens = tokeniser.encode(index.row_to_target(row))
        if fits(network, tokeniser, tokens, row["frames"]):
            yield row, tokens
        else:
            too_dense.append(row["id"])


def load_samples(
    network: BaseNetwork,
    train: Iterable[Sample],
    validation: Iterable[Record],
    augmentation: AugmentationParams,
    max_sharps: int,
) -> tuple[Samples, Samples]:
    """Return the training and validation samples: spectrograms, or else rows of timed notes."""
    tokeniser, features = network.tokeniser, network.features
    if isinstance(tokeniser, timed.Tokeniser):
        held_out = ((row, tokeniser.encode(index.row_to_target(row))) for row in validation)
        return (
            Performances(train, tokeniser, augmentation, max_sharps),
            Performances(held_out, tokeniser),
        )
    can_fit, unscored = partial(fits, network, tokeniser), np.zeros((1, 1), np.int16)
    augmenter = Augmenter(augmentation, features, tokeniser, can_fit, max_sharps)
    return (
        Samples(train, features.bins, augmenter, network.targets),
        Samples(((row, unscored) for row in validation), features.bins),
    )


def prepare(params: Params) -> tuple[Run, dict[str, Any], list[str]]:
    """Return a run, its checkpoint's metadata, and the samples too dense to be in it."""
    settings, recipe = params.get("train", TrainParams), params.of_system("training", Recipe)
    fabric = start_fabric(settings)
    fabric.print(f"train: {describe_device(fabric)}", flush=True)
    augmentation = params.of_system("augmentation", AugmentationParams)
    metadata = describe(params)
    metadata |= {"training": recipe.model_dump(), "augmentation": augmentation.model_dump()}
    torch.manual_seed(settings.seed)
    network, tokeniser = build_network(metadata), json_to_tokeniser(metadata["tokeniser"])
    too_dense: list[str] = []
    max_sharps = params.get("augment.max_sharps", NonNegativeInt)
    seconds = 0.0

    def tallied(samples: Iterable[Sample]) -> Iterator[Sample]:
        nonlocal seconds
        for row, tokens in samples:
            seconds += row["frames"] / network.features.frame_rate or row["seconds"]
            yield row, tokens

    kind = type(tokeniser)
    rows = labelled(training_rows(settings), kind)
    train, validation = load_samples(
        network,
        tallied(trainable(rows, network, tokeniser, too_dense)),
        labelled(index.read_evenly("validation", recipe.validation_samples), kind),
        augmentation,
        max_sharps,
    )
    if too_dense:
        fabric.print(
            f"train: {len(too_dense)} samples have too few frames for CTC, and are left out"
        )
    if not len(train):
        raise KernscribeError(
            "every training sample has more symbols than frames; "
            "lower the system's features.hop, or turn on its network.frame_doubling"
        )
    metadata["data"] = {
        "samples": len(train),
        "hours": round(seconds / 3600, 2),
        "real": int(train.real.sum()),
        "too_dense": len(too_dense),
        "index": file_checksum(TABLES["index"][1]),  # It lists each shard's checksum.
    }
    # Only a run with this data, these parameters and this code finds this checkpoint.
    decisive = settings.model_dump(exclude={"checkpoint_every", "loader_workers", "device"})
    code = code_fingerprint(loaded_modules())
    key = fingerprint(metadata, decisive, max_sharps, fabric.world_size, code)
    checkpoint = work_path("train", f"{key}.safetensors")
    run = Run(Trainer(fabric, network, recipe), train, validation, settings, checkpoint)
    return run, metadata, too_dense


def main() -> None:
    params = Params()
    ranks = params.get("train", TrainParams).ranks
    if ranks > 1 and not under_torchrun():
        launch_ranks("model.train", ranks)
        return
    run, metadata, too_dense = prepare(params)
    with closing(run.train), closing(run.validation):
        if not run.trainer.fabric.is_global_zero:
            run.fit(lambda _: None)
            return
        shutil.rmtree(CURVES, ignore_errors=True)
        # DVC runs the experiment and owns dvc.yaml; DVCLive only writes the curves.
        try:
            live = Live(str(CURVES), dvcyaml=None, save_dvc_exp=False)
        except sqlite3.OperationalError as error:
            raise KernscribeError(
                f"DVC cannot write its state ({error}); free some space and run the command again"
            ) from None

        def log(point: Point) -> None:
            live.step = int(point["step"])
            for name, value in point.items():
                if name not in ("step", "epoch"):
                    live.log_metric(name, value)
            live.make_summary()

        run.fit(log)
    metadata["best"] = run.best
    save_checkpoint(CHECKPOINT, Checkpoint({"network": run.best_weights}, metadata))
    dvc_cache.discard_if_damaged(CHECKPOINT)
    atomic.write_text(RESULTS / "too_dense.txt", "".join(f"{name}\n" for name in too_dense))
    run.checkpoint.unlink(missing_ok=True)


if __name__ == "__main__":
    run_stage("model.train")
