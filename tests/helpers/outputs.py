"""What a perfect ``rows`` network would output."""

import numpy as np

from kernscribe.io.kern.rows import layers_to_rows
from kernscribe.io.playback import bar_clocks
from kernscribe.tokenisers.scores.rows import BLANK, ROW, Tokeniser
from tests.helpers.scores import random_score, score_to_target

FRAME_RATE = 21.5


def tokeniser_for(score):
    """Return a tokeniser that knows the score, and plenty else."""
    others = [random_score(seed, voices=score.voice_count) for seed in range(8)]
    return Tokeniser.fit(map(score_to_target, [*others, score]))


def row_frames(score, hold=1):
    frames = []
    for bar, clock in zip(score.bars, bar_clocks(score, hold=hold), strict=True):
        rows = layers_to_rows([voice[0] for voice in bar.voices])
        frames += [round(clock(row.offset) * FRAME_RATE) for row in rows]
    for index in range(1, len(frames)):
        frames[index] = max(frames[index], frames[index - 1] + 1)
    return frames, max(frames[-1] + 1, round(clock.end * FRAME_RATE))


def perfect_output(tokeniser, score, hold=1):
    frames, length = row_frames(score, hold)
    log_probs = np.full((length, tokeniser.classes), -10, np.float32)
    log_probs[:, BLANK] = 0
    for frame, classes in zip(
        frames, tokeniser.encode(score_to_target(score))[:, :-1], strict=True
    ):
        log_probs[frame, classes[classes >= 0]] = 0
        log_probs[frame, [BLANK, ROW]] = -10, 0
    return log_probs
