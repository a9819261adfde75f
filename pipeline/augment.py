"""Stage ``augment``: plan the performances, and label the samples that will be cut from them.

Overlapping training fragments share one performance of their passage, in several renditions.
A validation or test fragment is performed alone, once, and untransposed.
"""

import random
from collections.abc import Iterator
from functools import partial
from typing import Annotated, NamedTuple

from pydantic import Field, NonNegativeInt, PositiveInt

from kernscribe.cleaning import kern_to_score
from kernscribe.labels import BAR_SEPARATOR, bar_to_label
from kernscribe.params import Params, Section
from kernscribe.pitch import Interval
from kernscribe.running import run_stage, seed_for
from kernscribe.score import Score
from kernscribe.storage import tables
from kernscribe.storage.layout import kern_path
from kernscribe.storage.tables import Record
from kernscribe.workers import Compute, map_jobs
from pipeline.support import outputs
from pipeline.support.vocabulary import Vocabulary

PERFORMANCES = {
    "id": str,
    "score": str,
    "split": str,
    "voices": list[int],
    "start": int,
    "bars": int,
    "tempo_scale": float,
    "semitones": int,
    "fifths": int,
    "programs": list[int],
    "soundfont": str,
    "fermata": float,
    "seed": int,
}
SAMPLES = {
    "id": str,
    "score": str,
    "work": str,
    "composer": str,
    "split": str,
    "fragment": str,
    "performance": str,
    "start": int,
    "bars": int,
    "meters": list[str],
    "tempos": list[float],
    "sharps": int,
    "label": str,
}
_FRAGMENT_COLUMNS = ["id", "score", "work", "composer", "split", "voices", "start", "bars"]


class AugmentParams(Section):
    tempo_spread: Annotated[float, Field(ge=0, lt=1)]
    max_semitones: Annotated[int, Field(ge=0, le=12)]
    max_sharps: Annotated[int, Field(ge=0, le=7)]
    passage_bars: PositiveInt


class CorpusAugment(Section):
    transpositions: NonNegativeInt


class Sound(Section):
    soundfont: str
    programs: Annotated[list[Annotated[int, Field(ge=0, le=127)]], Field(min_length=1)]
    fermata: Annotated[float, Field(ge=1, le=4)]

    def programs_for(self, voices: int) -> list[int]:
        """Spread the instruments, lowest first, over any number of voices."""
        last = len(self.programs) - 1
        if voices == 1:
            return [self.programs[last]]
        return [self.programs[round(voice * last / (voices - 1))] for voice in range(voices)]


class Plan(NamedTuple):
    """Everything but the music that the performances depend on."""

    augment: AugmentParams
    transpositions: int
    sound: Sound
    vocabulary: Vocabulary
    seed: int


def passages(fragments: list[Record], max_bars: int) -> Iterator[list[Record]]:
    """Group overlapping training fragments into passages of at most `max_bars` bars."""
    group: list[Record] = []
    stop = 0
    for fragment in fragments:
        end = fragment["start"] + fragment["bars"]
        overlaps = fragment["split"] == "train" and fragment["start"] < stop
        if group and (not overlaps or end - group[0]["start"] > max_bars):
            yield group
            group, stop = [], 0
        group.append(fragment)
        stop = max(stop, end)
    yield group


def allowed_intervals(passage: Score, plan: Plan) -> list[Interval]:
    """Return the transpositions that keep a passage in the vocabulary and in a readable key."""
    pitches = {note.pitch for bar in passage.bars for event in bar.events() for note in event.notes}
    keys = {bar.key.sharps for bar in passage.bars}
    vocabulary, intervals = plan.vocabulary, []
    for semitones in range(-plan.augment.max_semitones, plan.augment.max_semitones + 1):
        spellings = [
            Interval(semitones, fifths)
            for fifths in range(semitones * 7 % 12 - 12, 13, 12)
            if all(abs(key + fifths) <= plan.augment.max_sharps for key in keys)
            and all(p.fifths + fifths in vocabulary.fifths for p in pitches)
            and all(vocabulary.lowest <= p.midi + semitones <= vocabulary.highest for p in pitches)
        ]
        if semitones and spellings:
            intervals.append(
                min(spellings, key=lambda i: abs(passage.bars[0].key.sharps + i.fifths))
            )
    return intervals


def plan_score(job: tuple[str, list[Record]], plan: Plan) -> tuple[list[Record], list[Record]]:
    """Return the performances of a score's fragments, and their samples."""
    kern, fragments = job
    first = fragments[0]
    score = kern_to_score(kern, source=first["score"]).with_voices(first["voices"])
    performances: list[Record] = []
    samples: list[Record] = []
    for group in passages(fragments, plan.augment.passage_bars):
        start, stop = group[0]["start"], max(f["start"] + f["bars"] for f in group)
        passage = score.excerpt(start, stop)
        name = f"{first['score']}.{start + 1}-{stop}"
        rng = random.Random(seed_for(plan.seed, "augment", name))
        intervals = [Interval(0, 0)]
        if first["split"] == "train" and plan.transpositions:
            allowed = allowed_intervals(passage, plan)
            intervals += rng.sample(allowed, len(allowed))[: plan.transpositions]
        for interval in intervals:
            suffix = f".t{interval.semitones:+d}" if interval.semitones else ""
            seed = seed_for(plan.seed, "performance", name + suffix)
            spread = plan.augment.tempo_spread
            performance = {
                **{key: first[key] for key in ("score", "split", "voices")},
                **interval._asdict(),
                "id": name + suffix,
                "start": start,
                "bars": stop - start,
                "tempo_scale": round(random.Random(seed).uniform(1 - spread, 1 + spread), 4),
                "programs": plan.sound.programs_for(score.voice_count),
                "soundfont": plan.sound.soundfont,
                "fermata": plan.sound.fermata,
                "seed": seed,
            }
            performances.append(performance)
            samples += _samples(passage.transposed(interval), performance, group, suffix)
    return performances, samples


def _samples(
    passage: Score, performance: Record, fragments: list[Record], suffix: str
) -> Iterator[Record]:
    # An excerpt shares all its bars with the passage, but for those whose ties were cut.
    labels = {id(bar.voices): bar_to_label(bar) for bar in passage.bars}
    for fragment in fragments:
        start = fragment["start"] - performance["start"]
        stop = start + fragment["bars"]
        bars = passage.excerpt(start, stop).bars
        yield {
            **fragment,
            "id": fragment["id"] + suffix,
            "fragment": fragment["id"],
            "performance": performance["id"],
            "start": start,
            "meters": [str(bar.meter or "") for bar in bars],
            "tempos": [(t or 0) * performance["tempo_scale"] for t in passage.tempos[start:stop]],
            "sharps": bars[0].key.sharps,
            "label": BAR_SEPARATOR.join(labels.get(id(b.voices)) or bar_to_label(b) for b in bars),
        }


def main() -> None:
    params = Params()
    plan = Plan(
        params.get("augment", AugmentParams),
        params.of_corpus("augment", CorpusAugment).transpositions,
        params.of_corpus("sound", Sound),
        params.get("fragment.vocabulary", Vocabulary),
        params.get("seed", int),
    )
    jobs = (
        (kern_path("tempo", score).read_text("utf-8"), fragments)
        for score, fragments in tables.read_by_score("fragments", _FRAGMENT_COLUMNS)
    )
    outputs.clear("augment")
    compute, total = params.get("compute", Compute), tables.count_scores("fragments")
    with (
        tables.writing("performances", PERFORMANCES) as performances,
        tables.writing("samples", SAMPLES) as samples,
    ):
        for rows in map_jobs(
            partial(plan_score, plan=plan), jobs, compute, title="augment", total=total
        ):
            performances(rows[0])
            samples(rows[1])


if __name__ == "__main__":
    run_stage("pipeline.augment")
