"""Stage ``clean``: valid ``**kern``, and a table of every repair, loss and reduction."""

from collections import Counter, defaultdict
from functools import partial

from kernscribe.cleaning import CleanOptions, clean_kern
from kernscribe.errors import KernscribeError, ScoreError
from kernscribe.kern.draft import Finding
from kernscribe.kern.reader import MAX_LINES
from kernscribe.kern.writer import score_to_kern
from kernscribe.params import Params
from kernscribe.running import run_stage
from kernscribe.storage import atomic, tables
from kernscribe.storage.layout import RESULTS, kern_path
from kernscribe.storage.tables import Record
from kernscribe.text import bytes_to_text
from kernscribe.workers import Compute, map_jobs
from pipeline.support import outputs

SCORES = {
    "score": str,
    "composer": str,
    "title": str,
    "voices": int,
    "bars": int,
    "bars_read": int,
    "bars_lost": int,
}
FINDINGS = {"file": str, "line": int, "bar": int, "action": str, "reason": str, "detail": str}


def clean(
    job: tuple[Record, bytes], options: CleanOptions
) -> tuple[Record, str | None, tuple[Finding, ...]]:
    """Return a score's row, its text unless it is refused, and the findings."""
    source, data = job
    row = {"score": source["score"]}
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


def main() -> None:
    params = Params()
    work = partial(clean, options=params.get("clean", CleanOptions))
    sources = list(tables.read_rows("sources"))
    jobs = (
        (s, b"" if s["refusal"] else kern_path("source", s["score"]).read_bytes()) for s in sources
    )
    outputs.clear("clean")
    totals: Counter[str] = Counter()
    reasons: defaultdict[str, Counter[str]] = defaultdict(Counter)
    with tables.writing("scores", SCORES) as scores, tables.writing("findings", FINDINGS) as table:
        compute = params.get("compute", Compute)
        for row, kern, findings in map_jobs(work, jobs, compute, title="clean", total=len(sources)):
            file = kern_path("source", row["score"]).as_posix()
            table({"file": file, **finding._asdict()} for finding in findings)
            for finding in findings:
                reasons[finding.action][finding.reason] += 1
            if kern is None:
                print(f"refused {ScoreError(file, findings[0].line, findings[0].detail)}")
                continue
            atomic.write_text(kern_path("clean", row["score"]), kern)
            scores([row])
            totals.update(files=1, bars_read=row["bars_read"], bars_lost=row["bars_lost"])
        if not totals["files"]:
            raise KernscribeError("no score could be read, for the reasons above; check the files")
    kept = round(100 * (1 - totals["bars_lost"] / totals["bars_read"]), 3)
    summary = {**totals, "files_refused": len(sources) - totals["files"], "bars_kept_percent": kept}
    by_reason = {action: dict(sorted(reasons[action].items())) for action in sorted(reasons)}
    atomic.write_json(RESULTS / "clean.json", {"clean": summary | by_reason})


if __name__ == "__main__":
    run_stage("pipeline.clean")
