import json
from dataclasses import asdict

import numpy as np
import pytest
import torch
from torch._subclasses.fake_tensor import FakeTensorMode

from kernscribe import KernscribeError
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.tokenisers.registry import json_to_tokeniser, tokeniser_to_json
from kernscribe.transcription.model_folder import TrainedModel
from model.export import export
from model.layers import BiLSTM
from model.systems import network_type
from model.training.checkpoints import Checkpoint, build_network, load_checkpoint, save_checkpoint
from model.training.optimizers import build_optimizer, orthogonalised
from model.training.params import Recipe
from tests.helpers.scores import random_score, score_to_target

NETWORKS = {
    "rows": {
        "channels": 4,
        "units": 8,
        "layers": 2,
        "dropout": 0.1,
        "context_weight": 0.3,
        "guide_weight": 1,
    },
    "rows with tracks and envelopes": {
        "channels": 4,
        "units": 8,
        "layers": 1,
        "dropout": 0,
        "context_weight": 0.3,
        "blocks": 1,
        "bottleneck": 2,
        "tracks": True,
        "envelope_reach": 4,
    },
    "roman2019": {"filters": 4, "units": 8, "layers": 2, "dropout": 0.1, "frame_doubling": True},
    "martinez2023": {"filters": 4, "units": 8, "layers": 2, "dropout": 0.1},
}
TARGET = score_to_target(random_score(0, bars=1))
MUON = Recipe(
    steps=1,
    batch_size=2,
    optimizer="muon",
    learning_rate=0.01,
    momentum=0.9,
    clip_norm=1,
    schedule="linear",
)


@pytest.fixture(params=NETWORKS)
def metadata(request):
    torch.manual_seed(0)
    system = request.param.split()[0]
    return {
        "system": system,
        "features": asdict(SpectrogramSettings()),
        "network": NETWORKS[request.param],
        "tokeniser": tokeniser_to_json(network_type(system).tokeniser_type.fit([TARGET])),
    }


def batch(metadata, device="cpu"):
    tokens = (
        torch.from_numpy(json_to_tokeniser(metadata["tokeniser"]).encode(TARGET))
        .long()
        .repeat(2, 1, 1)
    )
    spectrograms = torch.randn(2, 192, 288, generator=torch.Generator().manual_seed(0))
    tensors = spectrograms, torch.tensor([192, 171]), tokens, torch.tensor([tokens.shape[1]] * 2)
    return [tensor.to(device) for tensor in tensors]


def loss_of(network, spectrograms, frames, tokens, steps):
    return network.loss(network(spectrograms, frames), network.output_frames(frames), tokens, steps)


@pytest.mark.parametrize("frames", [1, 36, 37])
def test_padding_changes_no_output(metadata, frames):
    network, spectrograms = build_network(metadata).eval(), torch.randn(2, 64, 288)
    alone = network(spectrograms[:1, :frames])[0]
    assert len(alone) == network.output_frames(torch.tensor(frames))
    padded = network(spectrograms, torch.tensor([frames, 64]))[0, : len(alone)]
    torch.testing.assert_close(padded, alone, atol=1e-4, rtol=1e-4)


def test_our_bilstm_is_torch_s_on_packed_sequences():
    ours, theirs = BiLSTM(3, 4), torch.nn.LSTM(3, 4, batch_first=True, bidirectional=True)
    backwards = {f"{name}_reverse": weight for name, weight in ours.backwards.state_dict().items()}
    theirs.load_state_dict(ours.forwards.state_dict() | backwards)
    x, frames = torch.randn(2, 7, 3, requires_grad=True), torch.tensor([7, 4])
    packed = theirs(torch.nn.utils.rnn.pack_padded_sequence(x, frames, batch_first=True))[0]
    outputs = (
        ours(x, frames)[1, :4],
        torch.nn.utils.rnn.pad_packed_sequence(packed, batch_first=True)[0][1, :4],
    )
    torch.testing.assert_close(*outputs)
    torch.testing.assert_close(
        *(torch.autograd.grad(output.square().sum(), x) for output in outputs)
    )


def test_the_export_works_at_any_length(metadata, tmp_path):
    network = build_network(metadata).eval()
    export(Checkpoint({"network": network.state_dict()}, metadata), tmp_path)
    exported = TrainedModel(tmp_path)
    assert exported.frame_rate == pytest.approx(
        {"rows": 21.5, "roman2019": 86.1, "martinez2023": 21.5}[metadata["system"]], abs=0.1
    )
    for frames in (1, 2, 501):
        spectrogram = torch.randn(frames, 288)
        expected = network(spectrogram[None])[0].detach()
        np.testing.assert_allclose(exported.log_probs(spectrogram.numpy()), expected, atol=1e-3)
    (tmp_path / "network.onnx").write_bytes(b"cut short")
    with pytest.raises(KernscribeError, match=r"network\.onnx is missing or damaged"):
        TrainedModel(tmp_path)
    (tmp_path / "card.json").write_text(json.dumps(exported.card | {"version": 2}))
    with pytest.raises(KernscribeError, match="format version 2"):
        TrainedModel(tmp_path)


def test_under_autocast_the_output_and_the_loss_are_float32(metadata):
    network = build_network(metadata)
    spectrograms, frames, tokens, steps = batch(metadata)
    with (
        torch.autocast("cpu", torch.bfloat16),
        torch.backends.mkldnn.flags(enabled=False, allow_tf32=None),
    ):
        log_probs = network(spectrograms, frames)
    loss = network.loss(log_probs, network.output_frames(frames), tokens, steps)
    assert (log_probs.dtype, loss.dtype, bool(loss.isfinite().all())) == (
        torch.float32,
        torch.float32,
        True,
    )


def test_no_tensor_is_left_on_the_cpu(metadata):
    """Fake tensors on the meta device refuse to mix with the CPU's, as CUDA's do."""
    spectrograms, frames, tokens, steps = batch(metadata, "meta")
    inputs = spectrograms[:, :4], frames, tokens[:, :2], steps  # A fake LSTM is slow at every step.
    network = build_network(metadata).to("meta")
    with FakeTensorMode(allow_non_fake_inputs=True) as mode:
        spectrograms, frames, tokens, steps = map(mode.from_tensor, inputs)
        with pytest.raises(RuntimeError, match="device"):
            _ = frames + torch.ones(2)
        output = network(spectrograms, frames)
        if metadata["system"] == "rows":  # torch's own CTC has no meta kernel.
            output = network.loss(output, network.output_frames(frames), tokens, steps)
        output.sum().backward()
    assert {weight.grad.device.type for weight in network.parameters()} == {"meta"}


def test_muon_follows_the_weights_device(metadata):
    network = build_network(metadata).to("meta")
    optimizer = build_optimizer(network, MUON, torch.float32)
    for weight in network.parameters():
        weight.grad = torch.zeros_like(weight)
    optimizer.step()
    state = [
        tensor
        for entry in optimizer.state.values()
        for name, tensor in entry.items()
        if name != "step"
    ]
    assert {tensor.device.type for tensor in state} == {"meta"}
    assert len(optimizer.state) == len(list(network.parameters()))


@pytest.mark.parametrize("shape", [(3, 8, 32), (3, 32, 8)])
def test_newton_schulz_evens_out_the_singular_values(shape):
    matrices = torch.randn(shape, generator=torch.Generator().manual_seed(0)) * 100
    values = torch.linalg.svdvals(orthogonalised(matrices))
    assert 0.6 < values.min() < values.max() < 1.25


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_agrees_with_the_cpu_and_checkpoints_move_between_them(metadata, tmp_path):
    network = build_network(metadata).eval()
    expected = loss_of(network, *batch(metadata))
    torch.testing.assert_close(
        loss_of(network.cuda(), *batch(metadata, "cuda")).cpu(), expected, rtol=1e-2, atol=0
    )
    save_checkpoint(tmp_path / "c", Checkpoint({"network": network.state_dict()}, metadata))
    again = build_network(metadata).eval()
    again.load_state_dict(load_checkpoint(tmp_path / "c", remedy="").groups["network"])
    torch.testing.assert_close(loss_of(again, *batch(metadata)), expected)
