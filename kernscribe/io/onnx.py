"""The one place where ONNX Runtime is loaded, so that its telemetry is always off.

Its official builds otherwise send usage events and store a device id. The variable that stops both
is read once, as the library is imported.
"""

import os
from pathlib import Path
from typing import Any

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

onnxruntime.disable_telemetry_events()  # Windows builds do not read the variable.


def load_graph(path: Path, threads: int) -> Any:
    """Return an inference session on the CPU, with `threads` threads (0 for one a core)."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])


def quantise_graph(source: Path, target: Path) -> None:
    """Store a graph's matrices in 7 of 8 bits, with which no x86 processor's sums can overflow."""
    from onnxruntime.quantization import quantize_dynamic  # It needs the train extra's onnx.

    quantize_dynamic(source, target, ["MatMul", "LSTM"], per_channel=True, reduce_range=True)
