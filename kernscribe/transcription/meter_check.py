"""Check a decoded score's meter against its accents, for a model that learnt mostly 4/4."""

from collections.abc import Callable
from dataclasses import replace

from kernscribe.io.places import places_to_seconds
from kernscribe.io.playback import notes_in_quarters
from kernscribe.notation.hints import TEMPOS, Hints
from kernscribe.notation.rhythm.placement import estimate_rhythm
from kernscribe.performance import PlayedNote
from kernscribe.score import Score

_HYMN_FERMATAS = 0.25
"""A piece is a hymn if at least this share of its bars have a fermata."""
_LONE_HYMN_FERMATAS = 0.36
"""The same for one part alone, where the model also takes a song's long notes for fermatas."""
_SLOWEST_TRIPLE = 70
"""A triple meter that is found below this many quarters a minute is mostly a misreading."""
_OPENING_BARS = 32
"""The meter is checked on this many first bars."""


def in_checked_meter(decoder: Callable[[Hints], Score], hints: Hints) -> Score:
    """Return the decoder's score, in a triple meter if the accents of its notes call for one.

    A hymn is left as it is, because its fermatas would mislead the search for beats.
    """
    score = decoder(hints)
    if hints.meter or score.opening_meter.beats in (3, 6) or _is_hymn(score):
        return score
    opening = as_performance(replace(score, bars=score.bars[:_OPENING_BARS]))
    rhythm = estimate_rhythm(opening, hints)
    meter, tempo = rhythm.pulse.meter, hints.tempo or round(rhythm.tempo)
    if meter.beats % 3 or not _SLOWEST_TRIPLE <= tempo <= TEMPOS[1]:
        return score
    return decoder(replace(hints, meter=meter, tempo=tempo))


def _is_hymn(score: Score) -> bool:
    """Return whether a decoded score has as many fermatas as a hymn has."""
    with_fermata = sum(bar.has_fermata for bar in score.bars)
    least = _LONE_HYMN_FERMATAS if score.voice_count == 1 else _HYMN_FERMATAS
    return with_fermata >= least * len(score.bars)


def as_performance(score: Score) -> list[PlayedNote]:
    """Return a decoded score's notes in order, each at the second when it was heard."""
    written = notes_in_quarters(score)
    spans = places_to_seconds(score, [note[:2] for note in written]).tolist()
    pairs = zip(spans, written, strict=True)
    return sorted(
        PlayedNote(onset, max(offset, onset + 0.01), n.midi) for (onset, offset), n in pairs
    )
