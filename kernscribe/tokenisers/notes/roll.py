"""The piano rolls of Onsets and Frames (Hawthorne et al. 2018), and the notes in them.

A frame has a value for each key, or phone, in each of `PLANES`. A network gives the first three as
logits. ``since`` and ``until`` count the frames from a sounding note's onset, and to its offset.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from kernscribe.performance import PlayedNote
from kernscribe.tokenisers import LogProbs, Tokens
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser, Run

PLANES = ONSET, OFFSET, FRAME, VELOCITY, SINCE, UNTIL = range(6)
SCALE = 1000
"""Targets are stored as integers, which are this many times their values."""
REACH = 2
"""The planes ``since`` and ``until`` are capped at this many frames."""
_MAX_VELOCITY = 127


@dataclass(frozen=True, kw_only=True)
class RollOptions:
    """The probabilities above which a note starts, continues and ends."""

    onset_threshold: float = 0.5
    frame_threshold: float = 0.5
    offset_threshold: float = 0.5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value <= 1:
                raise ValueError(f"{name} must be above 0 and at most 1, not {value}")


@dataclass(frozen=True)
class Tokeniser(NoteTokeniser):
    Options = RollOptions
    headline = "mean_f1"
    alphabets = ("keys", "phones")

    @property
    def classes(self) -> int:
        return len(PLANES) * len(self.symbols)

    def targets(self, notes: Sequence[PlayedNote], frames: int, frame_rate: float) -> Tokens:
        roll = np.zeros((frames, len(PLANES), len(self.symbols)), np.float32)
        steps = np.arange(frames)
        for note in notes:
            key, onset, offset = note.midi - self.symbols[0], *(t * frame_rate for t in note[:2])
            first = min(frames - 1, round(onset))
            stop = max(first + 1, round(offset))
            if first >= 0:
                roll[first, ONSET, key] = 1
                roll[first, VELOCITY, key] = note.velocity / _MAX_VELOCITY
            if 0 <= stop < frames - 1:  # In the last frame, it is the segment that ends.
                roll[stop, OFFSET, key] = 1
            held = slice(max(0, first), max(0, stop))
            roll[held, FRAME, key] = 1
            roll[held, SINCE, key] = np.minimum(steps[held] - onset, REACH)
            roll[held, UNTIL, key] = np.minimum(offset - steps[held], REACH)
        return np.rint(SCALE * roll.reshape(frames, -1)).astype(np.int16)

    def decode(
        self, outputs: LogProbs, frame_rate: float, options: RollOptions, run: Run | None = None
    ) -> Decoded:
        """Start a note at each peak of ``onset``, and continue it while ``frame`` is high.

        The key's next onset or offset ends it too. A key that sounds in the first frame with no
        onset gives a note that began before the sample.
        """
        roll = outputs.reshape(len(outputs), len(PLANES), len(self.symbols))
        notes = []
        for key, symbol in enumerate(self.symbols):
            planes = roll[:, :, key].T.astype(np.float32)
            starts = _peaks(planes[ONSET], options.onset_threshold)
            silent = planes[FRAME] < logit(options.frame_threshold)
            ends = silent | starts | _peaks(planes[OFFSET], options.offset_threshold)
            stops = np.append(np.flatnonzero(ends), len(roll))
            carried = [-1] * bool(not ends[0] and not starts[:2].any())
            for first in [*carried, *np.flatnonzero(starts).tolist()]:
                last = int(stops[np.searchsorted(stops, first, "right")]) - 1
                onset = max(0, first - planes[SINCE, first].clip(-1, 1)) if first >= 0 else -1
                offset = max(onset + 0.25, last + planes[UNTIL, last].clip(-0.5, REACH))
                velocity = round(planes[VELOCITY, max(0, first)].clip(0.01, 1) * _MAX_VELOCITY)
                times = float(onset) / frame_rate, float(offset) / frame_rate
                notes.append(PlayedNote(*times, symbol, velocity))
        return Decoded(sorted(notes))


def _peaks(logits: LogProbs, threshold: float) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    """Return which frames are local maxima whose probability is above `threshold`."""
    around = np.concatenate([[-np.inf], logits, [-np.inf]])
    return (logits > logit(threshold)) & (logits > around[:-2]) & (logits >= around[2:])
