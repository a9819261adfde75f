"""What both decoders give, and the record of how one file's decoding went."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.audio.framing import Section

Audio = NDArray[np.float32]

MAX_HOURS = 4
"""A recording of more hours than this is refused."""
LOWEST_RATE = 1000
"""A recording with fewer samples a second than this is refused."""
HIGHEST_RATE = 4_000_000
"""A header that states more samples a second than this is damaged."""
BLOCK_SAMPLES = 2**19
"""About this many samples, over all channels, are decoded at once."""
_NEGLIGIBLE_SECONDS = 0.05
"""A file whose header overstates its size by less audio than this is whole."""


class Block(NamedTuple):
    """Decoded audio, of shape (frames, channels), at `rate` frames a second."""

    samples: Audio
    rate: int


class UndecodableError(Exception):
    """A file that gives no audio. The message is the cause, without the file's name."""

    def __init__(self, cause: str, *, is_past_limit: bool = False) -> None:
        super().__init__(cause)
        self.is_past_limit = is_past_limit


@dataclass
class Decoding:
    """How many seconds have been decoded, and what was found wrong on the way."""

    seconds: float = 0.0
    is_truncated: bool = False
    first_damage: float | None = None

    def count(self, block: Block) -> None:
        """Add a block to the length, refusing an unusable rate or too long a recording."""
        if not LOWEST_RATE <= block.rate <= HIGHEST_RATE:
            amount = "few" if block.rate < LOWEST_RATE else "many"
            raise UndecodableError(f"has {block.rate} samples a second, too {amount} for music")
        self.expect(len(block.samples) / block.rate)
        self.seconds += len(block.samples) / block.rate

    def expect(self, seconds: float) -> None:
        """Refuse the file at once if so many more seconds would take it past the limit."""
        if self.seconds + seconds > MAX_HOURS * 3600:
            cause = f"is longer than the limit of {MAX_HOURS} hours"
            raise UndecodableError(cause, is_past_limit=True)

    def mark_damage(self, second: float | None = None) -> None:
        """Record that audio was lost at a second of the recording; by default, just now."""
        if self.first_damage is None:
            self.first_damage = self.seconds if second is None else second

    def check_size(self, section: Section, seconds: float) -> None:
        """Compare the bytes of a section that gave so many seconds with the size that it states."""
        lost_seconds = seconds * section.missing_bytes / max(1, section.size)
        if section.ends_abruptly or lost_seconds > _NEGLIGIBLE_SECONDS:
            self.is_truncated = True

    def fault(self) -> str:
        """Return what is wrong with the file, or ``""`` if it is whole."""
        if self.first_damage is not None and self.first_damage < self.seconds - 1:
            return f"is damaged after {self.first_damage:.1f} seconds"
        return "is truncated or damaged" * (self.is_truncated or self.first_damage is not None)
