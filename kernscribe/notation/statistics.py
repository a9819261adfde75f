"""What `python -m model.accents` counted in music21's corpus."""

import json
from functools import cache
from pathlib import Path
from typing import Any

COUNTS = Path(__file__).parents[1] / "packaged/accents/statistics.json"
REACH = 12
"""Its ``spellings`` give, for major and minor, the share of notes so many fifths from the tonic,
from -`REACH` up. Its ``meters`` give each one's share of the pieces, and its chords a quarter."""


@cache
def counts() -> Any:
    return json.loads(COUNTS.read_bytes())
