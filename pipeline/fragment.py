"""Stage ``fragment``: split the works, and cut each score into fragments of a few bars."""

import random
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Literal, NamedTuple, Self

from pydantic import PositiveFloat, PositiveInt, model_validator

from kernscribe.cleaning import kern_to_score
from kernscribe.errors import KernscribeError
from kernscribe.kern.writer import score_to_kern
from kernscribe.notes import bar_clocks
from kernscribe.params import Params, Section
from kernscribe.running import run_stage, seed_for
from kernscribe.score import Score
from kernscribe.storage import atomic, tables
from kernscribe.storage.layout import RESULTS, kern_path
from kernscribe.storage.tables import Record
from kernscribe.workers import Compute, map_jobs
from pipeline.support import outputs
from pipeline.support.vocabulary import Vocabulary
from pipeline.support.works import Splits, name_to_work, opening, openings_to_works

FRAGMENTS = {
    "id": str,
    "score": str,
    "work": str,
    "composer": str,
    "split": str,
    "voices": list[int],
    "start": int,
    "bars": int,
    "first_bar": int,
    "seconds": float,
    "kern": str,
}
UNUSED = {"score": str, "first_bar": int, "bars": int, "reason": str}
SPLITS = ("train", "validation", "test")

_SPARSE = 0.25
"""A surplus voice that sounds in less than this share of the bars is a second stop, not a part."""


class FragmentParams(Section):
    min_bars: PositiveInt
    max_bars: PositiveInt
    stride: PositiveInt
    max_seconds: PositiveFloat
    whole: bool
    max_whole_seconds: PositiveFloat
    splits: Splits
    vocabulary: Vocabulary

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_bars > self.max_bars:
            raise ValueError(f"min_bars ({self.min_bars}) is above max_bars ({self.max_bars})")
        return self


class Job(NamedTuple):
    score: str
    kern: str
    work: str
    split: str


def choose_voices(score: Score, count: int) -> list[int] | None:
    """Return the `count` voices to use, or None if the score is for another ensemble."""
    if score.voice_count < count:
        return None
    sounding = [
        sum(any(event.notes for event in bar.voices[voice][0]) for bar in score.bars)
        for voice in range(score.voice_count)
    ]
    ranked = sorted(range(score.voice_count), key=lambda voice: -sounding[voice])
    if any(sounding[voice] >= _SPARSE * len(score.bars) for voice in ranked[count:]):
        return None
    return sorted(ranked[:count])


def usable_runs(score: Score, objections: list[str | None]) -> Iterator[range]:
    """Yield each stretch of bars with no gap and no objection in it."""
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
    job: Job, params: FragmentParams, voice_count: int, seed: int
) -> tuple[list[Record], list[Record]]:
    """Return a score's fragments, and the bars that are in none."""
    score = kern_to_score(job.kern, source=job.score)
    voices = choose_voices(score, voice_count)
    spans: list[range] = []
    times = [0.0, *(clock.end for clock in bar_clocks(score))]
    if voices is None:
        reasons: list[str | None] = ["voice_count"] * len(score.bars)
    else:
        score = score.with_voices(voices)
        reasons = [params.vocabulary.objection(bar) for bar in score.bars]
        rng = random.Random(seed_for(seed, "fragment", job.score))
        for run in list(usable_runs(score, reasons)):
            if params.whole:
                fits = len(run) == len(score.bars) and times[-1] <= params.max_whole_seconds
                spans += [run] * fits
            else:
                spans += draw_spans(run, times, params, rng, overlap=job.split == "train")
        sounds = [any(event.notes for event in bar.events()) for bar in score.bars]
        spans = [span for span in spans if any(sounds[span.start : span.stop])]
        used = {index for span in spans for index in span}
        reasons = [r or (None if i in used else "no_fragment_fits") for i, r in enumerate(reasons)]
    rows = [
        {
            "id": f"{job.score}.{span.start + 1}-{span.stop}",
            "score": job.score,
            "work": job.work,
            "composer": score.reference("COM"),
            "split": job.split,
            "voices": voices,
            "start": span.start,
            "bars": len(span),
            "first_bar": score.bars[span.start].number,
            "seconds": times[span.stop] - times[span.start],
            "kern": score_to_kern(score.excerpt(span.start, span.stop)),
        }
        for span in spans
    ]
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


def kern_to_opening(kern: str) -> str:
    return opening(kern_to_score(kern))


def _read(score: str) -> str:
    return kern_path("tempo", score).read_text("utf-8")


def _works(params: Params, names: list[str], compute: Compute) -> dict[str, str]:
    rule: str = params.of_corpus("works", Literal["tune", "name", "file"])  # type: ignore[arg-type]
    if rule != "tune":
        return {name: name_to_work(name) if rule == "name" else name for name in names}
    found = map_jobs(kern_to_opening, map(_read, names), compute, title="tunes", total=len(names))
    return openings_to_works(dict(zip(names, found, strict=True)))


def main() -> None:
    params = Params()
    settings, seed = params.get("fragment", FragmentParams), params.get("seed", int)
    compute = params.get("compute", Compute)
    scores = {
        row["score"]: row["voices"] for row in tables.read_rows("scores", ["score", "voices"])
    }
    voices: int | None = params.of_corpus("voices", PositiveInt | None)  # type: ignore[arg-type]
    voices = voices or Counter(scores.values()).most_common(1)[0][0]
    works = _works(params, list(scores), compute)
    jobs = (Job(s, _read(s), works[s], settings.splits.of(works[s], seed)) for s in scores)
    work = partial(fragment, params=settings, voice_count=voices, seed=seed)
    outputs.clear("fragment")
    counts: Counter[str] = Counter()
    lost: Counter[str] = Counter()
    with tables.writing("fragments", FRAGMENTS) as table, tables.writing("unused", UNUSED) as rest:
        for rows, unused in map_jobs(work, jobs, compute, title="fragment", total=len(scores)):
            table(rows)
            rest(unused)
            counts.update(row["split"] for row in rows)
            for row in unused:
                lost[row["reason"]] += row["bars"]
        if empty := [split for split in SPLITS if not counts[split]]:
            raise KernscribeError(
                f"the {empty[0]} split is empty: {len(set(works.values()))} works gave "
                f"{counts.total()} fragments (bars unused: {dict(lost) or 0}). Add works, or "
                f"change seed, fragment.splits, or the voices or works of corpora.{params.corpus}"
            )
    summary = {split: counts[split] for split in SPLITS} | {
        "bars_unused": dict(sorted(lost.items()))
    }
    atomic.write_json(RESULTS / "fragment.json", {"fragment": summary})


if __name__ == "__main__":
    run_stage("pipeline.fragment")
