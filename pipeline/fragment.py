"""Stage ``fragment``: split the works, and cut each score into fragments of a few bars.

A piece of timed notes is cut into segments of a few seconds.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Literal

from pydantic import PositiveInt

from kernscribe.cleaning import kern_to_score
from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io import atomic
from kernscribe.io.process import run_stage
from kernscribe.io.text import bytes_to_text
from kernscribe.project.params import Params
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.layout import RESULTS, kern_path
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from pipeline.corpora.layouts import SPLITS
from pipeline.corpora.manifest import CUT
from pipeline.corpora.patterns import first_match, for_score, matches
from pipeline.corpora.pieces import is_timed
from pipeline.corpora.works import incipit, incipits_to_works, name_to_work
from pipeline.segmentation.fragments import EXCLUDED, FragmentParams, Job, fragment
from pipeline.segmentation.roman2019 import split_files
from pipeline.segmentation.segments import cut_segments, piece_to_work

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
    **CUT,
    "tempo_scale": float,
    "label": str,
}
"""A fragment has the last two only if a published test fixes them. Its `kern` is then what is
played, in place of those bars of the cleaned score."""
UNUSED = {"score": str, "first_bar": int, "bars": int, "reason": str}

Rule = Literal["tune", "name", "file", "train", "test", "roman2019"]
"""What makes scores one work. With the last three, each file is a work whose split is fixed: it is
never held out, or always tested, or on the side where that paper puts it."""
Cut = tuple[dict[str, str], Iterator[tuple[list[Record], list[Record]]]]
"""Each score's work, and an iterator of each score's fragments and unused bars."""


def kern_to_incipit(kern: str) -> str:
    return incipit(kern_to_score(kern))


def _read(score: str) -> str:
    return kern_path("tempo", score).read_text("utf-8")


def _patterns(params: Params) -> dict[str, Rule]:
    setting: Rule | dict[str, Rule] = params.of_corpus("works", Rule | dict[str, Rule])  # type: ignore[arg-type]
    return setting if isinstance(setting, dict) else {"*": setting}


def _rules(params: Params, names: list[str]) -> dict[str, Rule]:
    patterns = _patterns(params)
    return {name: for_score(patterns, name, "works") for name in names}


def _works(params: Params, rules: dict[str, Rule], cuts: dict[str, list[Record]]) -> dict[str, str]:
    """Return each score's work: what a manifest says, or else what its rule gives."""
    names = list(rules)
    works = {name: name_to_work(name) if rules[name] == "name" else name for name in names}
    if tunes := [name for name in names if rules[name] == "tune"]:
        compute = params.get("compute", Compute)
        found = map_jobs(
            kern_to_incipit, map(_read, tunes), compute, title="tunes", total=len(tunes)
        )
        works |= incipits_to_works(dict(zip(tunes, found, strict=True)))
    for row in tables.read_rows("scores"):
        if file := row.get("movement_of"):  # The movements of one file are always one work.
            works[row["score"]] = name_to_work(file) if rules[row["score"]] == "name" else file
    named: dict[str, str] = {}
    for cut in (cut for name in names for cut in cuts.get(name, ()) if cut["work"]):
        if named.setdefault(cut["score"], cut["work"]) != cut["work"]:
            cause = f"an earlier row puts {cut['score']} in the work {named[cut['score']]!r}"
            raise ScoreError(cut["manifest"], cut["line"], cause)
    return works | named


def _fixed_splits(params: Params) -> dict[str, str]:
    """Return the split of each score whose rule fixes it. The paper's draw counts every file."""
    patterns, sources = _patterns(params), tables.read_rows("sources", ["score"])
    rules = {row["score"]: first_match(patterns, row["score"]) for row in sources}
    fixed: dict[str, str] = {s: str(rule) for s, rule in rules.items() if rule in ("train", "test")}
    return fixed | split_files([score for score, rule in rules.items() if rule == "roman2019"])


def _excluded(params: Params, works: dict[str, str]) -> set[str]:
    """Return the works that hold a score of the corpus's ``exclude``."""
    excluded = set()
    for pattern in params.of_corpus("exclude", list[str]):
        found = {work for score, work in works.items() if matches(score, pattern)}
        if not found:
            raise KernscribeError(
                f"params.yaml: corpora.{params.corpus}.exclude: there is no score {pattern!r}"
            )
        excluded |= found
    return excluded


def _voice_counts(params: Params, sizes: list[int]) -> range:
    kind = PositiveInt | tuple[PositiveInt, PositiveInt] | None
    voices: int | tuple[int, int] | None = params.of_corpus("voices", kind)  # type: ignore[arg-type]
    voices = voices or Counter(sizes).most_common(1)[0][0]
    counts = (voices,) if isinstance(voices, int) else voices
    return range(min(counts), max(counts) + 1)


def _cut_pieces(params: Params, settings: FragmentParams, seed: int) -> Cut:
    """Cut timed notes. A piece keeps its published split, if any, unless folds are asked for."""
    kind = Literal["name", "file"] | dict[str, Literal["name", "file"]]
    rules: str | dict[str, str] = params.of_corpus("works", kind)  # type: ignore[arg-type]
    listed = tables.read_rows("pieces", ["score", "work", "split", "recording"])
    works = {p["score"]: piece_to_work(p, for_score(rules, p["score"], "works")) for p in listed}
    splits = settings.splits.assign(set(works.values()) - _excluded(params, works), seed)

    def segments(piece: Record) -> list[Record]:
        if (work := works[piece["score"]]) not in splits:
            return []
        published = None if settings.splits.folds else piece["split"]
        return list(cut_segments(piece, work, published or splits[work], settings.segments))

    return works, ((segments(piece), []) for piece in tables.read_rows("pieces"))


def _cut_scores(params: Params, settings: FragmentParams, seed: int) -> Cut:
    compute = params.get("compute", Compute)
    scores = {
        row["score"]: row["voices"] for row in tables.read_rows("scores", ["score", "voices"])
    }
    cuts = dict(tables.read_by_score("recordings"))
    sizes = [len(c["parts"] or ()) or scores[s] for s in scores for c in cuts.get(s, ())]
    voice_counts = _voice_counts(params, sizes or list(scores.values()))
    rules = _rules(params, list(scores))
    works = _works(params, rules, cuts)
    kept = set(works.values()) - _excluded(params, works)
    given = _fixed_splits(params)
    fixed = {works[s]: given[s] for s in scores if s in given and works[s] in kept}
    splits = settings.splits.assign(kept - set(fixed), seed) | fixed

    def job(score: str) -> Job:
        split = splits.get(works[score], EXCLUDED)
        is_published = rules[score] == "roman2019" and split in ("validation", "test")
        source = bytes_to_text(kern_path("source", score).read_bytes()) if is_published else None
        return Job(score, _read(score), works[score], split, tuple(cuts.get(score, ())), source)

    work = partial(fragment, params=settings, voice_counts=voice_counts, seed=seed)
    return works, map_jobs(work, map(job, scores), compute, title="fragment", total=len(scores))


def main() -> None:
    params = Params()
    settings, seed = params.chosen("fragment", FragmentParams), params.get("seed", int)
    works, parts = (_cut_pieces if is_timed() else _cut_scores)(params, settings, seed)
    outputs.clear("fragment")
    counts: Counter[str] = Counter()
    lost: Counter[str] = Counter()
    with tables.writing("fragments", FRAGMENTS) as table, tables.writing("unused", UNUSED) as rest:
        for rows, unused in parts:
            table(rows)
            rest(unused)
            counts.update(row["split"] for row in rows)
            for row in unused:
                lost[row["reason"]] += row["bars"]
        needed = ["test"] if params.of_corpus("works", object) == "test" else SPLITS
        if empty := [split for split in needed if not counts[split]]:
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
