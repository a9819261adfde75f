"""The options of the decoders that write scores."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class DecodeOptions:
    """`method` is ``meter``, a search under the rules of notation, or ``greedy``.

    The rest tune the search. Each weight multiplies a log-probability: that of the rows' times
    under a smooth tempo, of the network's durations, or of its heads for a row's place, meter and
    tempo. A row may be `jitter` seconds off the beat, and the tempo may wander by the share `drift`
    in a quarter. `row_bonus` is about what a true row loses to all these doubts, which passing over
    it never pays.
    """

    method: Literal["meter", "greedy"] = "meter"
    beam: int = 48
    timing_weight: float = 1.0
    duration_weight: float = 1.0
    context_weight: float = 0.25
    jitter: float = 0.07
    drift: float = 0.01
    row_bonus: float = 4.0

    def __post_init__(self) -> None:
        weights = self.timing_weight, self.duration_weight, self.context_weight
        if self.beam < 1 or self.jitter <= 0 or min(*weights, self.drift, self.row_bonus) < 0:
            raise ValueError("beam must be at least 1, jitter above 0, and the rest at least 0")
