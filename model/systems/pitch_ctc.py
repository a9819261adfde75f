"""``pitch_ctc``: the pitches of a segment's onsets, by CTC (Olshausen and Kastrati 2026)."""

from torch import Tensor, nn

from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.metrics.ratios import Ratios
from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.notes.pitches import Tokeniser
from model.layers import matrices_within
from model.layers.encoder import Encoder, EncoderParams
from model.losses.symbol_ctc import symbol_ctc_loss
from model.systems.bases import NoteNetwork, ctc_diagnostics


class Network(NoteNetwork):
    Params = EncoderParams
    tokeniser_type = Tokeniser

    def __init__(
        self, params: EncoderParams, features: SpectrogramSettings, tokeniser: Tokeniser
    ) -> None:
        super().__init__(params, features, tokeniser)
        self.encoder = Encoder(params, features)
        self.output = nn.Linear(self.encoder.width, tokeniser.classes)

    def forward(self, spectrogram: Tensor, frames: Tensor | None = None) -> Tensor:
        logits: Tensor = self.output(self.encoder(spectrogram, frames))
        return logits.float().log_softmax(dim=2)

    def loss(self, log_probs: Tensor, frames: Tensor, tokens: Tensor, steps: Tensor) -> Tensor:
        return symbol_ctc_loss(log_probs, frames, tokens, steps) / steps.clamp(min=1)

    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        return super().validation_scores(outputs, label) | ctc_diagnostics(outputs)

    def components(self) -> dict[str, nn.Module]:
        return {"convs": self.encoder.convs, "lstms": self.encoder.lstms, "output": self.output}

    def hidden_matrices(self) -> dict[nn.Parameter, int]:
        return matrices_within(self.encoder)
