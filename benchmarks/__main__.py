"""``make bench``: measure each pair on music21's scores, and write ``results/bench.json``."""

import json
import tempfile
from pathlib import Path

from benchmarks import busy, data, training
from benchmarks.project import machine, run_module, scratch_project, set_params
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.project.storage.layout import DATA, RESULTS

BASELINE_FRAGMENTS = 120
"""The baseline of the data stages is timed on this many fragments."""
CORPORA = {
    # The paper cuts fragments at a stride of one bar from quartets, so these give the headline.
    "quartets": [
        {"name": "beethoven", "music21": "beethoven/opus18no1/*.krn"},
        {"name": "haydn", "music21": "haydn/*/*.mxl"},
        {"name": "mozart", "music21": "mozart/k[148]*/*.mxl"},
    ],
    "chorales": [{"name": "bach", "music21": "bach/bwv[34]??.mxl"}],
}


def measure_data(corpus: str) -> dict[str, float]:
    print(f"{corpus}: timing the data stages, then one fluidsynth process a fragment", flush=True)
    section = f"corpora.{corpus}"
    set_params({"corpus": corpus, f"{section}.sources": CORPORA[corpus]})
    if corpus == "quartets":
        set_params({f"{section}.works": "file"})  # Seven works are too few to split.
    for stage in ("locate", "source", "clean"):
        run_module(f"pipeline.{stage}")
    shards = DATA / "features/shards"
    with tempfile.TemporaryDirectory(dir=DATA) as scratch:
        reusing = data.ours(reuse_notes=True)
        from_reused_notes = shards.rename(Path(scratch, "shards"))
        ours = data.ours(reuse_notes=False)
        decibels = data.decibels_apart(shards, from_reused_notes)
    baseline = data.baseline(BASELINE_FRAGMENTS)
    rates = {
        "ours": ours,
        "ours_reusing_notes": reusing,
        "baseline": baseline,
        "speedup": ours / baseline,
        "speedup_reusing_notes": reusing / baseline,
    }
    rounded = {name: round(value, 1) for name, value in rates.items()}
    return rounded | {"reusing_notes_decibels_apart": round(decibels, 2)}


def main() -> None:
    with scratch_project():
        fragments = {corpus: measure_data(corpus) for corpus in CORPORA}
        print("chorales: timing rows, alone and beside a busy process, then roman2019", flush=True)
        set_params({"train.device": "cpu"})
        rows = training.measure("rows", 60, "auto")
        float32 = training.measure("rows", 30, "32-true", count_flops=True)
        matmul = training.matmul_flops()
        beside_busy = busy.measure()
        paper = training.measure("roman2019", 5, "auto")
    flops = float32.flops * rows.audio_seconds_a_second / float32.audio_seconds_a_second
    results = {
        "data_speedup": fragments["quartets"]["speedup"],
        "data_speedup_reusing_notes": fragments["quartets"]["speedup_reusing_notes"],
        "train_speedup": round(rows.audio_seconds_a_second / paper.audio_seconds_a_second, 1),
        "train_efficiency": round(100 * flops / max(matmul.values()), 1),
        "train_efficiency_float32": round(100 * float32.flops / max(matmul.values()), 1),
        "loader_wait": round(100 * rows.loader_wait, 2),
        **beside_busy,
        "fragments_a_second": fragments,
        "audio_seconds_trained_a_second": {
            "rows": round(rows.audio_seconds_a_second, 1),
            "rows_float32": round(float32.audio_seconds_a_second, 1),
            "roman2019": round(paper.audio_seconds_a_second, 1),
        },
        "gflops": {name: round(value / 1e9) for name, value in {"rows": flops, **matmul}.items()},
        "machine": machine() | {"precision": rows.precision},
    }
    atomic.write_json(RESULTS / "bench.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
