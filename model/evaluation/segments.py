"""Evaluate a system of timed notes on held-out segments. Scores run from 0 to 1."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.special import entr

from kernscribe.io import atomic
from kernscribe.metrics import ratios
from kernscribe.metrics.bootstrap import rate_interval
from kernscribe.metrics.notes import SCORES, match_notes
from kernscribe.metrics.ratios import Ratios
from kernscribe.metrics.tokens import aligned_tokens
from kernscribe.performance import label_to_notes, notes_to_label
from kernscribe.project.storage import index, tables
from kernscribe.project.storage.layout import PLOTS
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser, struck
from model.evaluation import figures
from model.evaluation.decoded import as_decoded, score_decoded
from model.evaluation.held_out import SPLITS, exported_model, sample_jobs

HEADLINES = (*SCORES, "token_f1", "ter", "length_ratio")
PREDICTIONS = {
    **dict.fromkeys(("id", "score", "work", "composer", "split", "reference", "prediction"), str),
    **dict.fromkeys(HEADLINES, float),
}
_NOTHING = "(none)"


class Scored(NamedTuple):
    """`by_pitch` has an F1 for each MIDI pitch; `pairs` are the aligned tokens."""

    row: Record
    prediction: str
    scores: Ratios
    by_pitch: Ratios
    errors: Counter[str]
    pairs: list[tuple[int | None, int | None]]


def _decode(row: Record) -> tuple[Decoded, Decoded]:
    model = exported_model()
    outputs = model.log_probs(index.read_spectrogram(row, model.features.bins))
    estimate, notes = model.decode_notes(outputs), label_to_notes(row["label"])
    return as_decoded(
        model.note_tokeniser, notes, estimate, len(outputs), model.frame_rate
    ), estimate


def _pitches(tokeniser: NoteTokeniser, decoded: Decoded) -> Counter[int | None]:
    if decoded.notes is not None:
        return Counter(note.midi for note in struck(decoded.notes))
    return Counter(tokeniser.describe(token)[1] for token in decoded.tokens or ())


def _score(row: Record) -> Scored:
    tokeniser = exported_model().note_tokeniser
    reference, estimate = _decode(row)
    scores = score_decoded(reference, estimate)
    true, heard = _pitches(tokeniser, reference), _pitches(tokeniser, estimate)
    right = true & heard
    if reference.notes is not None and estimate.notes is not None:
        matched = match_notes(reference.notes, estimate.notes, offset_ratio=None)
        right = Counter(reference.notes[number].midi for number, _ in matched)
        prediction = notes_to_label(estimate.notes)
    else:
        prediction = " ".join(str(tokeniser.describe(token)[1]) for token in estimate.tokens or ())
    if estimate.attention is not None:
        entropy = entr(estimate.attention).sum() / np.log(max(2, estimate.attention.shape[1]))
        scores["attention_entropy"] = float(entropy), len(estimate.attention)
    by_pitch = {str(midi): ratios.f1(right[midi], true[midi], heard[midi]) for midi in true | heard}
    errors = Counter(missed=(true - right).total(), extra=(heard - right).total(), of=true.total())
    errors["illegal_events"] = estimate.illegal
    pairs = aligned_tokens(reference.tokens or (), estimate.tokens or ())
    return Scored(row, prediction, scores, by_pitch, errors, pairs)


def score_segments(rows: list[Record]) -> list[Scored]:
    return list(map(_score, rows))


class Tally:
    """Running totals for one split. Counts are added up before any score is taken."""

    def __init__(self) -> None:
        self.works: defaultdict[str, Ratios] = defaultdict(dict)
        self.by_pitch: Ratios = {}
        self.errors: Counter[str] = Counter()
        self.pairs: Counter[tuple[int | None, int | None]] = Counter()
        self.samples = 0

    def add(self, scored: Scored) -> None:
        work = scored.row["work"]
        self.works[work] = ratios.summed([self.works[work], scored.scores])
        self.by_pitch = ratios.summed([self.by_pitch, scored.by_pitch])
        self.errors.update(scored.errors)
        self.pairs.update(scored.pairs)
        self.samples += 1

    def metrics(self) -> dict[str, Any]:
        scores, errors = ratios.values(ratios.summed(self.works.values())), self.errors
        intervals = {
            name: rate_interval([work[name] for work in self.works.values()])
            for name in HEADLINES
            if name in scores
        }
        return {
            **{name: round(value, 4) for name, value in scores.items()},
            **(
                {"illegal_events": errors["illegal_events"]}
                if "attention_entropy" in scores
                else {}
            ),
            "samples": self.samples,
            "works": len(self.works),
            "interval": {
                name: {"low": round(low / 100, 4), "high": round(high / 100, 4)}
                for name, (low, high) in intervals.items()
            },
            "errors": {
                kind: round(100 * errors[kind] / max(1, errors["of"]), 2)
                for kind in ("missed", "extra")
            },
        }


def evaluate_segments(compute: Compute) -> dict[str, Any]:
    """Write the predictions and the plots, and return each split's metrics."""
    tallies = {split: Tally() for split in SPLITS}
    total = sum(1 for _ in sample_jobs())
    with tables.writing("predictions", PREDICTIONS) as append:
        for job in map_jobs(score_segments, sample_jobs(), compute, title="evaluate", total=total):
            for scored in job:
                tallies[scored.row["split"]].add(scored)
            append(
                {
                    **s.row,
                    **ratios.values(s.scores),
                    "reference": s.row["label"],
                    "prediction": s.prediction,
                }
                for s in job
            )
    _plot(tallies["test"])
    metrics = {split: tally.metrics() for split, tally in tallies.items()}
    for split, scores in metrics.items():
        print(f"{split}: {', '.join(f'{n} {scores[n]}' for n in HEADLINES if n in scores)}")
    return metrics


def _plot(tally: Tally) -> None:
    model = exported_model()
    by_pitch = dict(sorted((int(midi), f1) for midi, f1 in ratios.values(tally.by_pitch).items()))
    rows = [{"pitch": midi, "f1": round(f1, 4)} for midi, f1 in by_pitch.items()]
    atomic.write_json(PLOTS / "pitch_f1.json", rows)
    figures.save_figure(figures.pitch_figure(by_pitch), "pitch_f1")
    if tally.pairs:
        figure = figures.confusion_figure(*_confusions(model.note_tokeniser, tally.pairs))
        figures.save_figure(figure, "confusion")
    samples = list(index.read_evenly("test", 3))
    if (attention := _decode(samples[len(samples) // 2])[1].attention) is not None:
        figures.save_figure(figures.attention_figure(attention, model.frame_rate), "attention")


def _confusions(
    tokeniser: NoteTokeniser, pairs: Counter[tuple[int | None, int | None]]
) -> tuple[Counter[tuple[str, str]], Counter[tuple[int, int]]]:
    """Return how often each kind of token, and each pitch, was written for each other."""
    kinds: Counter[tuple[str, str]] = Counter()
    pitches: Counter[tuple[int, int]] = Counter()
    for pair, count in pairs.items():
        true, heard = ((_NOTHING, None) if t is None else tokeniser.describe(t) for t in pair)
        kinds[true[0], heard[0]] += count
        if true[1] and heard[1] and true[0] == heard[0]:
            pitches[true[1], heard[1]] += count
    return kinds, pitches
