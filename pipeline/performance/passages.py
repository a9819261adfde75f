"""Plan a score's performances, and label the samples that will be cut from them."""

import random
from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from kernscribe.cleaning import kern_to_score
from kernscribe.io.kern.labels import BAR_SEPARATOR, bar_to_label
from kernscribe.pitch import Interval
from kernscribe.project.fingerprints import seed_for
from kernscribe.project.params import Section
from kernscribe.project.storage.tables import Record
from kernscribe.score import Score
from pipeline.corpora.manifest import CUT
from pipeline.corpora.patterns import for_score
from pipeline.performance.figuration import figured
from pipeline.performance.sound import Sound
from pipeline.performance.transposing import allowed_intervals
from pipeline.segmentation.vocabulary import Vocabulary
from pipeline.segmentation.voices import pad_voices

Share = Annotated[float, Field(ge=0, le=1)]
Spread = Annotated[float, Field(ge=0, lt=1)]
Voices = list[int | None]


class AugmentParams(Section):
    tempo_spread: Spread
    max_semitones: Annotated[int, Field(ge=0, le=12)]
    max_sharps: Annotated[int, Field(ge=0, le=7)]
    passage_bars: PositiveInt


class CorpusAugment(Section):
    transpositions: NonNegativeInt | dict[str, NonNegativeInt]
    top_voice_only: bool = False
    tempo_spread: Spread | None = None
    voice_counts: list[NonNegativeFloat] = Field(default_factory=list)
    octave_share: Share = 0
    scorings: dict[str, PositiveFloat] = Field(default_factory=dict)
    segments: PositiveInt | None = None
    melody_share: Share = 0
    figured_share: Share | dict[str, Share] = 0


class Plan(NamedTuple):
    """Everything but the music that the performances depend on."""

    augment: AugmentParams
    corpus: CorpusAugment
    sound: Sound
    vocabulary: Vocabulary
    seed: int


def passages(fragments: list[Record], max_bars: int) -> Iterator[list[Record]]:
    """Group overlapping training fragments into passages of at most `max_bars` bars."""
    group: list[Record] = []
    stop = 0
    for fragment in fragments:
        end = fragment["start"] + fragment["bars"]
        shares = fragment["split"] == "train" and not fragment["recording"]
        if group and not (
            shares and fragment["start"] < stop and end - group[0]["start"] <= max_bars
        ):
            yield group
            group, stop = [], 0
        group.append(fragment)
        stop = max(stop, end)
    yield group


def arranged(score: Score, performance: Record) -> Score:
    """Return the bars and voices that a performance plays, at its pitch."""
    if performance.get("kern"):
        return kern_to_score(performance["kern"], source=performance["id"])
    passage = score.excerpt(performance["start"], performance["start"] + performance["bars"])
    if performance.get("figured"):
        passage = figured(passage, random.Random(seed_for(performance["seed"], "figures")))
    interval = Interval(performance["semitones"], performance["fifths"])
    return passage.with_voices(performance["voices"]).transposed(interval)


def plan_score(job: tuple[str, list[Record]], plan: Plan) -> tuple[list[Record], list[Record]]:
    """Return the performances of a score's fragments, and their samples."""
    kern, fragments = job
    score = kern_to_score(kern, source=fragments[0]["score"])
    performances: list[Record] = []
    samples: list[Record] = []
    for group in passages(fragments, plan.augment.passage_bars):
        for suffix, performance in _performances(score, group, plan):
            if plan.corpus.top_voice_only:
                performance["voices"] = performance["voices"][-1:]
            passage = arranged(score, performance)
            if not performance["recording"]:
                rng = random.Random(seed_for(performance["seed"], "sound"))
                performance |= plan.sound.draw(voice_pitches(passage), performance["split"], rng)
            performances.append(performance)
            samples += _samples(passage, performance, group, suffix)
    return performances, samples


def _performances(score: Score, group: list[Record], plan: Plan) -> Iterator[tuple[str, Record]]:
    """Yield a passage's performances, each with what it adds to its samples' ids."""
    first = group[0]
    start, stop = first["start"], max(f["start"] + f["bars"] for f in group)
    name = first["id"] if first["recording"] else f"{first['score']}.{start + 1}-{stop}"
    shared = {key: first[key] for key in ("score", "split", "voices")}
    shared |= {"start": start, "bars": stop - start, "semitones": 0, "fifths": 0, "recording": None}
    if first["recording"]:
        yield "", shared | {"id": name, **{key: first[key] for key in CUT}}
        if first["split"] != "train":
            return
    if first.get("label"):
        fixed = {key: first[key] for key in ("id", "kern", "tempo_scale")}
        yield "", shared | fixed | {"seed": seed_for(plan.seed, "performance", first["id"])}
        return
    passage = score.excerpt(start, stop)
    for interval in _intervals(arranged(score, shared), first, name, plan):
        suffix = ".s" * bool(first["recording"])
        suffix += f".t{interval.semitones:+d}" if interval.semitones else ""
        seed = seed_for(plan.seed, "performance", name + suffix)
        rng = random.Random(seed)
        spread = plan.corpus.tempo_spread
        spread = plan.augment.tempo_spread if spread is None else spread
        scale = round(rng.uniform(1 - spread, 1 + spread), 4)
        voices = _fewer_voices(passage, first["voices"], plan.corpus, rng)
        if first["split"] == "train" and rng.random() < plan.corpus.octave_share:
            interval = _in_another_octave(passage.with_voices(voices), interval, plan, rng)
        drawn = {"id": name + suffix, "tempo_scale": scale, "voices": voices, "seed": seed}
        share = for_score(plan.corpus.figured_share, first["score"], "augment.figured_share")
        drawn["figured"] = not first["recording"] and rng.random() < share
        yield suffix, shared | drawn | interval._asdict()


def _intervals(passage: Score, fragment: Record, name: str, plan: Plan) -> list[Interval]:
    count = for_score(plan.corpus.transpositions, fragment["score"], "augment.transpositions")
    if fragment["split"] != "train" or not count:
        return [Interval(0, 0)]
    limits = plan.augment.model_dump(include={"max_semitones", "max_sharps"})
    allowed = allowed_intervals(passage, plan.vocabulary, **limits)
    rng = random.Random(seed_for(plan.seed, "augment", name))
    return [Interval(0, 0), *rng.sample(allowed, len(allowed))[:count]]


def voice_pitches(passage: Score) -> list[list[int]]:
    return [
        [n.pitch.midi for bar in passage.bars for e in bar.voices[voice][0] for n in e.notes]
        for voice in range(passage.voice_count)
    ]


def _fewer_voices(
    passage: Score, voices: Voices, corpus: CorpusAugment, rng: random.Random
) -> Voices:
    """Keep a random subset of the voices. In `melody_share` of the draws, it has the top one."""
    if not any(weights := corpus.voice_counts):
        return voices
    pitches = voice_pitches(passage)
    sounding = [voice for voice in voices if voice is not None and pitches[voice]]
    count = min(len(sounding), rng.choices(range(1, len(weights) + 1), weights)[0])
    kept = sorted(rng.sample(sounding, count))
    if corpus.melody_share and rng.random() < corpus.melody_share:
        kept[-1:] = sounding[-1:]
    return pad_voices(kept, len(voices))


def _in_another_octave(
    passage: Score, interval: Interval, plan: Plan, rng: random.Random
) -> Interval:
    """Move an octave further if the vocabulary allows, as it seldom does for four voices."""
    pitches = [midi for voice in voice_pitches(passage) for midi in voice]
    lowest, highest = plan.vocabulary.lowest - min(pitches), plan.vocabulary.highest - max(pitches)
    semitones = interval.semitones + rng.choice((-12, 12))
    return interval._replace(semitones=semitones) if lowest <= semitones <= highest else interval


def _samples(
    passage: Score, performance: Record, fragments: list[Record], suffix: str
) -> Iterator[Record]:
    # An excerpt shares all its bars with the passage, but for those whose ties were cut.
    labels = {id(bar.voices): bar_to_label(bar) for bar in passage.bars}
    if performance["recording"]:
        seconds = performance["to_second"] - performance["from_second"]
        tempos = [60 * float(sum(bar.length for bar in passage.bars)) / seconds] * len(passage.bars)
    else:
        tempos = [(tempo or 0) * performance["tempo_scale"] for tempo in passage.tempos]
    for fragment in fragments:
        start = fragment["start"] - performance["start"]
        stop = start + fragment["bars"]
        bars = passage.excerpt(start, stop).bars
        published = fragment.get("label")  # A published test keeps even its silent fragments.
        if published or any(event.notes for bar in bars for event in bar.events()):
            yield {
                **fragment,
                "id": fragment["id"] + suffix,
                "fragment": fragment["id"],
                "performance": performance["id"],
                "real": bool(performance["recording"]),
                "start": start,
                "meters": [str(bar.meter or "") for bar in bars],
                "tempos": tempos[start:stop],
                "sharps": bars[0].key.sharps,
                "label": published
                or BAR_SEPARATOR.join(
                    labels.get(id(bar.voices)) or bar_to_label(bar) for bar in bars
                ),
            }
