"""The two settings of the papers' networks for scores."""

from pathlib import Path

import pytest
import torch

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.params import Params
from model.systems import network_type
from model.training.augmentation import AugmentationParams
from model.training.optimizers import build_optimizer
from model.training.params import Recipe
from tests.model.test_networks import TARGET, loss_of

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/fixtures/v1/params.yaml"
SETTINGS = [
    ("roman2019", "chorales"),
    ("roman2019", "chorales_kern"),
    ("roman2019", "quartets"),
    ("martinez2023", "recordings"),
]


def sections(source, folder, **choices):
    lines = (line.partition(":") for line in source.read_text().split("\n"))
    chosen = (f"{key}: {choices[key]}" if key in choices else key + c + v for key, c, v in lines)
    (folder / "params.yaml").write_text("\n".join(chosen))
    params = Params(folder / "params.yaml")
    kinds = {
        "features": SpectrogramSettings,
        "network": network_type(params.system).Params,
        "augmentation": AugmentationParams,
        "training": Recipe,
        "decoding": dict,
    }
    return {key: params.of_system(key, kind) for key, kind in kinds.items()}


@pytest.mark.parametrize(("system", "corpus"), SETTINGS)
def test_paper_is_as_released_and_small_keeps_its_architecture(system, corpus, tmp_path):
    released = sections(RELEASED, tmp_path, system=system, corpus=corpus)
    paper, small = (
        sections(ROOT / "params.yaml", tmp_path, system=system, corpus=corpus, size=size)
        for size in ("paper", "small")
    )
    assert paper == released
    assert small["decoding"] == {"method": "greedy"}
    assert small["features"].frame_rate >= paper["features"].frame_rate
    assert small["network"].units < paper["network"].units
    assert small["network"].dropout < paper["network"].dropout
    widths = {"filters", "units", "dropout", "blank_bias"}
    assert small["network"].model_dump(exclude=widths) == paper["network"].model_dump(
        exclude=widths
    )


@pytest.mark.parametrize(
    ("system", "corpus"), [("roman2019", "quartets"), ("martinez2023", "solos")]
)
def test_small_learns(system, corpus, tmp_path):
    small = sections(ROOT / "params.yaml", tmp_path, system=system, corpus=corpus, size="small")
    kind, recipe = network_type(system), small["training"]
    torch.manual_seed(0)
    network = kind(small["network"], small["features"], kind.tokeniser_type.fit([TARGET]))
    optimizer = build_optimizer(network, recipe, torch.float32)
    tokens = torch.from_numpy(network.tokeniser.encode(TARGET)).long()[None]
    spectrogram = torch.randn(1, 192, small["features"].bins)
    losses = []
    for _ in range(4):
        optimizer.zero_grad()
        loss = loss_of(
            network, spectrogram, torch.tensor([192]), tokens, torch.tensor([len(tokens[0])])
        )
        loss.backward()
        optimizer.step()
        losses.append(loss.item())
    assert losses[0] > losses[1] > losses[-1]


def test_with_a_blank_bias_martinez2023_starts_by_emitting_blanks():
    kind = network_type("martinez2023")
    params = kind.Params(filters=2, units=4, layers=1, dropout=0, blank_bias=9)
    network = kind(params, SpectrogramSettings(), kind.tokeniser_type.fit([TARGET]))
    assert network(torch.zeros(1, 8, 288))[:, :, 0].exp().min() > 0.9
