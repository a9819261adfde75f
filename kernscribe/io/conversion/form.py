"""Turn repeat signs, endings and named sections into Humdrum's labels and expansion lists."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from kernscribe.io.conversion.measures import Signs

MAX_PLAYS = 100
"""The most times that one section is played."""
MAX_PLAYED_SPANS = 10_000
"""The most passages that a movement may have once its repeats are unfolded."""


def parse_passes(text: str) -> frozenset[int]:
    """Return the passes that an ending's label names, such as ``1, 3`` or ``1-3``."""
    spans = re.findall(r"([0-9]+)\.?(?:\s*-\s*([0-9]+))?", text[:100])
    return frozenset(
        number
        for first, last in spans
        for number in range(max(1, int(first)), min(int(last or first), MAX_PLAYS) + 1)
    )


class Form(NamedTuple):
    """The label of each measure that starts a span, and the spans with and without repeats."""

    labels: dict[int, str]
    played: list[str]
    skipped: list[str]


@dataclass
class _Repeat:
    """A passage and its endings. Each is named by the index of its first measure."""

    body: int | None
    section: str
    endings: list[tuple[int, frozenset[int]]] = field(default_factory=list)
    plays: int = 0

    @property
    def spans(self) -> list[int]:
        """The passage and its endings, as they are written."""
        return [start for start in (self.body, *dict(self.endings)) if start is not None]

    @property
    def is_rondo(self) -> bool:
        """Whether one of three or more endings is an episode, longer than the passage itself."""
        sizes = [stop - start for start, stop in pairwise(self.spans)]
        return len(self.endings) > 2 and max(sizes[1:]) > sizes[0]

    def passes(self) -> list[list[int]]:
        """Return the spans of each pass. Without a repeat sign, all endings are played in turn."""
        body = [] if self.body is None else [self.body]
        if not self.plays:
            return [self.spans]
        count = max([self.plays, *(max(passes) for _, passes in self.endings)])
        return [
            body + [start for start, passes in self.endings if number in passes]
            for number in range(1, count + 1)
        ]


def find_form(signs: list[Signs], sections: list[str]) -> Form:
    """Return the form of a movement whose measures have these `signs`.

    `sections` is the order of the named sections, or empty if they are played as written.
    """
    repeats = _repeats(signs)
    starts = [start for repeat in repeats for start in repeat.spans]
    labels = {start: f"S{number}" for number, start in enumerate(starts, 1)}
    by_section: dict[str, list[str]] = {}
    played, skipped = [], []
    for repeat in repeats:
        passes = [[labels[start] for start in spans] for spans in repeat.passes()]
        unfolded = [label for spans in passes for label in spans]
        by_section.setdefault(repeat.section, []).extend(unfolded)
        played += unfolded
        kept = [labels[start] for start in repeat.spans] if repeat.is_rondo else passes[-1]
        skipped += kept
    if sections and all(section in by_section for section in sections):
        played = [label for section in ("", *sections) for label in by_section.get(section, [])]
    return Form(labels, played, skipped)


def _repeats(signs: list[Signs]) -> list[_Repeat]:
    """Divide the measures into repeats. One with no opening sign starts after the one before."""
    repeats: list[_Repeat] = []
    is_open, section = False, ""
    for index, sign in enumerate(signs):
        section = sign.section or section
        is_new = not repeats or sign.starts_repeat or sign.may_start_repeat or bool(sign.section)
        if sign.ending:
            if is_new or not (
                _awaits(repeats[-1], sign.ending) and (is_open or repeats[-1].endings)
            ):
                repeats.append(_Repeat(None, section))
            repeats[-1].endings.append((index, sign.ending))
        elif is_new or not is_open:
            repeats.append(_Repeat(index, section))
        repeat = repeats[-1]
        repeat.plays = max(repeat.plays, sign.plays)
        # A first ending's bracket may stop early, but the ending runs on to its repeat sign.
        is_open = not sign.plays and not (sign.closes_ending and len(repeat.endings) > 1)
    return repeats


def _awaits(repeat: _Repeat, passes: frozenset[int]) -> bool:
    """Whether none of these passes has an ending yet."""
    return not any(passes & taken for _, taken in repeat.endings)
