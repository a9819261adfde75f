"""Run the network over overlapping windows, and join their outputs into one."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.process import usable_cores
from kernscribe.io.progress import Progress
from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.scores.symbols import BLANK
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.preprocessing import Preprocessed

WINDOW = 20.0
"""A window lasts about this many seconds."""
OVERLAP = 4.0
"""Windows overlap by this many seconds. They are joined in the middle half, where both have
context."""
_ALIGNMENT = 4
"""Windows start at multiples of this many frames, so that their output frames coincide."""
_MAX_THREADS = 4
"""At most this many windows are run at once."""
_NEVER = -30.0
"""This log-probability stands for 0, and fits in float16."""


def place_windows(
    frames: int, frame_rate: float, seconds: float = WINDOW, shared: float = OVERLAP
) -> list[range]:
    """Cover the frames with windows of about so many `seconds`, which overlap by `shared`."""
    overlap = _ALIGNMENT * math.ceil(shared * frame_rate / _ALIGNMENT)
    count = max(1, round((frames - overlap) / (seconds * frame_rate - overlap)))
    starts = [(frames - overlap) * n // count // _ALIGNMENT * _ALIGNMENT for n in range(count)]
    return [range(a, b + overlap) for a, b in pairwise(starts)] + [
        range(max(0, starts[-1]), frames)
    ]


def choose_join(before: LogProbs, after: LogProbs) -> int:
    """Return where to change from one output to the other, given the frames that they share.

    Two windows may emit one token a frame or two apart. So the join goes where neither emits
    anything nearby, and where both have emitted the same tokens so far.
    """
    emitted = 1 - np.exp(np.stack([before[:, BLANK], after[:, BLANK]]).astype(np.float64))
    near = np.convolve(emitted.sum(axis=0), [1, 3, 6, 6, 3, 1], "same")
    drift = np.concatenate([[0], np.cumsum(emitted[0] - emitted[1])[:-1]])
    middle = slice(len(near) // 4, max(1, len(near) * 3 // 4))
    cost = near[middle] + 6 * np.abs(drift[middle] - np.median(drift[middle]))
    return int(middle.start + cost.argmin())


def map_windows(
    run: Callable[[range], LogProbs], windows: list[range], progress: Progress
) -> Iterator[tuple[range, LogProbs]]:
    """Yield each window with its output, in order, while several threads run the next ones."""
    threads = min(_MAX_THREADS, usable_cores())
    with ThreadPoolExecutor(threads) as pool:
        # A few at a time, so that outputs do not pile up ahead of the joining.
        batches = (windows[n : n + 8 * threads] for n in range(0, len(windows), 8 * threads))
        outputs = (output for batch in batches for output in pool.map(run, batch))
        yield from zip(progress(windows, "listening"), outputs, strict=True)


def run_in_windows(
    model: TrainedModel, recording: Preprocessed, progress: Progress
) -> NDArray[np.float16]:
    """Return the network's output for a whole recording. In long silences it is the blank."""
    ratio = model.frame_rate / model.features.frame_rate
    windows = place_windows(len(recording.spectrogram), model.features.frame_rate)
    joined = np.zeros(
        (math.ceil(len(recording.spectrogram) * ratio), model.tokeniser.classes), np.float16
    )

    def run(window: range) -> LogProbs:
        return model.log_probs(recording.spectrogram[window.start : window.stop])

    done = 0
    for window, output in map_windows(run, windows, progress):
        start = round(window.start * ratio)
        output = np.maximum(output[: len(joined) - start], _NEVER)
        join = choose_join(joined[start:done], output[: done - start]) if done else 0
        done = start + len(output)
        joined[start + join : done] = output[join:]
    frames = (np.arange(done) / ratio).astype(int).clip(max=len(recording.silent) - 1)
    silent = np.flatnonzero(recording.silent[frames])
    joined[silent], joined[silent, BLANK] = _NEVER, 0
    return joined[:done]
