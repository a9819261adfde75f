"""``make bench``: measure each pair on the default corpus, and write ``results/bench.json``."""

import json

from benchmarks import data, training
from benchmarks.project import machine, run_module, scratch_project, set_params
from kernscribe.running import run
from kernscribe.storage import atomic
from kernscribe.storage.layout import RESULTS

BASELINE_FRAGMENTS = 150


def main() -> None:
    with scratch_project():
        set_params({"train.device": "cpu"})
        print("converting and cleaning music21's chorales")
        for stage in ("locate", "source", "clean"):
            run_module(f"pipeline.{stage}")
        print("timing the data stages, then one fluidsynth process a fragment")
        ours, baseline = data.ours(), data.baseline(BASELINE_FRAGMENTS)
        print("timing rows, then roman2019")
        rows = training.measure("rows", 60, "auto")
        float32 = training.measure("rows", 30, "32-true", count_flops=True)
        paper = training.measure("roman2019", 6, "auto")
        matmul = training.matmul_flops()
    flops = float32.flops * rows.audio_seconds_a_second / float32.audio_seconds_a_second
    results = {
        "data_speedup": round(ours / baseline, 1),
        "train_speedup": round(rows.audio_seconds_a_second / paper.audio_seconds_a_second, 1),
        "train_efficiency": round(100 * flops / max(matmul.values()), 1),
        "train_efficiency_float32": round(100 * float32.flops / max(matmul.values()), 1),
        "loader_wait": round(100 * rows.loader_wait, 2),
        "fragments_a_second": {"ours": round(ours, 1), "baseline": round(baseline, 1)},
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
