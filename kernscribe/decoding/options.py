"""How to decode, and what the user already knows of the music."""

from dataclasses import dataclass
from typing import Literal

from kernscribe.pitch import Key
from kernscribe.score import Meter


@dataclass(frozen=True, kw_only=True)
class DecodeOptions:
    """`method` is ``meter``, a search under the rules of notation, or ``greedy``.

    The rest tune the search. Each weight multiplies a log-probability: that of the rows' times
    under a smooth tempo, or that of the network's heads for a row's place, meter and tempo.
    """

    method: Literal["meter", "greedy"] = "meter"
    beam: int = 48
    timing_weight: float = 1.0
    context_weight: float = 0.25

    def __post_init__(self) -> None:
        if self.beam < 1 or min(self.timing_weight, self.context_weight) < 0:
            raise ValueError("beam must be at least 1, and the weights at least 0")


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Each hint that is given holds in the result. `tempo` is in quarters a minute."""

    tempo: float | None = None
    meter: Meter | None = None
    key: Key | None = None

    def __post_init__(self) -> None:
        if self.tempo is not None and not 10 <= self.tempo <= 1000:
            raise ValueError(f"a tempo must be from 10 to 1000 quarters a minute, not {self.tempo}")
        if self.meter and not (
            0 < self.meter.beats <= 64 and self.meter.unit in (1, 2, 4, 8, 16, 32)
        ):
            raise ValueError(f"{self.meter} is not a time signature")
