"""``python -m model.accents``: remake the packaged accent network and statistics.

The pipeline, run as a process of its own, fetches the scores and performs passages of them.
"""

import argparse
import subprocess
import sys

import torch

from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.notation.rhythm.accents import NETWORK
from kernscribe.notation.statistics import STATISTICS
from kernscribe.project.storage.layout import work_path
from model.accents.examples import read_examples
from model.accents.network import Network
from model.accents.training import train
from model.export import graph_to_onnx
from model.systems import Graph


def network_to_onnx(network: Network) -> bytes:
    chords, inputs = {1: "chords"}, {"features": torch.zeros(1, 32, network.features)}
    outputs = {"spans": chords, "downbeats": chords, "notations": {1: "strides"}}
    return graph_to_onnx(Graph(network, inputs, [*outputs], {"features": chords, **outputs}))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m model.accents")
    parser.add_argument("--passages", type=int, default=12000)
    parser.add_argument("--steps", type=int, default=2500)
    arguments, folder = parser.parse_args(), work_path("accents")
    command = ["pipeline.accents", str(folder), f"--passages={arguments.passages}"]
    if status := subprocess.run([sys.executable, "-m", *command], check=False).returncode:
        return status
    torch.set_num_threads(1)
    network = train(read_examples(folder / "passages.npz"), arguments.steps)
    atomic.write_bytes(NETWORK, network_to_onnx(network))
    atomic.write_bytes(STATISTICS, (folder / "statistics.json").read_bytes())
    return 0


if __name__ == "__main__":
    run(main)
