"""Stage ``tempo``: ``**kern`` with ``*MM``, and a table of where each marking came from."""

from collections import Counter
from functools import partial
from typing import Annotated, Self

from pydantic import Field, model_validator

from kernscribe.cleaning import kern_to_score
from kernscribe.cleaning.tempo.marking import decide_tempos, override_tempos, with_tempos
from kernscribe.cleaning.tempo.words import TempoWords
from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.io.process import run_stage
from kernscribe.project.params import Params, Section
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.layout import RESULTS, kern_path
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from pipeline.corpora.patterns import first_match, matches

MARKINGS = {"score": str, "bar": int, "tempo": float, "origin": str, "words": str, "entry": str}

Tempo = Annotated[float, Field(ge=1, le=MAX_TEMPO)]


class TempoParams(Section):
    default: Tempo
    table: dict[str, Tempo]
    synonyms: dict[str, str]
    titles: list[str]

    @model_validator(mode="after")
    def _in_table(self) -> Self:
        for phrase in (*self.synonyms.values(), *self.titles):
            if phrase not in self.table:
                raise ValueError(f"{phrase!r} is not in the table")
        return self


class CorpusTempo(Section):
    fixed: Tempo | None = None
    overrides: dict[str, Tempo | Annotated[dict[int, Tempo], Field(min_length=1)]]


def mark(job: tuple[str, str], tempo: TempoParams, corpus: CorpusTempo) -> tuple[str, list[Record]]:
    """Return a score with its markings, and their rows."""
    name, kern = job
    score = kern_to_score(kern, source=name)
    override = first_match(corpus.overrides, name) or corpus.fixed
    if override is None:
        words = TempoWords(tempo.table, tempo.synonyms, tempo.titles)
        decisions = decide_tempos(score, words, tempo.default)
    else:
        by_bar = override if isinstance(override, dict) else {-1: override}
        if missing := by_bar.keys() - {-1, *(bar.number for bar in score.bars)}:
            raise KernscribeError(f"params.yaml: tempo override: {name} has no bar {min(missing)}")
        decisions = override_tempos(score, by_bar)
    rows = [{**d._asdict(), "score": name, "bar": score.bars[d.bar].number} for d in decisions]
    return score_to_kern(with_tempos(score, decisions)), rows


def _skip() -> None:
    """Leave empty outputs for a corpus of timed notes, which has no scores."""
    outputs.clear("tempo")
    outputs.leave_no_scores("tempo")
    with tables.writing("markings", MARKINGS):
        atomic.write_json(RESULTS / "tempo.json", {"tempo": {}})


def main() -> None:
    params = Params()
    names = [row["score"] for row in tables.read_rows("scores", ["score"])]
    if not names:
        _skip()
        return
    corpus = params.of_corpus("tempo", CorpusTempo)
    work = partial(mark, tempo=params.get("tempo", TempoParams), corpus=corpus)
    if unknown := [p for p in corpus.overrides if not any(matches(name, p) for name in names)]:
        raise KernscribeError(
            f"params.yaml: corpora.{params.corpus}.tempo.overrides: there is no score "
            f"{min(unknown)!r}; ids look like {names[0]!r}"
        )
    jobs = ((name, kern_path("clean", name).read_text("utf-8")) for name in names)
    outputs.clear("tempo")
    origins = Counter(dict.fromkeys(("marking", "words", "override", "default"), 0))
    with tables.writing("markings", MARKINGS) as append:
        compute = params.get("compute", Compute)
        for kern, rows in map_jobs(work, jobs, compute, title="tempo", total=len(names)):
            atomic.write_text(kern_path("tempo", rows[0]["score"]), kern)
            append(rows)
            first = next(row for row in rows if row["tempo"])
            origins[first["origin"]] += 1
            if first["origin"] == "default":
                words = rows[0]["words"] or "no tempo words"
                print(f"{first['score']}: {words!r}: took the default, {first['tempo']:g}")
    own = round(100 * (origins["marking"] + origins["words"]) / len(names), 2)
    atomic.write_json(RESULTS / "tempo.json", {"tempo": {**origins, "own_percent": own}})


if __name__ == "__main__":
    run_stage("pipeline.tempo")
