"""Group the titles under which one work is listed, such as MAESTRO's.

Competition entrants typed those titles, so one work has many: ``Fantasy, Op. 28`` and ``Fantasy in
B Minor``. A title that could be either of two works joins them. That makes a group too large, which
is harmless, whereas a work in two groups would leak from one split into another.
"""

import re
import unicodedata
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

_STEM = 4
"""Words are compared by this many first letters, which survive most endings and misspellings."""
_FORMS = frozenset(
    {"sona", "son", "etud", "stud", "prel", "fugu", "fuge", "suit", "vari", "var", "conc", "piec"}
)
"""The stems of forms so common that a title which shares only one is no evidence of one work."""
_FILLER = re.compile(
    r"(?:the|and|und|for|from|with|des|der|die|les|del|une|pour|sur|van|von|two|three|four|six|book"
    r"|complete|selections|piano|major|minor|maj|min|dur|moll|flat|sharp|opus|nos?|number"
    r"|first|second|third|mov\w*|mvt|allegr\w+|andante|adagio|moderato|molto|con|brio|[ivx]+)"
)
"""Words that say nothing of which work a title names."""
_CATALOGUE = re.compile(
    r"\b(op|opus|bwv|hwv|woo|hob\W*xvi|kv?|d|s|l)\W*([0-9]+)[a-z]?"
    r"(?:\W*?(?:/|\b(?:nos?|nr|number)\W*)([0-9]+)\b(?!\s*(?:-|&|and|,)\s*[0-9]+\b))?"
)
"""A catalogue, a number in it, and the number of one piece within that, unless it is a list."""
_NUMBER = re.compile(r"\b(?:no|nr|number)\W*([0-9]+)|^[a-z]+ ([0-9]+)\b")
_KEY = re.compile(
    r"(?:\bin\s+|\b(?=[a-g]\W*(?:#|b|sharp|flat)?\W*(?:maj|min)))"
    r"([a-g])(?:[- ]?(#|b\b|sharp|flat))?(?=maj|min|\W|$)\W*(maj|min)?"
)
_PITCH_CLASSES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ALTERATIONS = {"#": 1, "sharp": 1, "b": -1, "flat": -1}


class Title(NamedTuple):
    """What a title says of its work. Whatever it leaves out is None or empty."""

    composers: frozenset[str]
    """The surnames of the composer and of any arranger."""
    catalogues: dict[str, tuple[int, int | None]]
    """For each catalogue, such as ``op``, the work's number and the piece's number within it."""
    number: int | None
    """The number in ``Sonata No. 3``."""
    tonic: int | None
    mode: str | None
    forms: frozenset[str]
    names: frozenset[str]
    """The stems of its other words, such as ``camp`` for ``La Campanella``."""


def titles_to_works(titles: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """Return the work of each (composer, title). A work is named after the first of its titles."""
    distinct = sorted(set(titles))
    if not distinct:
        return {}
    parsed = [parse_title(*pair) for pair in distinct]
    parsed = [_completed(title, parsed) for title in parsed]
    links = [(index, index) for index in range(len(parsed))]
    links += [
        (i, j) for (i, a), (j, b) in combinations(enumerate(parsed), 2) if may_be_one_work(a, b)
    ]
    edges = (np.ones(len(links)), tuple(np.array(links).T))
    graph = scipy.sparse.coo_array(edges, shape=(len(parsed),) * 2)
    _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    groups = dict(zip(distinct, labels, strict=True))
    names = {group: ": ".join(pair) for pair, group in reversed(groups.items())}
    return {pair: names[group] for pair, group in groups.items()}


def parse_title(composer: str, title: str) -> Title:
    text = _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z0-9])", " ", title))  # As in SuiteBergamasque.
    catalogues: dict[str, tuple[int, int | None]] = {}
    for name, work, piece in _CATALOGUE.findall(text):
        catalogue = {"opus": "op", "kv": "k"}.get(name, name[:3])
        catalogues.setdefault(catalogue, (int(work), int(piece) if piece else None))
    text = _CATALOGUE.sub(" ", text)
    number, key = _NUMBER.search(text), _KEY.search(text)
    words = re.findall(r"[a-z]{3,}", text)
    stems = {word[:_STEM] for word in words if not _FILLER.fullmatch(word)}
    people = (re.findall(r"\w+", name.partition(",")[0]) for name in _plain(composer).split("/"))
    surnames = frozenset(names[-1] if names else "" for names in people)
    return Title(
        surnames,
        catalogues,
        int(number[1] or number[2]) if number else None,
        (_PITCH_CLASSES[key[1]] + _ALTERATIONS.get(key[2], 0)) % 12 if key else None,
        key[3] if key else None,
        frozenset(stem[:3] for stem in stems & _FORMS),
        frozenset(stems - _FORMS - {name[:_STEM] for name in surnames}),
    )


def _completed(title: Title, titles: list[Title]) -> Title:
    """Fill in a title's number and key from the other titles with its catalogue entry."""
    for other in titles:
        if (
            other.composers == title.composers
            and other.catalogues.items() & title.catalogues.items()
        ):
            tonic = other.tonic if title.tonic is None else title.tonic
            number, mode = title.number or other.number, title.mode or other.mode
            title = title._replace(number=number, tonic=tonic, mode=mode)
    return title


def may_be_one_work(a: Title, b: Title) -> bool:
    """Return whether two titles could name the same music, or one a part of the other's."""
    shared = a.catalogues.keys() & b.catalogues.keys()
    entries = [(a.catalogues[name], b.catalogues[name]) for name in shared]
    same_entry = any(x[0] == y[0] and _agree(x[1], y[1]) for x, y in entries)
    is_arranged = a.composers != b.composers and bool(a.composers & b.composers)
    if same_entry and (a.composers == b.composers or (is_arranged and _share_a_name(a, b))):
        return True
    if not all(map(_agree, (a.number, a.tonic, a.mode), (b.number, b.tonic, b.mode))):
        return False
    if not a.composers & b.composers:  # A few works are listed under the wrong composer.
        return same_entry and bool(a.names) and a.names == b.names
    if is_arranged:  # It may be listed under one of its authors, with the other in its title.
        others = {name[:_STEM] for name in a.composers ^ b.composers}
        return _share_a_name(a, b) or bool(others & (a.names | b.names))
    if entries:
        # A spreadsheet has counted on from movement to movement, as in D. 894, D. 895, D. 896.
        counted_on = shared == {"d"} and abs(entries[0][0][0] - entries[0][1][0]) == 1
        return counted_on and a.tonic is not None and a.tonic == b.tonic
    if a.names and b.names:
        return _share_a_name(a, b)
    return bool(a.forms & b.forms) or a == b


def _agree(a: object, b: object) -> bool:
    return a is None or b is None or a == b


def _share_a_name(a: Title, b: Title) -> bool:
    return any(x.startswith(y) or y.startswith(x) for x in a.names for y in b.names)


def _plain(text: str) -> str:
    """Return text in lower case, without accents, and with one space between its words."""
    text = unicodedata.normalize("NFKD", text.casefold().replace("♯", "#").replace("♭", "b"))
    return " ".join("".join(c for c in text if not unicodedata.combining(c)).split())
