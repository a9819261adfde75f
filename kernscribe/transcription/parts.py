"""Keep the voices and bars in which something is played."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from kernscribe.cleaning.ties import mend_ties
from kernscribe.score import ZERO, Bar, Score
from kernscribe.tokenisers import LogProbs, ScoreTokeniser
from kernscribe.tokenisers.scores import rows

_FEWEST_NOTES = 8
"""A voice with this many confident notes is always decoded."""
_LEAST_SHARE = 0.2
"""A voice that sounds for less than this share of the busiest voice's time is taken for an echo."""
_STEADY_BARS = 8
"""Such a voice is kept after all if it fills most of this many consecutive bars."""


def without_unheard_voices(
    tokeniser: ScoreTokeniser, log_probs: LogProbs
) -> tuple[ScoreTokeniser, LogProbs]:
    """Remove from a network's output the voices that have almost no confident note.

    The rests of each would repeat the same guess at the barlines, and together outvote a soloist.
    """
    if not isinstance(tokeniser, rows.Tokeniser):
        return tokeniser, log_probs
    is_row = log_probs[:, rows.ROW] > np.log(0.2)
    notes = (tokeniser.heads["kind"].of(log_probs)[is_row, :, rows.NOTE] > np.log(0.5)).sum(axis=0)
    active = np.flatnonzero(notes >= min(_FEWEST_NOTES, notes.max() * _LEAST_SHARE)).tolist()
    if len(active) == tokeniser.voices:
        return tokeniser, log_probs
    columns = [
        head.start + copy * head.size + np.arange(head.size)
        for name, head in tokeniser.heads.items()
        for copy in (active if name in rows.VOICE_HEADS else [0])
    ]
    return replace(tokeniser, voices=len(active)), log_probs[:, np.concatenate(columns)]


def sounding_parts(score: Score, most: int | None) -> Score | None:
    """Return a score with `most` voices at most, or by default with all that are played.

    Where a voice that is left out plays a bar in which a kept one rests, that one takes it over.
    The result is None if there is no note at all.
    """
    sounding = np.array(
        [
            [
                float(sum(e.duration for e in voice[0] if e.notes) / bar.length)
                for voice in bar.voices
            ]
            for bar in score.bars
        ]
    )  # (bars, voices)
    totals = sounding.sum(axis=0)
    if not totals.any():
        return None
    busiest = [int(voice) for voice in np.argsort(-totals, kind="stable") if totals[voice]]
    kept = sorted(busiest[:most] if most else [v for v in busiest if _is_played(sounding, v)])
    bars = [_merged_voices(bar, row, kept) for bar, row in zip(score.bars, sounding, strict=True)]
    first, last = np.flatnonzero(sounding.any(axis=1))[[0, -1]].tolist()
    bars = bars[first : last + 1]
    bars[0] = replace(bars[0], markings=score.bars[0].markings)
    if first:
        bars = [replace(bar, number=number) for number, bar in enumerate(bars, 1)]
    skipped = sum((bar.length for bar in score.bars[:first]), ZERO)
    length = sum((bar.length for bar in bars), ZERO)
    times = ((place - skipped, second) for place, second in score.times)
    return Score(tuple(mend_ties(bars)), times=tuple(t for t in times if 0 <= t[0] <= length))


def _is_played(sounding: NDArray[np.float64], voice: int) -> bool:
    steadiest = np.convolve(sounding[:, voice], np.ones(_STEADY_BARS) / _STEADY_BARS).max()
    return bool(
        sounding[:, voice].sum() >= _LEAST_SHARE * sounding.sum(axis=0).max() or steadiest > 0.7
    )


def _merged_voices(bar: Bar, sounding: NDArray[np.float64], kept: list[int]) -> Bar:
    """Return a bar's `kept` voices, with each resting one replaced by a dropped one that plays."""
    sources = list(kept)
    for voice in np.argsort(-sounding, kind="stable").tolist():
        resting = [place for place, source in enumerate(sources) if not sounding[source]]
        if voice not in kept and sounding[voice] and resting:
            sources[min(resting, key=lambda place: abs(kept[place] - voice))] = voice
    return replace(bar, voices=tuple(bar.voices[source] for source in sources))
