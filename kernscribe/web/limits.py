"""The bounds that make the server safe to leave running."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What the server takes on at most.

    Attributes:
        upload_bytes: The size of one file.
        unheard: The files that are being uploaded, waiting or being heard, over all tabs.
        pieces: The files that are held in all. Another displaces the one that was used longest ago.
        requests: The requests that wait in one queue for a score, alternatives or a download.
        idle_seconds: How long a piece is held after its page was last heard from.
        stalled_seconds: How long an upload may send nothing.
    """

    upload_bytes: int = 1_000_000_000
    unheard: int = 4
    pieces: int = 8
    requests: int = 16
    idle_seconds: float = 1800
    stalled_seconds: float = 60
