"""Give a score a metronome marking at its start and at each change of tempo."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from kernscribe.cleaning.tempo.words import TempoWords, split_words
from kernscribe.durations import Quarters
from kernscribe.score import ZERO, Marking, Score

Origin = Literal["marking", "words", "default", "override", "unrecognised", "unplaced"]

_JUMP = re.compile(r"\b(da capo|d c|dal segno|d s|segue|senza)\b")
_FIRST_TEMPO = re.compile(r"tempo (primo|i|imo)\b")
_A_TEMPO = re.compile(r"a tempo\b")
_MAX_DIRECTION_WORDS = 8
"""A direction of more words than this is an editor's remark, and sets no tempo."""


class Decision(NamedTuple):
    """A tempo and where it came from. `tempo` is None for words that set none.

    ``unrecognised`` is a heading with no known word. ``unplaced`` is a later tempo named in a
    heading, where the score does not show its place.
    """

    bar: int
    """An index into the score's bars."""
    offset: Quarters
    tempo: float | None
    origin: Origin
    words: str = ""
    entry: str = ""


def decide_tempos(score: Score, table: TempoWords, default: float) -> list[Decision]:
    """Return every tempo of a score, in order.

    Each ``*MM`` is kept, and elsewhere the words are looked up in `table`. If neither gives the
    opening tempo, it is `default`, in quarters a minute.
    """
    decisions = [
        Decision(index, marking.offset, marking.tempo, "marking")
        for index, bar in enumerate(score.bars)
        for marking in bar.markings
        if marking.tempo
    ]
    has_own = bool(decisions)
    # Words often stand on the pickup, and their marking on the bar after it.
    marked = {decision.bar + step for decision in decisions for step in (-1, 0)}
    if score.tempos[0] is None:
        marked.discard(0)
    later: list[Decision] = []
    placed: set[tuple[int, Quarters]] = set()
    for index, bar in enumerate(score.bars):
        for marking in bar.markings:
            if not marking.words or index in marked or (index, marking.offset) in placed:
                continue
            found = _from_words(index, marking, table, decisions)
            if found and found[0].tempo:
                placed.add((index, marking.offset))
            decisions += found[:1]
            later += found[1:]
    if not has_own:
        decisions += _place_later(score, later, decisions)
    if not any(d.tempo and not d.bar and not d.offset for d in decisions):
        decisions.append(Decision(0, ZERO, default, "default"))
    return sorted(decisions, key=lambda decision: (decision.bar, decision.offset))


def _from_words(
    index: int, marking: Marking, table: TempoWords, before: list[Decision]
) -> list[Decision]:
    words = split_words(marking.words)
    text = " ".join(words)
    if not marking.heading and (_JUMP.search(text) or len(words) > _MAX_DIRECTION_WORDS):
        return []
    here = Decision(index, marking.offset, None, "words", marking.words)
    if matches := table.matches(marking.words):
        return [here._replace(tempo=match.tempo, entry=match.entry) for match in matches]
    if _FIRST_TEMPO.match(text):
        first = min(
            (d for d in before if d.tempo and d.bar < index), default=None, key=lambda d: d[:2]
        )
        return [here._replace(tempo=first.tempo, entry="Tempo primo")] if first else []
    unknown = marking.heading and not _A_TEMPO.match(text)
    return [here._replace(origin="unrecognised")] if unknown else []


def _place_later(score: Score, later: list[Decision], decided: list[Decision]) -> list[Decision]:
    """Place the later tempos of ``Adagio---Allegro`` at the changes of meter, if these fit."""
    if not later:
        return []
    start = later[0].bar
    if any(decision.tempo and decision.bar > start for decision in decided):
        return []
    bars = score.bars
    changes = [i for i in range(start + 1, len(bars)) if bars[i].meter != bars[i - 1].meter]
    if len(changes) != len(later):
        return [decision._replace(tempo=None, origin="unplaced") for decision in later]
    return [d._replace(bar=bar, offset=ZERO) for d, bar in zip(later, changes, strict=True)]


def override_tempos(score: Score, tempos: Mapping[int, float]) -> list[Decision]:
    """Set tempos by bar number, in place of all others; the earliest also starts the score."""
    decisions = [
        Decision(0, ZERO, tempos.get(score.bars[0].number, tempos[min(tempos)]), "override")
    ]
    for index, bar in enumerate(score.bars):
        if index and bar.number in tempos:
            decisions.append(Decision(index, ZERO, tempos[bar.number], "override"))
    return decisions


def with_tempos(score: Score, decisions: list[Decision]) -> Score:
    """Return the score with these metronome markings, and no others."""
    added: defaultdict[int, list[Marking]] = defaultdict(list)
    for decision in decisions:
        if decision.tempo:
            added[decision.bar].append(Marking(decision.offset, decision.tempo))
    bars = []
    for index, bar in enumerate(score.bars):
        markings = [marking for marking in bar.markings if not marking.tempo] + added[index]
        bars.append(replace(bar, markings=tuple(sorted(markings, key=lambda m: m.offset))))
    return replace(score, bars=tuple(bars))
