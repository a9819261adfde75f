"""Tandem interpretations (``*M3/4``, ``*k[f#]``, ``*MM60``...) and dynamics, read and written."""

import re

from kernscribe.pitch import LETTERS, Interval, Key, fifths_to_letter, letter_to_fifths
from kernscribe.score import Meter

MAX_TEMPO = 2000
"""A metronome marking above this many quarters a minute is taken for a misprint."""

_METER = re.compile(r"\*M([0-9]{1,3}(?:\+[0-9]{1,3}){0,9})/([0-9]{1,3})(?:%([0-9]))?")
_TEMPO = re.compile(r"\*MM=? ?([0-9]{1,4}(?:[.,][0-9]{1,20})?)(?:-([0-9]{1,4}))?")
_SIGNATURE = re.compile(r"\*k\[([^\]]*)\]")
_TONIC = re.compile(r"\*([a-gA-G])(#?|-?):(\w*)")
_TRANSPOSITION = re.compile(r"\*ITrd([+-]?[0-9]{1,2})c([+-]?[0-9]{1,2})")
_SFORZANDO = re.compile(r"[sr]f+z?|f*z|m?f+(?=p)")
_LEVEL = re.compile(r"mp|mf|p{1,4}|f{1,4}")


def kern_to_meter(token: str) -> Meter | None:
    match = _METER.fullmatch(token)
    if not match:
        return None
    beats, unit = sum(map(int, match[1].split("+"))) * int(match[3] or 1), int(match[2])
    if unit == 0:  # Breves, or longs, to the bar.
        beats, unit = beats * 2 ** len(match[2]), 1
    return Meter(beats, unit) if 0 < beats < 1000 else None


def kern_to_tempo(token: str) -> float | None:
    """Read ``*MM96``, or the middle of a range such as ``*MM92-100``."""
    match = _TEMPO.fullmatch(token)
    if not match:
        return None
    low = float(match[1].replace(",", "."))
    tempo = round((low + float(match[2] or low)) / 2, 2)
    return tempo if 1 <= tempo <= MAX_TEMPO else None


def tempo_to_kern(tempo: float) -> str:
    return f"*MM{round(tempo, 2):g}"


def updated_key(key: Key, token: str, fifths: int) -> Key:
    """Return `key` after a signature (``*k[b-]``) or a designation (``*d:``), else unchanged.

    What the token says is first moved by `fifths`, for a transposing instrument.
    """
    if match := _SIGNATURE.fullmatch(token):
        sharps = match[1].count("#") - match[1].count("-") + fifths
        return key._replace(sharps=max(-7, min(7, sharps)))
    if match := _TONIC.fullmatch(token):
        tonic = letter_to_fifths(match[1], {"#": 1, "-": -1, "": 0}[match[2]]) + fifths
        tonic = (tonic + 8) % 12 - 8 if not -8 <= tonic <= 12 else tonic
        minor = match[1].islower() or match[3] in ("dor", "phr", "aeo")
        return key._replace(tonic=tonic, minor=minor)
    return key._replace(tonic=None, minor=False) if token == "*?:" else key


def signature_to_kern(key: Key) -> str:
    letters, sign = (LETTERS, "#") if key.sharps > 0 else (LETTERS[::-1], "-")
    return f"*k[{''.join(letter.lower() + sign for letter in letters[: abs(key.sharps)])}]"


def tonic_to_kern(key: Key) -> str:
    if key.tonic is None:
        return "*?:"
    letter, alter = fifths_to_letter(key.tonic)
    return f"*{letter.lower() if key.minor else letter}{'#' * alter}{'-' * -alter}:"


def kern_to_transposition(token: str) -> Interval | None:
    """Read ``*ITrd1c2`` as the interval from the written pitch to the sounding one."""
    match = _TRANSPOSITION.fullmatch(token)
    if not match:
        return None
    steps, semitones = -int(match[1]), -int(match[2])
    return Interval(semitones, 7 * semitones - 12 * steps)


def transposition_to_kern(to_written: Interval) -> str:
    """Return the ``*ITr`` of an instrument that is written this interval from where it sounds."""
    return f"*ITrd{to_written.steps}c{to_written.semitones}"


def kern_to_dynamic(token: str) -> tuple[str, bool]:
    """Return the level that a ``**dynam`` token sets (or ``""``), and whether it is an accent."""
    if re.search(r"[a-eg-lnoqt-u]", token):  # Words such as "poco" are no dynamics.
        return "", False
    rest, stresses = _SFORZANDO.subn("", token[:40])
    levels = _LEVEL.findall(rest)
    return (levels[-1] if levels else ""), stresses > 0
