"""The name, or *kind*, under which checkpoints and model cards store each tokeniser."""

import importlib
from dataclasses import asdict
from typing import Any

from kernscribe.tokenisers import Tokeniser
from kernscribe.tokenisers.notes import events, fine_roll, part_rolls, pitches, roll
from kernscribe.tokenisers.scores import decoupled, rows, symbols
from kernscribe.tokenisers.timed import tokeniser as timed

KINDS: dict[str, type[Tokeniser]] = {
    "rows": rows.Tokeniser,
    "symbols": symbols.Tokeniser,
    "decoupled": decoupled.Tokeniser,
    "roll": roll.Tokeniser,
    "fine_roll": fine_roll.Tokeniser,
    "pitches": pitches.Tokeniser,
    "events": events.Tokeniser,
    "part_rolls": part_rolls.Tokeniser,
    "timed": timed.Tokeniser,
}
"""A kind never changes once it is released, wherever its class moves."""


def tokeniser_to_json(tokeniser: Any) -> dict[str, Any]:
    """Return a tokeniser's kind and fields. An unregistered one is named after its module."""
    registered = (kind for kind, cls in KINDS.items() if cls is type(tokeniser))
    kind = next(registered, type(tokeniser).__module__.rpartition(".")[2])
    return {"kind": kind, **asdict(tokeniser)}


def json_to_tokeniser(data: dict[str, Any]) -> Tokeniser:
    """Rebuild a tokeniser. An unregistered kind is a project's own module in this package."""
    kind = data["kind"]
    cls = KINDS.get(kind) or importlib.import_module(f"kernscribe.tokenisers.{kind}").Tokeniser
    fields = {k: tuple(v) if isinstance(v, list) else v for k, v in data.items() if k != "kind"}
    return cls(**fields)
