"""From a network's output to a valid score."""

from typing import NamedTuple

from kernscribe.errors import KernscribeError
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.progress import QUIET, Progress
from kernscribe.notation.hints import Hints
from kernscribe.score import Score
from kernscribe.tokenisers import LogProbs, ScoreTokeniser
from kernscribe.tokenisers.scores import rows
from kernscribe.transcription.decoding.meter import decode_rows
from kernscribe.transcription.decoding.meter.whole_bars import Span
from kernscribe.transcription.decoding.options import DecodeOptions
from kernscribe.transcription.decoding.repair import label_to_score

__all__ = ["DecodeOptions", "Hints", "Span", "Transcription", "decode"]


class Transcription(NamedTuple):
    """The label as the decoder wrote it, which is what is scored, and a valid score for export."""

    label: str
    score: Score


def decode(
    tokeniser: ScoreTokeniser,
    log_probs: LogProbs,
    frame_rate: float,
    options: DecodeOptions,
    hints: Hints | None = None,
    progress: Progress = QUIET,
    span: Span | None = None,
) -> Transcription:
    """Decode one sample's output, which has `frame_rate` frames a second.

    Give its `span` if the sample is a fragment, cut at barlines. Only then does
    `DecodeOptions.whole_bars` apply.
    """
    hints = hints or Hints()
    if options.method == "greedy":
        label = tokeniser.greedy(log_probs)
        seconds = len(log_probs) / frame_rate
        return Transcription(label, label_to_score(label, tokeniser.voices, seconds, hints))
    if not isinstance(tokeniser, rows.Tokeniser):
        raise KernscribeError("the meter decoder needs row tokens; set decoding.method to greedy")
    score = decode_rows(tokeniser, log_probs, frame_rate, options, hints, progress, span)
    return Transcription(score_to_label(score), score)
