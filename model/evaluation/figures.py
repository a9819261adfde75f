"""The evaluator's pictures, which DVC shows as plots and the report embeds."""

from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.special import entr

from kernscribe.io import atomic
from kernscribe.performance import KEYS, LOWEST_KEY
from kernscribe.phones import CLASSES


def save_figure(figure: Figure, path: Path) -> None:
    with atomic.replacing(path) as partial:
        figure.savefig(partial, format="png", dpi=110, metadata={"Software": None})


def kinds_figure(kinds: dict[str, float]) -> Figure:
    figure = Figure(figsize=(10, 0.8 + 0.3 * len(kinds)), layout="constrained")
    axes = figure.subplots()
    names = sorted(kinds, key=kinds.__getitem__)
    axes.bar_label(axes.barh(names, [kinds[name] for name in names]), fmt="%.2f", padding=3)
    axes.margins(x=0.08)
    axes.set_xlabel("test errors, for each 100 of the reference")
    return figure


def pitch_figure(f1: dict[int, float]) -> Figure:
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.bar(list(f1), list(f1.values()))
    axes.set(xlabel="MIDI pitch", ylabel="test F1", ylim=(0, 1))
    axes.set_xlim(LOWEST_KEY - 1, LOWEST_KEY + KEYS)
    return figure


def confusion_figure(kinds: Counter[tuple[str, str]], pitches: Counter[tuple[int, int]]) -> Figure:
    """Plot the confusions of kinds of token and of pitches, each keyed by (reference,
    prediction)."""
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    names = sorted({name for pair in kinds for name in pair})
    counts = np.array([[kinds[true, predicted] for predicted in names] for true in names])
    left.imshow(counts / counts.sum(axis=1, keepdims=True).clip(1), cmap="Blues", vmin=0, vmax=2)
    for (row, column), count in np.ndenumerate(counts):
        left.text(column, row, f"{count:,}", ha="center", va="center", fontsize=9)
    left.set_xticks(range(len(names)), names, fontsize=8)
    left.set_yticks(range(len(names)), names, fontsize=8)
    left.set(title="Kinds of token", xlabel="prediction", ylabel="reference")
    keys = range(LOWEST_KEY, LOWEST_KEY + KEYS)
    matrix = np.array([[pitches[true, predicted] for predicted in keys] for true in keys])
    edges = (keys.start - 0.5, keys.stop - 0.5)
    norm = LogNorm(1, max(10, matrix.max()))
    image = right.imshow(matrix, origin="lower", norm=norm, extent=(*edges, *edges))
    right.set(title="MIDI pitches", xlabel="prediction", ylabel="reference")
    figure.colorbar(image, label="tokens")
    return figure


def phone_figure(pairs: Counter[tuple[int | None, int | None]]) -> Figure:
    """Plot the confusions of classes of phone, keyed by (reference, prediction). None is a gap."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    axes = figure.subplots()
    tokens, names = [*range(len(CLASSES)), None], [*CLASSES, "(none)"]
    matrix = np.array([[pairs[true, predicted] for predicted in tokens] for true in tokens])
    image = axes.imshow(matrix, cmap="Blues", norm=LogNorm(0.5, max(10, matrix.max())))
    axes.set_xticks(range(len(names)), names, fontsize=8, rotation=90)
    axes.set_yticks(range(len(names)), names, fontsize=8)
    axes.set(title="Phones in the test split", xlabel="prediction", ylabel="reference")
    figure.colorbar(image, label="phones")
    return figure


def attention_figure(attention: NDArray[np.float32], frame_rate: float) -> Figure:
    """Plot one segment's attention, (tokens, frames), with its peak and its entropy."""
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    weights, peaks, entropy = figure.subplots(1, 3, sharex=True)
    tokens, frames = attention.shape
    extent = (0, tokens, 0, frames / frame_rate)
    weights.imshow(attention.T, origin="lower", aspect="auto", extent=extent, cmap="Greys", vmin=0)
    weights.set(title="Attention in a test segment", xlabel="token", ylabel="seconds")
    peaks.plot(attention.argmax(axis=1) / frame_rate, linewidth=0.8)
    peaks.set(title="Its peak", xlabel="token", ylim=extent[2:])
    entropy.plot(entr(attention).sum(axis=1) / np.log(max(2, frames)), linewidth=0.6)
    entropy.set(title="Its normalised entropy", xlabel="token", ylim=(0, 1))
    return figure
