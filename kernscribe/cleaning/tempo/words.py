"""Find the tempo in words such as ``Finale: Vivaci assai`` or ``Adagio---Allegro``."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rapidfuzz.distance import OSA

_ASIDE = re.compile(r'"[^"]*"|\([^)]*\)')
_SECTION = re.compile(r"-{2,}| - |[.:;\u2013\u2014]")
# What follows these softens the tempo, or compares it with another: "Adagio non lento".
_QUALIFIERS = frozenset({"ma", "non", "quasi", "o", "e", "ed", "con"})
_MIN_TYPO_LETTERS = 5
"""A word of at least this many letters is recognised in spite of one typing error."""


class Match(NamedTuple):
    """An entry of the table, and its tempo in quarters a minute."""

    entry: str
    tempo: float


def split_words(text: str) -> list[str]:
    """Return the words of `text` in lower case, without accents."""
    return re.findall(r"[a-z]+", re.sub(r"[\u0300-\u036f]", "", _decomposed(text)))


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFKD", text.casefold())


class TempoWords:
    """A table of tempo words.

    Args:
        table: Quarters a minute, by phrase. A phrase matches its words in any order.
        synonyms: The phrase of the table that each other word stands for.
        titles: Phrases of the table that count only where there is no other, such as ``Menuetto``.
    """

    def __init__(
        self, table: Mapping[str, float], synonyms: Mapping[str, str], titles: Iterable[str]
    ) -> None:
        self._entries = {frozenset(split_words(k)): Match(k, v) for k, v in table.items()}
        self._titles = {word for title in titles for word in split_words(title)}
        self._main = {word for words in self._entries if len(words) == 1 for word in words}
        self._meanings = {word: [word] for words in self._entries for word in sorted(words)}
        self._meanings |= {w: split_words(v) for k, v in synonyms.items() for w in split_words(k)}

    def matches(self, text: str) -> list[Match]:
        """Return the tempo of each section that `text` names, in order."""
        sections = [self._known(part) for part in _SECTION.split(_ASIDE.sub(" ", text))]
        for main in (self._main - self._titles, self._titles):
            if found := [match for words in sections if (match := self._longest(words, main))]:
                return found
        return []

    def _known(self, text: str) -> list[str]:
        return [meaning for word in split_words(text) for meaning in self._meaning(word)]

    def _meaning(self, word: str) -> list[str]:
        """Return a word's meaning, allowing one typing error in a long word."""
        if word in self._meanings or len(word) < _MIN_TYPO_LETTERS:
            return self._meanings.get(word, [word])
        near = (k for k in self._meanings if len(k) >= _MIN_TYPO_LETTERS and k[0] == word[0])
        return next((self._meanings[k] for k in near if OSA.distance(k, word) == 1), [word])

    def _longest(self, words: list[str], main: set[str]) -> Match | None:
        first = next((i for i, word in enumerate(words) if word in main), None)
        if first is None:
            return None
        end = next((i for i in range(first, len(words)) if words[i] in _QUALIFIERS), len(words))
        fitting = [e for e in self._entries if words[first] in e and e <= set(words[:end])]
        return self._entries[max(fitting, key=len)] if fitting else None
