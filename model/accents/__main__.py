"""``python -m model.accents``: train the network, count the corpus, and put both in the package."""

import argparse

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.notation.rhythm.accent_features import accent_features
from kernscribe.notation.rhythm.accents import NETWORK, SPANS, span_to_place
from kernscribe.notation.rhythm.chords import group_chords, without_spurious_overlaps
from kernscribe.notation.statistics import STATISTICS
from model.accents.counting import count_meters, count_spellings
from model.accents.passages import INSTRUMENTAL, corpus_sheets, excerpt, figured, read_corpus
from model.accents.pianist import perform
from model.export import graph_to_onnx
from model.layers import BiLSTM, matrices_within
from model.systems import Graph
from model.training.optimizers import muon

CHORDS = 160
"""The length of a training passage, in chords."""
BATCH = 24
"""The number of passages in a batch."""
POOL = 3000
"""Batches are drawn from a pool of this many performed passages."""
FRESH = 5
"""Each step replaces this many passages of the pool, since performing is slower than learning."""
WIDTH = 128
"""The number of channels in the network."""
RATE = 0.004
"""The peak learning rate."""
DROPOUT = 0.12
"""The share of activations that dropout zeroes."""
_SHARES = (0.5, 0.12, 0.13, 0.25)
"""The shares of instrumental works, chorales, fiddle tunes and figured chorales."""
_BLUR = 0.5
"""The standard deviation of a soft target, in classes."""


class Network(nn.Module):
    prior: Tensor

    def __init__(self, features: int, prior: Tensor) -> None:
        super().__init__()
        self.features = features
        self.register_buffer("prior", prior.log())
        self.input = nn.Sequential(nn.Linear(features, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH))
        self.norms = nn.ModuleList(nn.LayerNorm(WIDTH) for _ in range(3))
        self.lstms = nn.ModuleList(BiLSTM(WIDTH, WIDTH // 2) for _ in self.norms)
        self.dropout = nn.Dropout(DROPOUT)
        self.output = nn.Sequential(
            nn.LayerNorm(WIDTH), nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, SPANS)
        )

    def forward(self, features: Tensor) -> Tensor:
        x = self.input(self.dropout(features))
        for norm, lstm in zip(self.norms, self.lstms, strict=True):
            x = x + self.dropout(lstm(norm(x), None))
        logits: Tensor = self.output(x)
        return logits.float().log_softmax(dim=2) - self.prior


class Examples:
    def __init__(self) -> None:
        self.rng = np.random.default_rng(0)
        self.corpus = read_corpus()
        sizes = np.array([len(work) for work in self.corpus.works]) ** 0.6
        self.odds = sizes / sizes.sum()

    def draw(self) -> tuple[Tensor, Tensor]:
        """Return a passage's features and its spans' probabilities. A short one is repeated."""
        rng, (works, chorales, tunes, harmonies) = self.rng, self.corpus
        kind = rng.choice(len(_SHARES), p=_SHARES)
        if kind == len(_SHARES) - 1:
            passage = figured(harmonies[rng.integers(len(harmonies))], CHORDS, rng)
        else:
            passages = (works, chorales, tunes)[kind]
            chosen = passages[rng.choice(len(passages), p=None if kind else self.odds)]
            passage = excerpt(chosen, CHORDS + 8, rng)
        notes, spans = perform(passage, rng)
        played = group_chords(without_spurious_overlaps(notes))
        places = span_to_place(np.maximum.reduceat(spans, played.firsts))
        logits = -0.5 * ((places[:, None] - np.arange(SPANS)) / _BLUR) ** 2
        rows = np.arange(CHORDS) % len(places)
        features, targets = (
            torch.from_numpy(x[rows]).float() for x in (accent_features(played), logits)
        )
        return features, targets.softmax(dim=1)


def train(steps: int) -> Network:
    torch.manual_seed(0)
    examples = Examples()
    features, targets = map(torch.stack, zip(*(examples.draw() for _ in range(POOL)), strict=True))
    network = Network(features.shape[2], targets.mean(dim=(0, 1)) + 1e-4)
    optimizer = muon(
        network, matrices_within(network.input, network.lstms), RATE, 0.9, 0.05, torch.float32
    )
    has_bfloat16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    for step in (bar := trange(steps, desc="train", mininterval=10)):
        for slot in range(step * FRESH, (step + 1) * FRESH):
            features[slot % POOL], targets[slot % POOL] = examples.draw()
        batch = torch.randint(POOL, (BATCH,))
        with torch.autocast("cpu", enabled=has_bfloat16):
            ratios = network(features[batch])
        loss = -(ratios * targets[batch]).sum(dim=2).mean()
        optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        for group in optimizer.param_groups:
            group["lr"] = RATE * min(1, (step + 1) / 20, 1.5 * (1 - step / steps))
        optimizer.step()
        bar.set_postfix(gain=-loss.item(), refresh=False)
    return network.eval()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m model.accents")
    parser.add_argument("--steps", type=int, default=3000)
    torch.set_num_threads(1)
    network = train(parser.parse_args().steps)
    inputs, axes = {"cues": torch.zeros(1, 32, network.features)}, {1: "chords"}
    graph = Graph(network, inputs, ["ratios"], {"cues": axes, "ratios": axes})
    atomic.write_bytes(NETWORK, graph_to_onnx(graph))
    works = corpus_sheets(*INSTRUMENTAL)
    spellings = count_spellings(corpus_sheets("bach") + works)
    atomic.write_json(STATISTICS, {"meters": count_meters(works), "spellings": spellings})


if __name__ == "__main__":
    run(main)
