"""The base classes of the networks for scores, and of those for timed notes."""

from abc import ABC
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.special import entr

from kernscribe.metrics.rates import count_errors
from kernscribe.metrics.ratios import Ratios
from kernscribe.tokenisers import LogProbs, ScoreTokeniser, Tokens
from kernscribe.tokenisers.notes.base import NoteTokeniser, table_to_notes
from kernscribe.tokenisers.scores.symbols import BLANK, collapse
from model.evaluation.decoded import decode_and_score
from model.systems import BaseNetwork, Graph


def ctc_diagnostics(log_probs: LogProbs) -> Ratios:
    """Return the statistics that reveal a CTC network which emits only blanks, or only a few
    tokens."""
    probabilities, frames = np.exp(log_probs.astype(np.float64)), len(log_probs)
    return {
        "blank_share": (int((log_probs.argmax(axis=1) == BLANK).sum()), frames),
        "blank_probability": (float(probabilities[:, BLANK].sum()), frames),
        "entropy": (float(entr(probabilities).sum() / np.log(log_probs.shape[1])), frames),
        "distinct_tokens": (len(set(collapse(log_probs))), 1),
    }


class ScoreNetwork(BaseNetwork, ABC):
    """The base of the networks for scores, which are trained with CTC and validated greedily.

    A subclass sets `Params` and `tokeniser_type`, a `ScoreTokeniser`. It implements `__init__`,
    `forward`, `output_frames`, `loss` and `hidden_matrices`, as `BaseNetwork` describes them.
    """

    tokeniser: ScoreTokeniser

    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        """Return the greedy decoding's ``wer`` and ``ser`` in per cent, and what `diagnose`
        gives."""
        written = self.tokeniser.greedy(outputs)
        errors = {metric: count_errors(label, written, metric) for metric in ("wer", "ser")}
        rates: Ratios = {name: (100 * edits, length) for name, (edits, length) in errors.items()}
        return rates | self.diagnose(outputs)

    def diagnose(self, outputs: LogProbs) -> Ratios:
        """Return statistics to plot during training, each as a numerator and a denominator.

        Args:
            outputs: One validation sample's log-probabilities, (frames, classes).
        """
        return ctc_diagnostics(outputs)


class NoteNetwork(BaseNetwork, ABC):
    """The base of the networks for timed notes, which have one output frame for each input frame.

    A subclass sets `Params` and `tokeniser_type`, a `NoteTokeniser`. It implements `__init__`,
    `forward`, `loss` and `hidden_matrices`, as `BaseNetwork` describes them.
    """

    tokeniser: NoteTokeniser

    def output_frames(self, frames: torch.Tensor) -> torch.Tensor:
        return frames

    def targets(self, tokens: Tokens, frames: int) -> Tokens:
        return self.tokeniser.targets(table_to_notes(tokens), frames, self.features.frame_rate)

    def validation_scores(self, outputs: LogProbs, label: str) -> Ratios:
        """Return the scores of the notes or tokens that the decoder gives with its default
        options."""
        tokeniser, rate = self.tokeniser, self.features.frame_rate
        options = tokeniser.Options()
        compared = decode_and_score(tokeniser, outputs, label, rate, options, self.run_decoder)
        return compared.scores | tokeniser.other_scores(outputs, label)

    @cached_property
    def _step_graph(self) -> Graph | None:
        """The `decoder_graph`, built once, since it is run for every token."""
        return self.decoder_graph()

    def run_decoder(self, **inputs: NDArray[Any]) -> list[NDArray[Any]]:
        """Run `decoder_graph` as ONNX Runtime will, and return its outputs in order.

        Args:
            inputs: An array for each of the graph's inputs, by name.
        """
        graph, device = self._step_graph, next(self.parameters()).device
        assert graph
        tensors = (torch.from_numpy(inputs[name]).to(device) for name in graph.inputs)
        return [output.cpu().numpy() for output in graph.module(*tensors)]
