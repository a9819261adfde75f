"""``python -m model.package``: make the exported model one of those that come with kernscribe."""

import json

from kernscribe.errors import KernscribeError
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.project.storage.layout import METRICS, MODEL, damaged_file_error
from kernscribe.transcription.model_folder import (
    CARD,
    GRAPH,
    PACKAGED,
    PACKAGED_NOTES,
    TrainedModel,
)

MAX_BYTES = 10_000_000
"""All the packaged graphs together may have at most this many bytes."""
_FOLDERS = {"rows": PACKAGED, "notes": PACKAGED_NOTES}
"""Where each system's model goes."""


def main() -> None:
    card, graph = TrainedModel(MODEL).card, (MODEL / GRAPH).read_bytes()
    if not (folder := _FOLDERS.get(card["system"])):
        raise KernscribeError(f"only {' and '.join(_FOLDERS)} are packaged, not {card['system']}")
    others = (path for path in PACKAGED.rglob("*.onnx") if path != folder / GRAPH)
    if (size := len(graph) + sum(path.stat().st_size for path in others)) > MAX_BYTES:
        raise KernscribeError(f"the graphs would have {size:,} bytes, of {MAX_BYTES:,} at most")
    if not METRICS.exists():
        raise damaged_file_error(METRICS, "evaluate", "")
    metrics = json.loads(METRICS.read_bytes())
    scores = {
        split: {
            name: value for name, value in metrics[split].items() if not isinstance(value, dict)
        }
        for split in ("validation", "test")
    }
    if folder == PACKAGED:  # Most of what this network learns from is in 4/4.
        card["check_meter"] = True
    atomic.write_bytes(folder / GRAPH, graph)
    atomic.write_json(folder / CARD, card | {"scores": scores, "terms": "see README.md"})
    print(f"wrote {folder}; bring its README.md up to date")


if __name__ == "__main__":
    run(main)
