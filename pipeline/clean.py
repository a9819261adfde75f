"""Stage ``clean``: valid ``**kern``, and a table of every repair, loss and reduction.

A corpus of timed notes has no scores to repair. Its notes are read into the table of pieces.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from kernscribe.cleaning import CleanOptions, clean_kern
from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.io import atomic
from kernscribe.io.kern.draft import Finding
from kernscribe.io.kern.reader import MAX_LINES
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.io.process import run_stage
from kernscribe.io.text import bytes_to_text
from kernscribe.project.params import Params
from kernscribe.project.storage import outputs, tables
from kernscribe.project.storage.layout import RESULTS, kern_path
from kernscribe.project.storage.tables import Record
from kernscribe.project.workers import Compute, map_jobs
from pipeline.corpora.pieces import PIECES
from pipeline.performance.timed_notes import read_piece

SCORES = {
    "score": str,
    "composer": str,
    "title": str,
    "voices": int,
    "bars": int,
    "bars_read": int,
    "bars_lost": int,
    "movement_of": str,
}
FINDINGS = {"file": str, "line": int, "bar": int, "action": str, "reason": str, "detail": str}

Outcome = tuple[Record | None, Sequence[Finding]]
"""A source's row, unless it is refused, and its findings."""


def clean(
    job: tuple[Record, bytes], options: CleanOptions
) -> tuple[Record, str | None, tuple[Finding, ...]]:
    """Return a score's row, its text unless it is refused, and the findings."""
    source, data = job
    row = {"score": source["score"], "movement_of": source.get("movement_of")}
    try:
        if source["refusal"]:
            raise ScoreError(source["origin"], 0, source["refusal"])
        cleaned = clean_kern(bytes_to_text(data), options)
        kern = score_to_kern(cleaned.score)
        if kern.count("\n") > MAX_LINES // 2:  # Later stages add lines, and read it again.
            raise ScoreError("", 0, f"is longer than {MAX_LINES // 2:,} lines once cleaned")
    except ScoreError as error:
        return row, None, (Finding(error.line, 0, "loss", "file_refused", error.cause),)
    except Exception as error:  # A fault of ours in one file must not cost the rest of the corpus.
        detail = f"could not be cleaned, through a fault in kernscribe: {error!r}"
        return row, None, (Finding(0, 0, "loss", "file_refused", detail),)
    score = cleaned.score
    row |= {
        "composer": score.reference("COM"),
        "title": score.reference("OTL"),
        "voices": score.voice_count,
        "bars": len(score.bars),
        "bars_read": cleaned.bars_read,
        "bars_lost": cleaned.bars_lost,
    }
    return row, kern, cleaned.findings


def with_conversion_findings(findings: Sequence[Finding], source: Record) -> list[Finding]:
    """Add what the source stage found when it converted a score, after cleaning's own findings."""
    converted = [Finding(*fields) for fields in json.loads(source.get("findings") or "[]")]
    # Of a bar that could not be converted, cleaning can only say that it holds a bad token.
    explained = {(finding.bar, finding.reason) for finding in converted}
    return [f for f in findings if (f.bar, f.reason) not in explained] + converted


def _path(source: Record) -> Path:
    return Path(source.get("file") or kern_path("source", source["score"]))


def _jobs(sources: list[Record]) -> Iterator[tuple[Record, bytes]]:
    return ((s, b"" if s["refusal"] else _path(s).read_bytes()) for s in sources)


def _scores(sources: list[Record], params: Params) -> Iterator[Outcome]:
    work = partial(clean, options=params.get("clean", CleanOptions))
    compute = params.get("compute", Compute)
    for row, kern, findings in map_jobs(
        work, _jobs(sources), compute, title="clean", total=len(sources)
    ):
        if kern is not None:
            atomic.write_text(kern_path("clean", row["score"]), kern)
        yield None if kern is None else row, findings


def _pieces(sources: list[Record], params: Params) -> Iterator[Outcome]:
    compute = params.get("compute", Compute)
    return map_jobs(read_piece, _jobs(sources), compute, title="clean", total=len(sources))


def main() -> None:
    params = Params()
    sources = list(tables.read_rows("sources"))
    timed = bool(sources[0].get("file"))
    outputs.clear("clean")
    if timed:
        outputs.leave_no_scores("clean")
    totals: Counter[str] = Counter()
    reasons: defaultdict[str, Counter[str]] = defaultdict(Counter)
    with (
        tables.writing("scores", SCORES) as scores,
        tables.writing("pieces", PIECES) as pieces,
        tables.writing("findings", FINDINGS) as table,
    ):
        outcomes = (_pieces if timed else _scores)(sources, params)
        for (row, findings), source in zip(outcomes, sources, strict=True):
            file = _path(source).as_posix()
            findings = with_conversion_findings(findings, source)
            table({"file": file, **finding._asdict()} for finding in findings)
            for finding in findings:
                reasons[finding.action][finding.reason] += 1
            if row is None:
                print(f"refused {ScoreError(file, findings[0].line, findings[0].detail)}")
            elif timed:
                pieces([row])
                totals.update(files=1, notes=len(row["onsets"]))
            else:
                scores([row])
                totals.update(files=1, bars_read=row["bars_read"], bars_lost=row["bars_lost"])
        if not totals["files"]:
            raise KernscribeError("no score could be read, for the reasons above; check the files")
    summary: Record = {**totals, "files_refused": len(sources) - totals["files"]}
    if not timed:
        summary["bars_kept_percent"] = round(
            100 * (1 - totals["bars_lost"] / totals["bars_read"]), 3
        )
    by_reason = {action: dict(sorted(reasons[action].items())) for action in sorted(reasons)}
    atomic.write_json(RESULTS / "clean.json", {"clean": summary | by_reason})


if __name__ == "__main__":
    run_stage("pipeline.clean")
