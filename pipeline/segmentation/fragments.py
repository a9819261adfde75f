"""Cut a score into fragments: at random, whole, as a paper did, or where a manifest says."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, Self

from pydantic import PositiveFloat, PositiveInt, model_validator

from kernscribe.cleaning import kern_to_score
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.io.playback import bar_clocks
from kernscribe.project.fingerprints import seed_for
from kernscribe.project.params import Section
from kernscribe.project.storage.tables import Record
from kernscribe.score import Score
from pipeline.corpora.recordings import cut_to_bars, cut_to_voices
from pipeline.corpora.works import Splits
from pipeline.segmentation.roman2019 import held_out_fragments
from pipeline.segmentation.segments import Segments
from pipeline.segmentation.vocabulary import Vocabulary
from pipeline.segmentation.voices import choose_voices, pad_voices

EXCLUDED = "excluded"
"""The split of a work that the corpus leaves out."""

Reasons = list[str | None]
"""For each bar, why it is in no fragment."""


class FragmentParams(Section):
    min_bars: PositiveInt
    max_bars: PositiveInt
    stride: PositiveInt
    max_seconds: PositiveFloat
    whole: bool
    max_whole_seconds: PositiveFloat
    splits: Splits
    vocabulary: Vocabulary
    segments: Segments = Segments()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_bars > self.max_bars:
            raise ValueError(f"min_bars ({self.min_bars}) is above max_bars ({self.max_bars})")
        return self


class Job(NamedTuple):
    """A score to cut. `source` is its text before cleaning, if it is cut as Román et al. did."""

    score: str
    kern: str
    work: str
    split: str
    cuts: tuple[Record, ...] = ()
    source: str | None = None


def usable_runs(score: Score, objections: Reasons) -> Iterator[range]:
    """Yield each stretch of bars with no gap in it, and no bar outside the vocabulary."""
    start = 0
    for index, (bar, objection) in enumerate(zip(score.bars, objections, strict=True)):
        if objection or bar.after_gap:
            if start < index:
                yield range(start, index)
            start = index + bool(objection)
    if start < len(score.bars):
        yield range(start, len(score.bars))


def draw_spans(
    run: range, times: list[float], params: FragmentParams, rng: random.Random, *, overlap: bool
) -> Iterator[range]:
    """Yield fragments of a run: one at each stride if they may `overlap`, else end to end."""
    start = run.start
    while start + params.min_bars <= run.stop:
        stops = [
            stop
            for stop in range(start + params.min_bars, min(start + params.max_bars, run.stop) + 1)
            if times[stop] - times[start] <= params.max_seconds
        ]
        if not overlap:  # Prefer to leave no remainder too short to be a fragment.
            stops = [s for s in stops if not 0 < run.stop - s < params.min_bars] or stops
        stop = rng.choice(stops) if stops else start + 1
        if stops:
            yield range(start, stop)
        start = start + params.stride if overlap else stop


def fragment(
    job: Job, params: FragmentParams, voice_counts: range, seed: int
) -> tuple[list[Record], list[Record]]:
    """Return a score's fragments, and the bars that are in none."""
    score = kern_to_score(job.kern, source=job.score)
    if job.source and score.voice_count == voice_counts[-1]:
        rows, unused = held_out_fragments(job.score, job.source)
    else:
        rows, unused = _own_fragments(job, score, params, voice_counts, seed)
    shared = {"score": job.score, "work": job.work, "split": job.split}
    return [row | shared | {"composer": score.reference("COM")} for row in rows], unused


def _own_fragments(
    job: Job, score: Score, params: FragmentParams, voice_counts: range, seed: int
) -> tuple[list[Record], list[Record]]:
    rows: list[Record] = []
    if job.split == EXCLUDED:
        reasons: Reasons = [EXCLUDED] * len(score.bars)
    elif job.cuts:
        rows, reasons = _recorded(job, score, params, voice_counts)
    elif voices := choose_voices(score, voice_counts):
        rows, reasons = _drawn(job, score, voices, params, seed)
    else:
        reasons = ["voice_count"] * len(score.bars)
    used = {index for row in rows for index in range(row["start"], row["start"] + row["bars"])}
    reasons = [None if i in used else r or "no_fragment_fits" for i, r in enumerate(reasons)]
    unused = []
    for reason, group in groupby(zip(reasons, score.bars, strict=True), key=lambda pair: pair[0]):
        numbers = [bar.number for _, bar in group]
        if reason:
            unused.append(
                {
                    "score": job.score,
                    "first_bar": numbers[0],
                    "bars": len(numbers),
                    "reason": reason,
                }
            )
    return rows, unused


def _drawn(
    job: Job, score: Score, voices: list[int | None], params: FragmentParams, seed: int
) -> tuple[list[Record], Reasons]:
    """Return fragments drawn at random, or the whole score, and why bars cannot be used."""
    times = [0.0, *(clock.end for clock in bar_clocks(score))]
    score = score.with_voices(voices)
    reasons = [params.vocabulary.objection(bar) for bar in score.bars]
    rng = random.Random(seed_for(seed, "fragment", job.score))
    spans: list[range] = []
    for run in usable_runs(score, reasons):
        if params.whole:
            spans += [run] * (len(run) == len(score.bars) and times[-1] <= params.max_whole_seconds)
        else:
            spans += draw_spans(run, times, params, rng, overlap=job.split == "train")
    sounds = [any(event.notes for event in bar.events()) for bar in score.bars]
    rows = [
        _row(job, score, span) | {"voices": voices, "seconds": times[span.stop] - times[span.start]}
        for span in spans
        if any(sounds[span.start : span.stop])
    ]
    return rows, reasons


def _recorded(
    job: Job, score: Score, params: FragmentParams, counts: range
) -> tuple[list[Record], Reasons]:
    """Return a fragment for each usable cut of a recording, and why bars cannot be used."""
    rows = []
    reasons: Reasons = ["not_recorded"] * len(score.bars)
    taken: list[Record] = []
    for cut in job.cuts:
        span, voices = cut_to_bars(cut, score), cut_to_voices(cut, score)
        padded = pad_voices(voices, counts[-1])
        played = score.with_voices(padded)
        seconds = cut["to_second"] - cut["from_second"]
        objections = [params.vocabulary.objection(played.bars[index]) for index in span]
        objections += ["gap" for index in span[1:] if played.bars[index].after_gap]
        objections += ["voice_count"] * (len(voices) not in counts)
        objections += ["too_long"] * (seconds > params.max_whole_seconds)
        if objection := next(filter(None, objections), None):
            reasons[span.start : span.stop] = [objection] * len(span)
        elif job.split == "train" or not any(_overlaps(cut, other) for other in taken):
            taken.append(cut)
            row = cut | _row(job, played, span) | {"voices": padded, "seconds": seconds}
            rows.append(row | {"id": f"{row['id']}.r{cut['line']}"})
    return rows, reasons


def _overlaps(first: Record, second: Record) -> bool:
    shared = min(first["to_second"], second["to_second"])
    shared -= max(first["from_second"], second["from_second"])
    return bool(first["recording"] == second["recording"] and shared > 0)


def _row(job: Job, score: Score, span: range) -> Record:
    return {
        "id": f"{job.score}.{span.start + 1}-{span.stop}",
        "start": span.start,
        "bars": len(span),
        "first_bar": score.bars[span.start].number,
        "kern": score_to_kern(replace(score.excerpt(span.start, span.stop), references=())),
    }
