"""Transcribe held-out samples with the exported model, and score each one."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kernscribe.io.kern.labels import BARLINE, label_to_kern, score_to_label
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.metrics.comparison import Comparison, Reference
from kernscribe.metrics.rates import Errors, count_errors_at_best_scale
from kernscribe.metrics.validity import is_valid
from kernscribe.notation.hints import Hints
from kernscribe.performance import label_to_parts
from kernscribe.project.storage import index
from kernscribe.project.storage.tables import Record
from kernscribe.tokenisers.timed.onsets import HeardNote
from kernscribe.transcription.decoding import DecodeOptions, Span, Transcription, decode
from kernscribe.transcription.decoding.repair import target_to_score
from kernscribe.transcription.model_folder import TrainedModel
from model.evaluation.held_out import load_model, read_spectrogram

HEADLINE = "headline"
"""The name of the decoding with the system's own options, beside the variants."""
_SAME_TEMPO = 0.02
"""A sample is not decoded again with the true tempo if its own is within this share of that."""
_CLOSING = f"\n{BARLINE}"
"""The labels of Román et al. end with a barline, which every score has and no decoder writes."""

Decoder = Callable[[DecodeOptions, Hints], Transcription]


class Outcome(NamedTuple):
    """One sample's result with one variant of decoding."""

    label: str
    kern: str
    comparison: Comparison
    wer_best_scale: Errors
    valid: bool


class Scored(NamedTuple):
    """A sample's row, each variant's outcome, and the seconds that the headline took."""

    row: Record
    reference_kern: str
    outcomes: dict[str, Outcome]
    network_seconds: float
    decoder_seconds: float


def score_samples(
    rows: list[Record], folder: Path, options: DecodeOptions, variants: list[str]
) -> list[Scored]:
    return [_score(row, load_model(folder), options, variants) for row in rows]


def _listen(row: Record, model: TrainedModel) -> Decoder:
    """Run the network that hears a sample, and return what decodes its output.

    A notator with no first stage is given the sample's true notes.
    """
    if model.is_notator:
        if first := model.hearing:
            parts = first.hear_parts(first.log_probs(read_spectrogram(row, first.features)))
        else:
            true = label_to_parts(index.as_segment(row)["label"])
            parts = [[HeardNote(*note[:3]) for note in notes] for notes in true]

        def write(options: DecodeOptions, hints: Hints) -> Transcription:
            score = model.write_parts(parts, options, hints)
            return Transcription(score_to_label(score), score)

        return write
    spectrogram = read_spectrogram(row, model.features)
    span = Span(model.lag, model.lag + (len(spectrogram) - 0.5) / model.features.frame_rate)
    log_probs = model.log_probs(spectrogram)
    return partial(decode, model.score_tokeniser, log_probs, model.frame_rate, span=span)


def _score(row: Record, model: TrainedModel, options: DecodeOptions, variants: list[str]) -> Scored:
    reference = target_to_score(index.row_to_target(row))
    prepared = Reference(reference, row["label"])
    started = time.perf_counter()
    read = _listen(row, model)
    inferred = time.perf_counter()
    headline = read(options, Hints())
    decoded = time.perf_counter()

    def evaluated(transcription: Transcription, method: str) -> Outcome:
        label, score = transcription
        kern = score_to_kern(score)
        # Greedy output is repaired for export, but its validity is that of what was written.
        as_written = label_to_kern(label, score.voice_count) if method == "greedy" else kern
        if row["label"].endswith(_CLOSING):
            label += _CLOSING
        comparison = prepared.compare(score, label)
        at_best_scale = count_errors_at_best_scale(row["label"], label)
        return Outcome(label, kern, comparison, at_best_scale, is_valid(as_written))

    outcomes = {HEADLINE: evaluated(headline, options.method)}
    others = variants if options.method != "greedy" else ()
    if "greedy" in others and not model.is_notator:
        outcomes["greedy"] = evaluated(read(replace(options, method="greedy"), Hints()), "greedy")
    if "tempo_hint" in others:
        hints = Hints(tempo=min(1000, max(10, round(row["tempos"][0], 2))))
        is_known = math.isclose(
            headline.score.tempos[0] or 0, row["tempos"][0], rel_tol=_SAME_TEMPO
        )
        outcomes["tempo_hint"] = (
            outcomes[HEADLINE] if is_known else evaluated(read(options, hints), options.method)
        )
    return Scored(row, score_to_kern(reference), outcomes, inferred - started, decoded - inferred)
