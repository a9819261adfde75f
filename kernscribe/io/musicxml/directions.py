"""MusicXML's tempos, words, dynamics and repeat signs."""

import re
from itertools import pairwise
from xml.etree.ElementTree import Element

from kernscribe.io.conversion.form import parse_passes
from kernscribe.io.conversion.measures import QUARTER, Signs
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.io.musicxml.values import value_to_ticks
from kernscribe.io.text import plain_words

_FIGURE = re.compile(r"[0-9]{1,4}(?:[.,][0-9]{1,6})?")


def read_tempo(direction: Element) -> float | None:
    """Return the quarters a minute of a ``<direction>`` or a ``<sound>``, if it sets a tempo.

    The printed metronome marking comes before the playback tempo. A range gives its middle.
    """
    for metronome in direction.iter("metronome"):
        unit = value_to_ticks(
            metronome.findtext("beat-unit"), len(metronome.findall("beat-unit-dot"))
        )
        if tempo := _in_range(metronome.findtext("per-minute"), unit / QUARTER):
            return tempo
    return next(filter(None, (_in_range(s.get("tempo"), 1) for s in direction.iter("sound"))), None)


def _in_range(text: str | None, quarters: float) -> float | None:
    figures = [float(figure.replace(",", ".")) for figure in _FIGURE.findall((text or "")[:40])[:2]]
    tempo = round(quarters * sum(figures) / max(1, len(figures)), 2)
    return tempo if 1 <= tempo <= MAX_TEMPO else None


def read_words(direction: Element) -> str:
    """Return a direction's words. A change of font divides them among several elements."""
    return plain_words(" ".join(words.text or "" for words in direction.iter("words")))


def read_dynamics(parent: Element) -> list[str]:
    """Return the dynamics, such as ``mf`` or ``sfz``, in a direction or over a note."""
    return [
        (mark.text or "") if mark.tag == "other-dynamics" else mark.tag
        for dynamics in parent.iter("dynamics")
        for mark in dynamics
    ]


def read_signs(measures: list[list[Element]]) -> list[Signs]:
    """Return the repeat signs and endings of each measure, given its element in every part."""
    signs = [Signs() for _ in range(len(measures) + 1)]
    for index, elements in enumerate(measures):
        for barline in (barline for element in elements for barline in element.findall("barline")):
            # One barline is both the right of a measure and the left of the next.
            location = barline.get("location", "right")
            before = signs[index - (location == "left")]
            after = signs[index + (location == "right")]
            for repeat in barline.findall("repeat"):
                if repeat.get("direction") == "forward":
                    (after if "location" in barline.attrib else signs[index]).starts_repeat = True
                else:
                    before.plays = max({2, *parse_passes(repeat.get("times", ""))})
            for ending in barline.findall("ending"):
                if ending.get("type") == "start":
                    passes = parse_passes(ending.get("number", "")) or parse_passes(
                        ending.text or ""
                    )
                    signs[index].ending = signs[index].ending or passes
                else:
                    before.closes_ending = True
    _mark_first_endings(signs)
    return signs[:-1]


def _mark_first_endings(signs: list[Signs]) -> None:
    """Where a bracket stops before a second ending but never started, it is one measure long."""
    is_open = False
    for sign, following in pairwise(signs):
        if sign.closes_ending and not is_open and not sign.ending and 2 in following.ending:
            sign.ending = frozenset({1})
        is_open = (is_open or bool(sign.ending)) and not sign.closes_ending and not sign.plays
