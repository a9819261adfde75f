"""The choices that change which notes a piece is taken to have, and who plays them."""

import math
from dataclasses import dataclass, replace

from kernscribe.errors import KernscribeError
from kernscribe.instruments import Instrument, find_instrument
from kernscribe.notation.hints import parse_hints
from kernscribe.pitch import Key

LOWEST_TUNING = 350
"""The A above middle C may be given as no fewer Hz than this."""
HIGHEST_TUNING = 500
"""It may be given as no more Hz than this."""


@dataclass(frozen=True, kw_only=True)
class Revision:
    """The arguments of `Analysis.revised`, once they are read. None leaves a choice open."""

    instrument: Instrument | None = None
    tuning: float | None = None
    key: Key | None = None
    start: float | None = None
    end: float | None = None

    def __post_init__(self) -> None:
        if self.tuning is not None and not LOWEST_TUNING <= self.tuning <= HIGHEST_TUNING:
            raise KernscribeError(
                f"a tuning must be from {LOWEST_TUNING} to {HIGHEST_TUNING} Hz, not {self.tuning:g}"
            )
        for name, second in (("start", self.start), ("end", self.end)):
            if second is not None and not 0 <= second < math.inf:
                raise KernscribeError(f"the {name} must be 0 seconds or more, not {second:g}")
        if self.end is not None and self.end <= (self.start or 0):
            raise KernscribeError(
                f"the end, at {self.end:g} s, must come after the start, at {self.start or 0:g} s"
            )

    def updated(self, changes: "Revision") -> "Revision":
        """Return this revision with each choice that `changes` makes."""
        return replace(self, **{name: v for name, v in vars(changes).items() if v is not None})

    def keeps(self, onset: float) -> bool:
        """Return whether a note that starts at this second survives the trimming."""
        return (self.start or -math.inf) <= onset < (self.end or math.inf)

    @property
    def nothing_left(self) -> str:
        """The cause to report if no note survives the trimming."""
        end = "its end" if self.end is None else f"{self.end:g} s"
        return f"has no notes from {self.start or 0:g} s to {end}"


def parse_revision(
    *,
    instrument: str | None = None,
    tuning: float | None = None,
    key: str | None = None,
    start: float | None = None,
    end: float | None = None,
) -> Revision:
    """Read the choices as people write them.

    Raises:
        KernscribeError: One of them cannot be used.
    """
    return Revision(
        instrument=None if instrument is None else find_instrument(instrument),
        tuning=tuning,
        key=parse_hints(None, None, key).key,
        start=start,
        end=end,
    )
