"""Choose a decoder's options on the validation split."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kernscribe.features.level import level
from kernscribe.metrics import ratios
from kernscribe.project.params import Params
from kernscribe.project.storage import index
from kernscribe.transcription.model_folder import TrainedModel
from model.evaluation.decoded import decode_and_score

SAMPLES = 64
"""Each value is tried on at most this many validation samples, evenly spaced."""

Candidates = dict[str, list[Any]]


def read_candidates(params: Params, options: type[Any]) -> Candidates:
    """Return the values to try for each key of the system's ``decoding``: a number, or a list."""
    kind = dict[str, float | Annotated[list[float], Field(min_length=1)]]
    section = f"systems.{params.system}.decoding"
    candidates: Candidates = {}
    for name, given in params.of_system("decoding", kind).items():
        values = given if isinstance(given, list) else [given]
        checked = (params.validated(section, {name: value}, options) for value in values)
        candidates[name] = [getattr(each, name) for each in checked]
    return candidates


def tune(model: TrainedModel, candidates: Candidates) -> dict[str, Any]:
    """Return the card's ``decoding``, its ``level``, and its ``tuning``: each trial's score.

    The search starts from each option's first value, and changes one option at a time.
    """
    tokeniser, rate = model.note_tokeniser, model.frame_rate
    metric, sign = ("per", -1) if tokeniser.is_speech else (tokeniser.headline, 1)
    samples, peaks = [], []
    for row in index.read_evenly("validation", SAMPLES):
        spectrogram = index.read_spectrogram(row, model.features.bins)
        samples.append((model.log_probs(spectrogram), index.as_segment(row)["label"]))
        peaks.append(10 ** spectrogram.max(axis=1).astype(np.float32))
    trials: list[dict[str, Any]] = []

    def score(values: dict[str, Any]) -> float:
        options = tokeniser.Options(**values)
        scores = (
            decode_and_score(tokeniser, outputs, label, rate, options, model.run_decoder).scores
            for outputs, label in samples
        )
        result = round(ratios.values(ratios.summed(scores))[metric], 4)
        trials.append({**values, metric: result})
        return sign * result

    chosen = {name: values[0] for name, values in candidates.items()}
    best = score(chosen)
    for name, values in candidates.items():
        for value in values[1:]:
            if (result := score(chosen | {name: value})) > best:
                chosen[name], best = value, result
    return {"decoding": chosen, "tuning": trials, "level": level(np.concatenate(peaks))}
