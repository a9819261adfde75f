"""What the networks for scores share, and what those for timed notes do."""

from abc import ABC
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.special import entr

from kernscribe.metrics.rates import count_errors
from kernscribe.metrics.ratios import Ratios
from kernscribe.performance import label_to_notes
from kernscribe.tokenisers import LogProbs, ScoreTokeniser, Tokens
from kernscribe.tokenisers.notes.base import NoteTokeniser, table_to_notes
from kernscribe.tokenisers.scores.symbols import BLANK, collapse
from model.evaluation.decoded import as_decoded, score_decoded
from model.systems import BaseNetwork


def ctc_diagnostics(log_probs: LogProbs) -> Ratios:
    """Return the signs of a CTC network that emits only blanks, or only a few tokens."""
    probabilities, frames = np.exp(log_probs.astype(np.float64)), len(log_probs)
    return {
        "blank_share": (int((log_probs.argmax(axis=1) == BLANK).sum()), frames),
        "blank_probability": (float(probabilities[:, BLANK].sum()), frames),
        "entropy": (float(entr(probabilities).sum() / np.log(log_probs.shape[1])), frames),
        "distinct_tokens": (len(set(collapse(log_probs))), 1),
    }


class ScoreNetwork(BaseNetwork, ABC):
    """Trained with CTC, and validated by greedy decoding."""

    tokeniser: ScoreTokeniser

    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        written = self.tokeniser.greedy(outputs)
        errors = {metric: count_errors(label, written, metric) for metric in ("wer", "ser")}
        rates: Ratios = {name: (100 * edits, length) for name, (edits, length) in errors.items()}
        return rates | self.diagnose(outputs)

    def diagnose(self, outputs: LogProbs) -> Ratios:
        return ctc_diagnostics(outputs)


class NoteNetwork(BaseNetwork, ABC):
    """Has an output for each frame, and is validated with its decoder's default options."""

    tokeniser: NoteTokeniser

    def output_frames(self, frames: torch.Tensor) -> torch.Tensor:
        return frames

    def targets(self, tokens: Tokens, frames: int) -> Tokens:
        return self.tokeniser.targets(table_to_notes(tokens), frames, self.features.frame_rate)

    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        tokeniser, rate = self.tokeniser, self.features.frame_rate
        decoded = tokeniser.decode(outputs, rate, tokeniser.Options(), self.run_decoder)
        reference = as_decoded(tokeniser, label_to_notes(label), decoded, len(outputs), rate)
        return score_decoded(reference, decoded)

    def run_decoder(self, **inputs: NDArray[Any]) -> list[NDArray[Any]]:
        """Run `decoder_graph` as ONNX Runtime will, from arrays to arrays."""
        graph, device = self.decoder_graph(), next(self.parameters()).device
        assert graph
        tensors = (torch.from_numpy(inputs[name]).to(device) for name in graph.inputs)
        return [output.cpu().numpy() for output in graph.module(*tensors)]
