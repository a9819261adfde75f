"""A user's corrections, as a request's query, as the API's arguments and as a command."""

import inspect
import os
import shlex
import subprocess
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from kernscribe import Analysis, KernscribeError, Options, Score

Corrections = dict[str, Any]
"""Keywords of `Options`. Each has a flag of the same name, and none names a file."""

_LONGEST = 500
"""A correction is at most this many characters long."""


_REVISING = ("instrument", "tuning", "key", "start", "end")
"""The corrections that `Analysis.revised` takes."""
RHYTHM = ("tempo", "meter", "pickup", "ignore_grid")
"""The corrections in which alternatives differ."""


def read_corrections(query: Mapping[str, str]) -> Corrections:
    """Return the corrections of a query. The API judges their values.

    Raises:
        KernscribeError: One is unknown, too long, or not of its type.
    """
    if long := [name for name, text in query.items() if len(text) > _LONGEST]:
        raise KernscribeError(f"the {long[0][:40]} may have at most {_LONGEST} characters")
    return Options.from_text(query)


def for_revising(corrections: Corrections) -> Corrections:
    return {name: value for name, value in corrections.items() if name in _REVISING}


def for_alternatives(corrections: Corrections) -> Corrections:
    known = inspect.signature(Analysis.alternatives).parameters
    return {name: value for name, value in corrections.items() if name in known}


def rhythm_moves(score: Score, corrections: Corrections) -> dict[str, Corrections | None]:
    """Return what each of the rhythm's buttons changes, or None where it can do no more.

    The page scales the values from bar 0, since that is done after the hints have been met.
    """
    scale = Fraction(dict(Options(**corrections).scale_from).get(0, 1))
    written, pickup = score.opening_meter, score.pickup
    tempo = score.tempos[0] or 120

    def scaled(factor: Fraction) -> Corrections | None:
        total, unit = scale * factor, written.unit / factor
        is_possible = 1 <= 4 * total <= 16 and 1 <= unit <= 64 and 1 <= tempo * factor <= 2000
        return {"scale_from": None if total == 1 else f"0 {total}"} if is_possible else None

    def shifted(direction: int) -> Corrections:
        step = written.beat if written.beat < written.length else written.length / written.beats
        changes: Corrections = {"pickup": str((pickup + direction * step) % written.length / scale)}
        # Only the barlines are to move, so the rest of the rhythm is held as it is.
        if 10 <= tempo / scale <= 1000:
            changes["tempo"] = tempo / float(scale)
        if all(bar.meter == written for bar in score.bars):
            changes["meter"] = f"{written.beats}/{written.unit * scale}"
        return changes

    return {
        "halve": scaled(Fraction(1, 2)),
        "double": scaled(Fraction(2)),
        "earlier": shifted(-1),
        "later": shifted(1),
    }


def corrections_to_command(verb: str, source: str, output: str, corrections: Corrections) -> str:
    """Return the command that writes the same file, quoted for this system's shell."""
    words = ["kernscribe", verb, f"./{source}" if source.startswith("-") else source]
    words += [*Options.to_flags(corrections), "-o", output]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
