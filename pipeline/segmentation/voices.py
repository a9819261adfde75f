"""Fit a score's voices to the fixed number that a corpus's samples have."""

from kernscribe.score import Score

_SPARSE = 0.25
"""A surplus voice that sounds in less than this share of the bars is a double stop, not a part."""


def choose_voices(score: Score, counts: range) -> list[int | None] | None:
    """Return the voices to use, or None if the score is for another ensemble.

    The result is as long as the highest of `counts`, with None for each silent voice at the bottom.
    """
    count = counts[-1]
    if score.voice_count < counts[0]:
        return None
    sounding = [
        sum(any(event.notes for event in bar.voices[voice][0]) for bar in score.bars)
        for voice in range(score.voice_count)
    ]
    ranked = sorted(range(score.voice_count), key=lambda voice: -sounding[voice])
    if any(sounding[voice] >= _SPARSE * len(score.bars) for voice in ranked[count:]):
        return None
    return pad_voices(sorted(ranked[:count]), count)


def pad_voices(voices: list[int], count: int) -> list[int | None]:
    """Return `count` voices, lowest first: None for each silent one, and then `voices`."""
    return [*[None] * (count - len(voices)), *voices]
