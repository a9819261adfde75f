"""Transcribe held-out samples with the exported model, and score each one."""

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from kernscribe.io.kern.labels import label_to_kern
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.metrics.comparison import Comparison, Reference
from kernscribe.metrics.rates import Errors, count_errors_at_best_scale
from kernscribe.metrics.validity import is_valid
from kernscribe.notation.hints import Hints
from kernscribe.project.storage import index
from kernscribe.project.storage.tables import Record
from kernscribe.transcription.decoding import DecodeOptions, Span, Transcription, decode
from kernscribe.transcription.decoding.repair import target_to_score
from model.evaluation.held_out import exported_model

HEADLINE = "headline"
"""The name of the decoding with the system's own options, beside the variants."""
_SAME_TEMPO = 0.02
"""A sample is not decoded again with the true tempo if its own is within this share of that."""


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


def score_samples(rows: list[Record], options: DecodeOptions, variants: list[str]) -> list[Scored]:
    return [_score(row, options, variants) for row in rows]


def _score(row: Record, options: DecodeOptions, variants: list[str]) -> Scored:
    model = exported_model()
    spectrogram = index.read_spectrogram(row, model.features.bins)
    reference = target_to_score(index.row_to_target(row))
    prepared = Reference(reference)
    started = time.perf_counter()
    log_probs = model.log_probs(spectrogram)
    inferred = time.perf_counter()
    span = Span(model.lag, model.lag + (len(spectrogram) - 0.5) / model.features.frame_rate)
    read = partial(decode, model.score_tokeniser, log_probs, model.frame_rate, span=span)
    headline = read(options)
    decoded = time.perf_counter()

    def evaluated(transcription: Transcription, method: str) -> Outcome:
        label, score = transcription
        kern = score_to_kern(score)
        # Greedy output is repaired for export, but its validity is that of what was written.
        as_written = label_to_kern(label, score.voice_count) if method == "greedy" else kern
        comparison = prepared.compare(score, label)
        at_best_scale = count_errors_at_best_scale(row["label"], label)
        return Outcome(label, kern, comparison, at_best_scale, is_valid(as_written))

    outcomes = {HEADLINE: evaluated(headline, options.method)}
    others = variants if options.method != "greedy" else ()
    if "greedy" in others:
        outcomes["greedy"] = evaluated(read(replace(options, method="greedy")), "greedy")
    if "tempo_hint" in others:
        hints = Hints(tempo=min(1000, max(10, round(row["tempos"][0], 2))))
        is_known = math.isclose(
            headline.score.tempos[0] or 0, row["tempos"][0], rel_tol=_SAME_TEMPO
        )
        outcomes["tempo_hint"] = (
            outcomes[HEADLINE] if is_known else evaluated(read(options, hints), options.method)
        )
    return Scored(row, score_to_kern(reference), outcomes, inferred - started, decoded - inferred)
