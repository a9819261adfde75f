"""A user's corrections, as a request's query, as the API's arguments and as a command."""

import os
import shlex
import subprocess
from collections.abc import Callable, Mapping
from typing import Any

from kernscribe import KernscribeError, Score

Corrections = dict[str, Any]
"""Arguments of `Analysis.revised` and `Analysis.notate`. Each has a flag of the same name."""

_LONGEST = 500
"""A correction is at most this many characters long."""


def _switch(text: str) -> bool:
    if text != "true":
        raise ValueError(text)
    return True


_READERS: dict[str, Callable[[str], object]] = {
    "instrument": str,
    "tuning": float,
    "start": float,
    "end": float,
    "tempo": float,
    "meter": str,
    "pickup": str,
    "key": str,
    "transpose": int,
    "concert_pitch": _switch,
    "literal": _switch,
    "ignore_grid": _switch,
    "title": str,
}
"""How each correction is read, in the order of the command. None of them names a file."""
_REVISING = ("instrument", "tuning", "key", "start", "end")
"""The corrections that `Analysis.revised` takes. Of these, `Analysis.notate` takes the key."""
RHYTHM = ("tempo", "meter", "pickup", "ignore_grid")
"""The corrections in which alternatives differ."""


def read_corrections(query: Mapping[str, str]) -> Corrections:
    """Return the corrections of a query. The API judges their values.

    Raises:
        KernscribeError: One is unknown, too long, or not of its type.
    """
    if unknown := set(query) - set(_READERS):
        raise KernscribeError(f"there is no correction called {min(unknown)[:40]!r}")
    corrections = {}
    for name in (name for name in _READERS if name in query):
        if len(query[name]) > _LONGEST:
            raise KernscribeError(f"the {name} may have at most {_LONGEST} characters")
        try:
            corrections[name] = _READERS[name](query[name])
        except ValueError:
            raise KernscribeError(f"the {name} cannot be {query[name][:40]!r}") from None
    return corrections


def for_revising(corrections: Corrections) -> Corrections:
    return {name: value for name, value in corrections.items() if name in _REVISING}


def for_notating(corrections: Corrections) -> Corrections:
    return {name: v for name, v in corrections.items() if name == "key" or name not in _REVISING}


def rhythm_moves(score: Score, corrections: Corrections) -> dict[str, Corrections | None]:
    """Return what each of the rhythm's buttons changes, or None where it can do no more."""
    meter, tempo, pickup = score.opening_meter, score.tempos[0] or 120, score.pickup

    def scaled(factor: int, divisor: int) -> Corrections | None:
        changes: Corrections = {"tempo": tempo * factor / divisor}
        if "pickup" in corrections:  # The barline that the user placed stays at its note.
            own = pickup * factor / divisor % meter.length
            changes["pickup"] = str(own) if own.denominator <= 8 else None
        return changes if 10 <= changes["tempo"] <= 1000 else None

    def shifted(direction: int) -> Corrections:
        step = meter.beat if meter.beat < meter.length else meter.length / meter.beats
        changes: Corrections = {"pickup": str((pickup + direction * step) % meter.length)}
        # Only the barlines are to move, so the rest of the rhythm is held as it is.
        if 10 <= tempo <= 1000:
            changes["tempo"] = tempo
        if all(bar.meter == meter for bar in score.bars):
            changes["meter"] = str(meter)
        return changes

    return {
        "halve": scaled(1, 2),
        "double": scaled(2, 1),
        "earlier": shifted(-1),
        "later": shifted(1),
    }


def corrections_to_command(verb: str, source: str, output: str, corrections: Corrections) -> str:
    """Return the command that writes the same file, quoted for this system's shell."""
    words = ["kernscribe", verb, f"./{source}" if source.startswith("-") else source]
    for name, value in corrections.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif isinstance(value, str):
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        else:
            words += [flag, repr(value).removesuffix(".0")]
    words += ["-o", output]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
