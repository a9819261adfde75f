"""The options of the decoders that write scores."""

from dataclasses import dataclass
from typing import Literal

MAX_WHOLE_BARS = 64
"""A fragment that is read as whole bars may have at most this many."""


@dataclass(frozen=True, kw_only=True)
class DecodeOptions:
    """A score system's ``decoding`` section.

    Attributes:
        method: ``meter`` is a beam search under the rules of notation, and ``greedy`` takes each
            frame's best class. The other options tune the search.
        beam: The most hypotheses kept.
        timing_weight: The weight of the log-likelihood of the rows' times under a smooth tempo.
        duration_weight: The weight of the duration heads.
        context_weight: The weight of the heads for a row's position, meter and tempo.
        jitter: The standard deviation of a row's time about the beat, in seconds.
        drift: The relative standard deviation of the tempo's change over one quarter.
        row_bonus: The nats added for each row kept. It offsets what even a true row loses to the
            scores above, which a skipped one does not pay.
        whole_bars: The fewest and the most bars in a fragment, if each fragment is played at one
            steady tempo. It applies in evaluation, and never to a recording.
        key_weight: In choosing the key signature, the weight of the share of the notes that are in
            its scale, against the key head.
    """

    method: Literal["meter", "greedy"] = "meter"
    beam: int = 48
    timing_weight: float = 1.0
    duration_weight: float = 1.0
    context_weight: float = 0.25
    jitter: float = 0.07
    drift: float = 0.01
    row_bonus: float = 4.0
    whole_bars: tuple[int, int] | None = None
    key_weight: float = 0.0

    def __post_init__(self) -> None:
        weights = self.timing_weight, self.duration_weight, self.context_weight, self.key_weight
        if self.beam < 1 or self.jitter <= 0 or min(*weights, self.drift, self.row_bonus) < 0:
            raise ValueError("beam must be at least 1, jitter above 0, and the rest at least 0")
        if self.whole_bars and not 1 <= self.whole_bars[0] <= self.whole_bars[1] <= MAX_WHOLE_BARS:
            raise ValueError(f"whole_bars must be two numbers in order, from 1 to {MAX_WHOLE_BARS}")
