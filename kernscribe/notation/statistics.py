"""Statistics of pitch spellings, which `python -m model.accents` counts in scores."""

import json
from functools import cache
from pathlib import Path
from typing import Any

STATISTICS = Path(__file__).parents[1] / "packaged/accents/statistics.json"
REACH = 12
"""Spellings are counted up to this many fifths from the tonic, in either direction."""


@cache
def counts() -> Any:
    """Return the packaged statistics.

    Under ``spellings``, each mode has the share of notes at each number of fifths from the tonic,
    from -`REACH` up.
    """
    return json.loads(STATISTICS.read_bytes())
