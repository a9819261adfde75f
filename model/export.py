"""Stage ``export``: the model folder, an ONNX graph and its card.

For a system of timed notes, the card gets the decoding options that are best on validation. A
``notator``'s card gets the weights by which it chooses a scale of note values. Its folder also gets
the model in ``export.hearing``, so that it holds both stages.
"""

import io
import logging
import shutil
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import numpy as np
import torch

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.onnx import quantise_graph
from kernscribe.io.process import run_stage
from kernscribe.project.params import Params, Section
from kernscribe.project.storage import index
from kernscribe.project.storage.layout import CHECKPOINT, MODEL, project_root
from kernscribe.tokenisers import Tokeniser
from kernscribe.tokenisers.notes import part_rolls
from kernscribe.tokenisers.notes.base import NoteTokeniser
from kernscribe.tokenisers.registry import json_to_tokeniser
from kernscribe.tokenisers.timed import tokeniser as timed
from kernscribe.transcription.decoding.options import DecodeOptions
from kernscribe.transcription.model_folder import (
    CARD,
    CARD_VERSION,
    DECODER,
    GRAPH,
    HEARING,
    TrainedModel,
)
from model.evaluation.tuning import read_candidates, tune
from model.systems import Graph, network_type
from model.training.checkpoints import Checkpoint, build_network, load_checkpoint
from model.training.scales import fit_scale_weights

_EXAMPLE_FRAMES = 64
"""The graph is traced with a spectrogram of this many frames."""
_TOLERANCE = 0.01
"""The graph's output may differ from the network's by this much, absolutely and relatively."""


class ExportParams(Section):
    weights: Literal["float32", "int8"]
    hearing: str | None = None


def graph_to_onnx(graph: Graph) -> bytes:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # The newer exporter fixes an LSTM's length at that of the example.
        torch.onnx.export(
            graph.module,
            tuple(graph.inputs.values()),
            data,  # type: ignore[arg-type]
            dynamo=False,
            input_names=list(graph.inputs),
            output_names=graph.outputs,
            dynamic_axes=graph.axes,
        )
    return data.getvalue()


@torch.no_grad()
def export(checkpoint: Checkpoint, folder: Path) -> None:
    """Write a checkpoint's model folder, and check it against torch at other lengths."""
    network = build_network(checkpoint.metadata).eval()
    network.load_state_dict(checkpoint.groups["network"])
    features, decoder = network.features, network.decoder_graph()
    inputs = {"spectrogram": torch.zeros(1, _EXAMPLE_FRAMES, network.input_width)}
    axes = {"spectrogram": {1: "frames"}, "log_probs": {1: "output_frames"}}
    atomic.write_bytes(folder / GRAPH, graph_to_onnx(Graph(network, inputs, ["log_probs"], axes)))
    if decoder:
        atomic.write_bytes(folder / DECODER, graph_to_onnx(decoder))
    ratio = int(network.output_frames(torch.tensor(_EXAMPLE_FRAMES))) / _EXAMPLE_FRAMES
    card = {
        "version": CARD_VERSION,
        **checkpoint.metadata,
        "frame_rate": features.frame_rate * ratio,
        "lag": network.lag,
        "has_decoder": bool(decoder),
        "parameters": sum(weight.numel() for weight in network.parameters()),
    }
    atomic.write_json(folder / CARD, card)
    exported = TrainedModel(folder)
    for frames in (37, 150):
        example = torch.randn(
            1, frames, network.input_width, generator=torch.Generator().manual_seed(0)
        )
        ours, theirs = network(example)[0].numpy(), exported.log_probs(example[0].numpy())
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, _TOLERANCE, _TOLERANCE):
            (folder / GRAPH).unlink()
            raise KernscribeError(f"the exported graph differs from the network at {frames} frames")


def quantise(graph: Path) -> None:
    """Replace a graph by one with 8-bit matrices."""
    logging.disable(logging.WARNING)  # It advises a preparation that these graphs do not need.
    with atomic.replacing(graph) as partial:
        quantise_graph(graph, partial)


def read_hearing(name: str | None, tokeniser: Tokeniser) -> dict[str, bytes]:
    """Return the files of the model that hears for a notator. Other systems hear for themselves."""
    if not name or not isinstance(tokeniser, timed.Tokeniser):
        return {}
    folder = project_root() / name
    heard = TrainedModel(folder).tokeniser
    if not isinstance(heard, part_rolls.Tokeniser) or heard.parts != tokeniser.voices:
        raise KernscribeError(
            f"params.yaml: export.hearing: {folder} is not a model of the system parts "
            f"that hears {tokeniser.voices} parts"
        )
    return {file: (folder / file).read_bytes() for file in (CARD, GRAPH)}


def main() -> None:
    params = Params()
    settings, kind = params.get("export", ExportParams), network_type(params.system).tokeniser_type
    if issubclass(kind, NoteTokeniser):
        candidates, decoding = read_candidates(params, kind.Options), {}
    else:
        candidates, decoding = None, asdict(params.of_system("decoding", DecodeOptions))
    groups, metadata = load_checkpoint(CHECKPOINT, remedy="dvc repro --force --single-item train")
    hearing = read_hearing(settings.hearing, json_to_tokeniser(metadata["tokeniser"]))
    shutil.rmtree(MODEL / HEARING, ignore_errors=True)
    for name, data in hearing.items():
        atomic.write_bytes(MODEL / HEARING / name, data)
    if issubclass(kind, timed.Tokeniser):
        metadata["tokeniser"]["scale_weights"] = fit_scale_weights(index.read_split("train"))
    chosen = {"decoding": decoding, "weights": settings.weights, HEARING: bool(hearing)}
    export(Checkpoint(groups, metadata | chosen), MODEL)
    if settings.weights == "int8":
        quantise(MODEL / GRAPH)
    if candidates is not None:
        model = TrainedModel(MODEL, threads=1)
        atomic.write_json(MODEL / CARD, model.card | tune(model, candidates))


if __name__ == "__main__":
    run_stage("model.export")
