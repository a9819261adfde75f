"""``python -m model.package``: make the exported model the one that comes with kernscribe."""

import json

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.project.storage.layout import METRICS, MODEL, damaged_file_error
from kernscribe.transcription.model_folder import CARD, GRAPH, PACKAGED, TrainedModel

MAX_BYTES = 10_000_000
"""The packaged graph may have at most this many bytes."""
_SCORES = ("wer", "cer", "ser", "wer_notes", "mv2h", "valid", "samples", "works")


def main() -> None:
    card, graph = TrainedModel(MODEL).card, (MODEL / GRAPH).read_bytes()
    if len(graph) > MAX_BYTES:
        raise KernscribeError(f"{MODEL / GRAPH} has {len(graph):,} bytes, of {MAX_BYTES:,} at most")
    if not METRICS.exists():
        raise damaged_file_error(METRICS, "evaluate", "")
    metrics = json.loads(METRICS.read_bytes())
    scores = {split: {k: metrics[split][k] for k in _SCORES} for split in ("validation", "test")}
    atomic.write_bytes(PACKAGED / GRAPH, graph)
    atomic.write_json(PACKAGED / CARD, card | {"scores": scores, "terms": "see README.md"})
    print(f"wrote {PACKAGED}; bring its README.md up to date")


if __name__ == "__main__":
    run(main)
