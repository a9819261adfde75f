from dataclasses import asdict

import numpy as np
import pytest
import torch
from torch._subclasses.fake_tensor import FakeTensorMode

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.performance import KEYS, PlayedNote
from kernscribe.project.params import Params
from kernscribe.tokenisers.notes import roll
from kernscribe.tokenisers.notes.base import notes_to_table, table_to_notes
from kernscribe.tokenisers.registry import tokeniser_to_json
from kernscribe.transcription.model_folder import TrainedModel
from model.export import export
from model.systems import event_seq2seq, network_type
from model.systems.bases import ctc_diagnostics
from model.training.augmentation import AugmentationParams, Augmenter, Example
from model.training.checkpoints import Checkpoint, build_network
from model.training.optimizers import build_optimizer
from tests.helpers.imports import ROOT
from tests.helpers.playing import random_notes
from tests.model.test_networks import MUON, NETWORKS, TARGET, loss_of

FEATURES = {
    kind: SpectrogramSettings(kind=kind, sample_rate=16000, bins_per_octave=12, mel_bins=64)
    for kind in ("stft", "mel", "cqt", "hcqt")
}
_STACKS = {"channels": 4, "width": 16, "units": 8, "dropout": 0.0}
_ENCODER = {"channels": [4, 4], "units": 16, "dropout": 0.0}
_DECODER = _ENCODER | {"decoder_units": 16, "attention_units": 8}
VARIANTS = {
    "baseline": ("onsets_frames", _STACKS | {"stacks": "baseline"}),
    "onsets": ("onsets_frames", _STACKS | {"stacks": "onsets", "regression": "unmasked"}),
    "everything": (
        "onsets_frames",
        _STACKS | dict.fromkeys(("highway", "dilation", "attention"), True),
    ),
    "harmonic": (
        "onsets_frames",
        _STACKS | {"front_end": "harmonic", "regression": "masked", "highway": True},
    ),
    "pitch_ctc": ("pitch_ctc", _ENCODER),
    "global": ("event_seq2seq", _DECODER),
    "local": ("event_seq2seq", _DECODER | {"attention_reach": 2}),
}
PARAMS = Params(ROOT / "params.yaml")


def facts_of(system, changes, kind="mel"):
    torch.manual_seed(0)
    network = network_type(system)
    return {
        "system": system,
        "features": asdict(FEATURES[kind]),
        "network": PARAMS.chosen(f"systems.{system}.network", dict) | changes,
        "tokeniser": tokeniser_to_json(network.tokeniser_type.fit([TARGET])),
    }


@pytest.fixture(params=VARIANTS)
def metadata(request):
    return facts_of(*VARIANTS[request.param])


def batch(network, frames=(48, 37)):
    tables = [notes_to_table(random_notes(n, n / 31.25)) for n in frames]
    targets = [
        torch.from_numpy(network.targets(t, n)).long() for t, n in zip(tables, frames, strict=True)
    ]
    tokens = torch.nn.utils.rnn.pad_sequence(targets, batch_first=True, padding_value=-1)
    spectrograms = torch.randn(
        2, 48, network.features.bins, generator=torch.Generator().manual_seed(0)
    )
    return spectrograms - 4, torch.tensor(frames), tokens, torch.tensor(list(map(len, targets)))


def test_every_variant_learns_a_batch_with_all_its_weights(metadata):
    network = build_network(metadata)
    optimizer, data, losses = build_optimizer(network, MUON, torch.float32), batch(network), []
    network.epoch = 3
    for _ in range(25):
        optimizer.zero_grad()
        losses.append(loss_of(network, *data).mean())
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < 0.8 * losses[0]
    assert all(weight.grad.any() for weight in network.parameters())


def test_padding_changes_no_loss(metadata):
    network = build_network(metadata).eval()
    spectrograms, frames, tokens, steps = batch(network)
    alone = loss_of(network, spectrograms[1:, :37], frames[1:], tokens[1:, : steps[1]], steps[1:])
    assert loss_of(network, spectrograms, frames, tokens, steps)[1].item() == pytest.approx(
        alone.item(), rel=1e-4
    )


def test_the_exported_graphs_decode_as_torch_does(metadata, tmp_path):
    network = build_network(metadata).eval()
    export(Checkpoint({"network": network.state_dict()}, metadata), tmp_path)
    model, spectrogram = TrainedModel(tmp_path), batch(network)[0][:1, :21]
    with torch.no_grad():
        outputs = network(spectrogram)[0].numpy()
        ours = network.tokeniser.decode(
            outputs, model.frame_rate, model.decoding, network.run_decoder
        )
    assert model.log_probs(spectrogram[0].numpy()) == pytest.approx(outputs, abs=1e-4)
    assert model.decode_notes(outputs)[:2] == ours[:2]


@pytest.mark.parametrize("variant", ["everything", "harmonic", "global", "local"])
def test_no_tensor_is_left_on_the_cpu(variant):
    network = build_network(facts_of(*VARIANTS[variant]))
    spectrograms, frames, tokens, steps = batch(network)
    short = spectrograms[:, :3], frames.clamp(max=3), tokens[:, :3], steps.clamp(max=3)
    data = [tensor.to("meta") for tensor in short]  # A fake LSTM is slow at every step.
    network.to("meta").epoch = 3
    with FakeTensorMode(allow_non_fake_inputs=True):
        assert loss_of(network, *data).device.type == "meta"


@pytest.mark.parametrize("kind", FEATURES)
@pytest.mark.parametrize(
    "system",
    [*NETWORKS.items(), *(VARIANTS[n] for n in ("everything", "harmonic", "local", "pitch_ctc"))],
)
def test_every_system_takes_every_kind_of_features(system, kind):
    name, settings = system
    network = build_network(facts_of(name.split()[0], settings, kind)).eval()
    output = network(torch.randn(1, 32, FEATURES[kind].bins))
    assert output.shape[1] == network.output_frames(torch.tensor(32))
    assert output.isfinite().all()


@pytest.mark.parametrize(("regression", "counts"), [("masked", False), ("unmasked", True)])
def test_masked_regression_ignores_the_times_of_silent_keys(regression, counts):
    network = build_network(facts_of("onsets_frames", _STACKS | {"regression": regression}))
    spectrograms, frames, tokens, steps = batch(network)
    outputs = network(spectrograms, frames).detach().requires_grad_()
    network.loss(outputs, frames, tokens, steps).sum().backward()
    gradient, sounding = (
        outputs.grad[0].split(KEYS, 1)[roll.SINCE],
        tokens[0].split(KEYS, 1)[roll.FRAME] > 0,
    )
    assert (bool(gradient[sounding].all()), bool(gradient[~sounding].any())) == (True, counts)


@pytest.mark.parametrize("variant", ["global", "local"])
def test_attention_in_chunks_keeps_none_of_its_large_tensors_and_changes_nothing(
    variant, monkeypatch
):
    network = build_network(facts_of(*VARIANTS[variant]))
    spectrograms, frames, tokens, _ = batch(network)
    memory, token = (
        network(spectrograms, frames),
        tokens[:, :, 0].clamp(0),
    )
    clock, decoder = (token == event_seq2seq.SHIFT).cumsum(dim=1), network.decoder

    def results(decode):
        kept = []
        with torch.autograd.graph.saved_tensors_hooks(
            lambda x: kept.append(x.dim()) or x, lambda x: x
        ):
            logits = decode()
        gradients = torch.autograd.grad(
            logits.square().mean(), [*network.parameters()], retain_graph=True
        )
        return max(kept), (logits, *gradients)

    whole = results(lambda: decoder(memory, token, clock, torch.zeros(1), frames)[0])
    monkeypatch.setattr(event_seq2seq, "_CHUNK_VALUES", 7000)
    chunked = results(lambda: decoder.teacher_forced(memory, token, clock, frames))
    assert (whole[0], chunked[0]) == (4, 3)  # Only attention has tensors of four dimensions.
    torch.testing.assert_close(chunked[1], whole[1])


def test_scheduled_sampling_rises_as_in_the_paper():
    network, shares = build_network(facts_of(*VARIANTS["local"])), []
    for network.epoch in (0, 1, 5, 30):
        shares.append(network.sampling)
    assert shares == pytest.approx([0, 0.02, 0.1, 0.2])


def test_diagnostics_tell_a_collapsed_network_from_a_clueless_one():
    collapsed, clueless = np.log(np.eye(5)[[0] * 4] + 1e-12), np.log(np.full((4, 5), 0.2))
    figures = [
        {k: a / b for k, (a, b) in ctc_diagnostics(x).items()} for x in (collapsed, clueless)
    ]
    assert figures[0] == pytest.approx(
        {"blank_share": 1, "blank_probability": 1, "entropy": 0, "distinct_tokens": 0}, abs=1e-6
    )
    assert (figures[1]["entropy"], figures[1]["blank_probability"]) == pytest.approx((1, 0.2))


def test_an_excerpt_and_a_shift_move_the_notes_with_the_bins():
    features, shifts = FEATURES["cqt"], set()
    spectrogram = np.full((100, features.bins), -5, np.float16)
    spectrogram[45:55, 60 - features.lowest_pitch] = 0
    example = Example(spectrogram, notes_to_table([PlayedNote(45 / 31.25, 55 / 31.25, 60)]))
    params = AugmentationParams(pitch_shift=2, excerpt_frames=60, gain_db=3)
    for seed in range(30):
        varied = Augmenter(params, features, roll.Tokeniser(), lambda *_: True)(example, 0, 0, seed)
        (note,), (frame, place) = (
            table_to_notes(varied.tokens),
            np.argwhere(varied.spectrogram > -1)[0],
        )
        assert (len(varied.spectrogram), round(note.onset * 31.25), note.midi) == (
            60,
            frame,
            place + 36,
        )
        shifts.add(note.midi - 60)
    assert shifts == {-2, -1, 0, 1, 2}
