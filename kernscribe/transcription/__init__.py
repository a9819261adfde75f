"""From an audio file of any length to one score. `transcriber` runs these steps.

1. `notes` makes the spectrogram and runs the note model, and `tuning` finds the reference pitch.
2. `sources` tells what kind of source it is.
3. For one player, `solo` finds the notes and `pedal` the pedal; `kernscribe.notation` writes them.
4. For several sustaining parts, `ensemble` runs a model that writes scores: `preprocessing` finds
   the music, `windows` joins the network's outputs, `decoding` searches them once, so that no bar
   or tie breaks at a join, and `parts` leaves out what is silent.
5. With a model in two stages, `two_stages` hears each part's notes, and `decoding` writes them.
"""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    """Load `transcriber` on first use, so that a stage that only decodes does not import it."""
    if name not in ("Transcriber", "transcribe", "Score", "AudioError", "KernscribeError"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = f"{__name__}.transcriber" if name == "Transcriber" else "kernscribe"
    return getattr(importlib.import_module(module), name)
