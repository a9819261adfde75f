"""Train the small network by which a notator judges the scale of its values from the rhythm."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from kernscribe.performance import label_to_parts
from kernscribe.project.storage.tables import Record
from kernscribe.tokenisers.timed.onsets import Floats, HeardNote, Onsets
from kernscribe.tokenisers.timed.scales import scale_tempos, scale_traits

_SAMPLES_A_SCORE = 64
"""A score gives at most this many samples, evenly spaced, since all of them share its tempo."""
_UNITS = 32
_EPOCHS = 6
_BATCH_SIZE = 64
_LEARNING_RATE = 0.01
_WEIGHT_DECAY = 0.3
_DROPOUT = 0.3
"""This share of a sample's traits is hidden, at all of its scales alike."""


def _examples(rows: Iterable[Record]) -> Iterator[tuple[Floats, int]]:
    """Yield a sample's traits at each scale, and the index of its own scale."""
    for _, group in groupby(rows, itemgetter("score")):
        own = list(group)
        for row in own[:: -(-len(own) // _SAMPLES_A_SCORE)]:
            parts = [[HeardNote(*n[:3]) for n in notes] for notes in label_to_parts(row["notes"])]
            if any(parts):
                tempo = max(1, float(np.median(row["tempos"])))
                tempos = scale_tempos(tempo)
                traits = scale_traits(Onsets.of_parts(parts), tempos).astype(np.float32)
                yield traits, int(np.abs(np.log(tempos / tempo)).argmin())


def fit_scale_weights(rows: Iterable[Record]) -> tuple[float, ...]:
    """Return weights for `scale_scores`, under which the samples' own scales score highest."""
    traits, answers = (torch.from_numpy(np.array(x)) for x in zip(*_examples(rows), strict=True))
    torch.manual_seed(0)
    hidden, output = nn.Linear(traits.shape[2], _UNITS), nn.Linear(_UNITS, 1, bias=False)
    weights = [hidden.weight, hidden.bias, output.weight]
    optimizer = torch.optim.AdamW(weights, weight_decay=_WEIGHT_DECAY)
    batches = torch.cat([torch.randperm(len(traits)) for _ in range(_EPOCHS)]).split(_BATCH_SIZE)
    for step, batch in enumerate(batches):
        optimizer.param_groups[0]["lr"] = _LEARNING_RATE * (1 - step / len(batches))
        shown = functional.dropout(torch.ones_like(traits[batch, :1]), _DROPOUT)
        scores = output(hidden(traits[batch] * shown).relu())[..., 0]
        optimizer.zero_grad()
        torch.autograd.backward(functional.cross_entropy(scores, answers[batch]))
        optimizer.step()
    table = torch.column_stack([hidden.weight, hidden.bias, output.weight[0]])
    return tuple(round(value, 4) for value in table.flatten().tolist())
