"""Evaluate a system of timed notes on held-out segments. Scores run from 0 to 1."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import entr

from kernscribe.io import atomic
from kernscribe.metrics import ratios
from kernscribe.metrics.notes import SCORES
from kernscribe.metrics.ratios import Ratios
from kernscribe.metrics.tokens import aligned_tokens
from kernscribe.performance import notes_to_label, parts_to_label
from kernscribe.phones import CLASSES
from kernscribe.project.storage import index, tables
from kernscribe.project.storage.layout import PLOTS
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser, struck
from kernscribe.transcription.model_folder import TrainedModel
from model.evaluation import figures
from model.evaluation.decoded import NoteComparison, decode_and_score
from model.evaluation.held_out import SPLITS, load_model, read_spectrogram, sample_jobs
from model.evaluation.tally import Tally, intervals

HEADLINES = (*SCORES, "token_f1", "ter", "length_ratio", "per", "part_f1")
PREDICTIONS = {
    **dict.fromkeys(("id", "score", "work", "composer", "split", "reference", "prediction"), str),
    **dict.fromkeys(HEADLINES, float),
}
_NOTHING = "(none)"


TokenPair = tuple[int | None, int | None]
"""A reference's token and the predicted one aligned with it. None marks a gap."""


class Scored(NamedTuple):
    """One segment's result.

    `by_pitch` has an F1 for each MIDI pitch. `illegal` counts the events that break their grammar,
    and is None for a system that does not write its notes as events.
    """

    row: Record
    prediction: str
    scores: Ratios
    by_pitch: Ratios
    errors: Ratios
    illegal: int | None
    pairs: list[TokenPair]


def _compare(row: Record, model: TrainedModel) -> NoteComparison:
    outputs = model.log_probs(read_spectrogram(row, model.features))
    tokeniser = model.note_tokeniser
    compared = decode_and_score(
        tokeniser, outputs, row["label"], model.frame_rate, model.decoding, model.run_decoder
    )
    return compared._replace(scores=compared.scores | tokeniser.other_scores(outputs, row["label"]))


def _pitches(tokeniser: NoteTokeniser, decoded: Decoded) -> Counter[int | None]:
    if decoded.notes is not None:
        return Counter(note.midi for note in struck(decoded.notes))
    return Counter(tokeniser.describe(token)[1] for token in decoded.tokens or ())


def _score(row: Record, model: TrainedModel) -> Scored:
    tokeniser = model.note_tokeniser
    reference, estimate, scores, matches = _compare(row, model)
    true, predicted = _pitches(tokeniser, reference), _pitches(tokeniser, estimate)
    if estimate.notes is not None:
        right: Counter[int | None] = Counter(estimate.notes[number].midi for _, number in matches)
        prediction = parts_to_label(estimate.parts or [estimate.notes])
    else:
        right = true & predicted
        prediction = " ".join(str(tokeniser.describe(token)[1]) for token in estimate.tokens or ())
    if estimate.attention is not None:
        entropy = entr(estimate.attention).sum() / np.log(max(2, estimate.attention.shape[1]))
        scores["attention_entropy"] = float(entropy), len(estimate.attention)
    by_pitch = {str(m): ratios.f1(right[m], true[m], predicted[m]) for m in true | predicted}
    errors: Ratios = {
        "missed": ((true - right).total(), true.total()),
        "extra": ((predicted - right).total(), true.total()),
    }
    has_events = estimate.notes is not None and estimate.tokens is not None
    illegal = estimate.illegal if has_events else None
    pairs = aligned_tokens(reference.tokens or (), estimate.tokens or ())
    return Scored(row, prediction, scores, by_pitch, errors, illegal, pairs)


def _score_speech(row: Record, model: TrainedModel) -> Scored:
    reference, estimate, scores, _ = _compare(row, model)
    true, heard = reference.tokens or [], estimate.tokens or []
    pairs = aligned_tokens(true, heard)
    errors: Ratios = {
        "substituted": (sum(a != b and None not in (a, b) for a, b in pairs), len(true)),
        "deleted": (sum(b is None for _, b in pairs), len(true)),
        "inserted": (sum(a is None for a, _ in pairs), len(true)),
    }
    prediction = notes_to_label(estimate.notes or ()) or " ".join(CLASSES[token] for token in heard)
    return Scored(row, prediction, scores, {}, errors, None, pairs)


def score_segments(rows: list[Record], folder: Path) -> list[Scored]:
    model = load_model(folder)
    score = _score_speech if model.note_tokeniser.is_speech else _score
    return [score(index.as_segment(row), model) for row in rows]


def _metrics(tally: Tally, illegal: int | None) -> dict[str, Any]:
    scores = ratios.values(tally.total)
    bounds = intervals(tally.works.values(), (name for name in HEADLINES if name in scores))
    return {
        **{name: round(value, 4) for name, value in scores.items()},
        **({} if illegal is None else {"illegal_events": illegal}),
        "samples": tally.samples,
        "works": len(tally.works),
        "interval": {
            name: {end: round(percent / 100, 4) for end, percent in ends.items()}
            for name, ends in bounds.items()
        },
        "errors": {kind: round(points, 2) for kind, points in tally.errors().items()},
    }


def _prediction_row(scored: Scored) -> Record:
    labels = {"reference": scored.row["label"], "prediction": scored.prediction}
    return scored.row | ratios.values(scored.scores) | labels


def evaluate_segments(folder: Path, results: Path, compute: Compute) -> dict[str, Any]:
    """Write a model's predictions and plots in `results`, and return each split's metrics."""
    model, plots = load_model(folder), results / PLOTS.name
    work, tallies = partial(score_segments, folder=folder), {split: Tally() for split in SPLITS}
    illegal: Counter[str] = Counter()
    test_by_pitch: Ratios = {}
    test_pairs: Counter[TokenPair] = Counter()
    total = sum(1 for _ in sample_jobs())
    with tables.writing("predictions", PREDICTIONS, folder=results) as append:
        for job in map_jobs(work, sample_jobs(), compute, title="evaluate", total=total):
            append(map(_prediction_row, job))
            for scored in job:
                split = scored.row["split"]
                tallies[split].add(scored.row, scored.scores, scored.errors)
                if scored.illegal is not None:
                    illegal[split] += scored.illegal
                if split == "test":
                    test_by_pitch = ratios.summed([test_by_pitch, scored.by_pitch])
                    test_pairs.update(scored.pairs)
    if model.note_tokeniser.is_speech:
        figures.save_figure(figures.phone_figure(test_pairs), plots / "confusion.png")
    else:
        _plot_pitches(test_by_pitch, test_pairs, model.note_tokeniser, plots)
    if "attention_entropy" in tallies["test"].total:
        _plot_attention(model, plots)
    metrics = {
        split: _metrics(tally, illegal.get(split))
        for split, tally in tallies.items()
        if tally.samples
    }
    for split, scores in metrics.items():
        print(f"{split}: {', '.join(f'{n} {scores[n]}' for n in HEADLINES if n in scores)}")
    return metrics


def _plot_pitches(
    scores: Ratios, pairs: Counter[TokenPair], tokeniser: NoteTokeniser, plots: Path
) -> None:
    by_pitch = dict(sorted((int(midi), f1) for midi, f1 in ratios.values(scores).items()))
    rows = [{"pitch": midi, "f1": round(f1, 4)} for midi, f1 in by_pitch.items()]
    atomic.write_json(plots / "pitch_f1.json", rows)
    figures.save_figure(figures.pitch_figure(by_pitch), plots / "pitch_f1.png")
    if pairs:
        figure = figures.confusion_figure(*_confusions(tokeniser, pairs))
        figures.save_figure(figure, plots / "confusion.png")


def _plot_attention(model: TrainedModel, plots: Path) -> None:
    """Plot the attention in the middle segment of the test split."""
    samples = list(index.read_evenly("test", 3))
    attention = _compare(index.as_segment(samples[len(samples) // 2]), model).estimate.attention
    assert attention is not None
    figure = figures.attention_figure(attention, model.frame_rate)
    figures.save_figure(figure, plots / "attention.png")


def _confusions(
    tokeniser: NoteTokeniser, pairs: Counter[TokenPair]
) -> tuple[Counter[tuple[str, str]], Counter[tuple[int, int]]]:
    """Return how often each kind of token, and each pitch, was written for each other."""
    kinds: Counter[tuple[str, str]] = Counter()
    pitches: Counter[tuple[int, int]] = Counter()
    for pair, count in pairs.items():
        true, predicted = ((_NOTHING, None) if t is None else tokeniser.describe(t) for t in pair)
        kinds[true[0], predicted[0]] += count
        if true[1] and predicted[1] and true[0] == predicted[0]:
            pitches[true[1], predicted[1]] += count
    return kinds, pitches
