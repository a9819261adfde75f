"""The features and targets of the passages that `python -m pipeline.accents` performs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from kernscribe.io.progress import progress_bar
from kernscribe.notation.rhythm.accent_features import accent_features
from kernscribe.notation.rhythm.accents import METERS, quarter_to_class, span_to_class
from kernscribe.notation.rhythm.chords import group_chords
from kernscribe.performance import PlayedNote
from kernscribe.score import Meter


class Examples(NamedTuple):
    """Every passage's chords, end to end. Spans and quarters are fractional class numbers."""

    features: Tensor
    spans: Tensor
    downbeats: Tensor
    meters: Tensor
    quarters: Tensor


def read_examples(path: Path) -> Examples:
    with np.load(path) as file:
        passages = np.split(file["notes"], file["sizes"].cumsum()[:-1])
        meters = [Meter(*each) for each in file["meters"].tolist()]
        quarters = file["quarters"].tolist()
    features, targets = [], []
    for notes, meter, quarter in zip(
        progress_bar(passages, "features"), meters, quarters, strict=True
    ):
        chords = group_chords([PlayedNote(*note) for note in notes[:, :3].tolist()])
        spans = np.maximum.reduceat(notes[:, 3], chords.firsts)
        columns = np.broadcast_arrays(
            span_to_class(spans.clip(1e-3) * quarter),
            spans >= float(meter.length),
            METERS.index(meter) if meter in METERS else len(METERS),
            quarter_to_class(quarter),
        )
        features.append(torch.from_numpy(accent_features(chords)).half())
        targets.append(torch.from_numpy(np.array(columns, np.float32)))
    return Examples(torch.cat(features), *torch.cat(targets, dim=1))
