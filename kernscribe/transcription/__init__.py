"""From an audio file of any length to one score.

1. `preprocessing` makes the spectrogram, at a standard level and tuning, and finds the music in it.
2. `windows` runs the network over overlapping windows, and joins their outputs.
3. `decoding` searches the joined output once, so no bar or tie breaks at a join.
4. `parts` leaves out the voices and outer bars that are silent.

With a model of timed notes, `notes` transcribes them, and `kernscribe.notation` makes the score.
"""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    """Load `transcriber` on first use, so that a stage that only decodes does not import it."""
    if name not in ("Transcriber", "transcribe", "Score", "AudioError", "KernscribeError"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.transcriber"), name)
