"""Settings that may differ from score to score."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import TypeVar

from kernscribe.errors import KernscribeError

T = TypeVar("T")


def matches(score: str, pattern: str) -> bool:
    """Return whether `pattern` is a score's id, or a shell pattern for it, such as ``bach/*``."""
    return score == pattern or fnmatchcase(score, pattern)


def first_match(settings: Mapping[str, T], score: str) -> T | None:
    """Return the setting under a score's id, or else under the first pattern that matches it."""
    found = (value for pattern, value in settings.items() if matches(score, pattern))
    return settings[score] if score in settings else next(found, None)


def for_score(setting: T | Mapping[str, T], score: str, key: str) -> T:
    """Return a setting that is one value, or a value for each pattern. `key` is its name."""
    if not isinstance(setting, Mapping):
        return setting
    value = first_match(setting, score)
    if value is None:
        raise KernscribeError(
            f"params.yaml: the corpus's {key} has no pattern that matches {score}"
        )
    return value
