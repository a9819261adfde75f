"""The accent network: a small BiLSTM over a performance's chords."""

from torch import Tensor, nn

from kernscribe.notation.rhythm.accents import METERS, NOTATION_STRIDE, QUARTERS, SPANS
from model.layers import BiLSTM

WIDTH = 128
"""The number of channels."""
NOTATIONS = (len(METERS) + 1) * QUARTERS
"""The number of pairs of a meter and a quarter's length. The last meter stands for any other."""


class Network(nn.Module):
    """Its outputs are those that `kernscribe.notation.rhythm.accents.Accents` describes."""

    prior: Tensor

    def __init__(self, features: int, span_shares: Tensor) -> None:
        super().__init__()
        self.features = features
        self.register_buffer("prior", span_shares.log())
        self.input = nn.Sequential(nn.Linear(features, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH))
        self.norms = nn.ModuleList(nn.LayerNorm(WIDTH) for _ in range(3))
        self.lstms = nn.ModuleList(BiLSTM(WIDTH, WIDTH // 2) for _ in self.norms)
        self.hidden = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, WIDTH), nn.ReLU())
        self.spans = nn.Linear(WIDTH, SPANS)
        self.downbeats = nn.Linear(WIDTH, 1)
        self.notations = nn.Linear(WIDTH, NOTATIONS)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        x = self.input(features)
        for norm, lstm in zip(self.norms, self.lstms, strict=True):
            x = x + lstm(norm(x), None)
        x = self.hidden(x)
        return (
            self.spans(x).float().log_softmax(dim=2) - self.prior,
            self.downbeats(x).float()[..., 0],
            self.notations(x[:, ::NOTATION_STRIDE]).float().log_softmax(dim=2),
        )
