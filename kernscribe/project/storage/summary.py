"""Summarise each stage in a few lines: its size, counts, hours, and losses by reason."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import (
    CHECKPOINT,
    CURVES,
    DATA,
    METRICS,
    MODEL,
    REPORT,
    TABLES,
)

_HEADLINES = (
    *("wer", "cer", "ser", "mv2h"),
    *("note_f1", "offset_f1", "frame_f1", "token_f1", "ter", "per"),
)


def summarise(root: Path, stages: Sequence[str] = ()) -> Iterator[str]:
    """Yield the lines for these stages, or for all."""
    for stage in stages or _STAGES:
        describe, output = _STAGES[stage]
        needed = [path for owner, path in TABLES.values() if owner == stage][:1] or [output]
        if not all((root / path).exists() for path in needed):
            yield f"{stage:11}not run yet"
            continue
        files = [path for path in [root / output, *(root / output).rglob("*")] if path.is_file()]
        size = sum(path.stat().st_size for path in files) / 1e6
        first, *more = describe(root)
        yield f"{stage:11}{size:9,.1f} MB  {first}"
        yield from (" " * 25 + line for line in more)


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.most_common()) or "none"


def _counted(root: Path, table: str, column: str, weight: str | None = None) -> Counter[str]:
    counts: Counter[str] = Counter()
    for row in tables.read_rows(table, [column, weight] if weight else [column], root=root):
        counts[row[column]] += row[weight] if weight else 1
    return counts


def _by_split(root: Path, table: str) -> str:
    counts, seconds = _counted(root, table, "split"), _counted(root, table, "split", "seconds")
    return ", ".join(
        f"{split} {n:,} ({seconds[split] / 3600:.2f} h)" for split, n in counts.most_common()
    )


def _source(root: Path) -> list[str]:
    refusals = _counted(root, "sources", "refusal")
    return [f"{refusals.total():,} files, {sum(n for why, n in refusals.items() if why)} refused"]


def _clean(root: Path) -> list[str]:
    scores = list(tables.read_rows("scores", ["bars_read", "bars_lost"], root=root))
    read, lost = (sum(row[key] for row in scores) for key in ("bars_read", "bars_lost"))
    reasons: dict[str, Counter[str]] = {
        "loss": Counter(),
        "repair": Counter(),
        "reduction": Counter(),
    }
    for row in tables.read_rows("findings", ["action", "reason"], root=root):
        reasons[row["action"]][row["reason"]] += 1
    lines = [f"{action}: {_listed(counts)}" for action, counts in reasons.items()]
    if not scores:
        hours = (
            sum(row["seconds"] for row in tables.read_rows("pieces", ["seconds"], root=root)) / 3600
        )
        return [f"{tables.count_rows('pieces', root=root):,} pieces, {hours:.2f} h", lines[0]]
    return [f"{len(scores):,} scores, {read:,} bars read, {lost:,} lost", *lines]


def _tempo(root: Path) -> list[str]:
    return [f"markings by origin: {_listed(_counted(root, 'markings', 'origin'))}"]


def _fragment(root: Path) -> list[str]:
    unused = _listed(_counted(root, "unused", "reason", "bars"))
    return [f"fragments: {_by_split(root, 'fragments')}", f"bars unused: {unused}"]


def _augment(root: Path) -> list[str]:
    counts = (
        f"{tables.count_rows(name, root=root):,} {name}" for name in ("performances", "samples")
    )
    return [", ".join(counts)]


def _synthesize(root: Path) -> list[str]:
    samples = _counted(root, "takes", "sample_rate", "samples")
    hours = sum(count / int(rate) for rate, count in samples.items()) / 3600
    takes, notes = (tables.count_rows(name, root=root) for name in ("takes", "notes"))
    return [f"{takes:,} takes, {hours:.2f} h, {notes:,} notes"]


def _features(root: Path) -> list[str]:
    return [
        f"{len(_counted(root, 'index', 'shard')):,} shards; samples: {_by_split(root, 'index')}"
    ]


def _train(root: Path) -> list[str]:
    last = json.loads((root / CURVES / "metrics.json").read_bytes())
    name = next(name for name in _HEADLINES if f"validation_{name}" in last)
    shown = name.replace("_", " ").upper()
    return [f"{last['step']:,} steps, last validation {shown} {last[f'validation_{name}']:.2f}"]


def _export(root: Path) -> list[str]:
    card = json.loads((root / MODEL / "card.json").read_bytes())
    return [
        f"{card['system']}, {card['parameters']:,} parameters, from step {card['best']['step']:,}"
    ]


def _evaluate(root: Path) -> list[str]:
    metrics = json.loads((root / METRICS).read_bytes())
    return [
        f"{split}: "
        + ", ".join(
            f"{name} {metrics[split][name]}" for name in _HEADLINES if name in metrics[split]
        )
        for split in ("test", "validation")
    ]


_STAGES: dict[str, tuple[Callable[[Path], list[str]], Path]] = {
    "source": (_source, DATA / "source"),
    "clean": (_clean, DATA / "clean"),
    "tempo": (_tempo, DATA / "tempo"),
    "fragment": (_fragment, DATA / "fragment"),
    "augment": (_augment, DATA / "augment"),
    "synthesize": (_synthesize, DATA / "synthesize"),
    "features": (_features, DATA / "features"),
    "train": (_train, CHECKPOINT),
    "export": (_export, MODEL),
    "evaluate": (_evaluate, TABLES["predictions"][1]),
    "report": (lambda root: [str(root / REPORT)], REPORT),
}
