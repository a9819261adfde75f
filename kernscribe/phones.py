"""TIMIT's 61 phones, and the 39 classes in which they are scored (Lee and Hon 1989)."""

from collections.abc import Iterable

_NAMES = """
    iy ih eh ey ae aa aw ay ah ao oy ow uh uw ux er ax ix axr ax-h l r w y hh hv el
    m n ng em en eng nx s sh z zh f th v dh jh ch b d g p t k dx q
    bcl dcl gcl pcl tcl kcl pau epi h#
"""
_FIRST_NUMBER = 128
"""Phones are numbered from just above MIDI's pitches, so that no phone can be taken for a key."""
PHONES = dict(enumerate(_NAMES.split(), _FIRST_NUMBER))
"""Each phone's name by its number. Stored tables and models depend on this order."""
PHONE_NUMBERS = {name: number for number, name in PHONES.items()}

_FOLDED = {
    "ao": "aa",
    "ax": "ah",
    "ax-h": "ah",
    "axr": "er",
    "hv": "hh",
    "ix": "ih",
    "el": "l",
    "em": "m",
    "en": "n",
    "nx": "n",
    "eng": "ng",
    "zh": "sh",
    "ux": "uw",
    **dict.fromkeys(("bcl", "dcl", "gcl", "pcl", "tcl", "kcl", "pau", "epi", "h#"), "sil"),
}
"""The class of each phone that is not scored under its own name."""
_CLASS_NAMES = {number: _FOLDED.get(name, name) for number, name in PHONES.items() if name != "q"}
CLASSES = tuple(dict.fromkeys(_CLASS_NAMES.values()))
"""The names of the 39 classes."""


def fold(phones: Iterable[int]) -> list[int]:
    """Return each phone's place in `CLASSES`. The glottal stop is left out; nothing is merged."""
    return [CLASSES.index(_CLASS_NAMES[phone]) for phone in phones if phone in _CLASS_NAMES]
