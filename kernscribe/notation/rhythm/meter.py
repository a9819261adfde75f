"""Choose the time signature and the tactus, by following the opening in each."""

import math

import numpy as np

from kernscribe.notation.hints import Hints
from kernscribe.notation.rhythm.beat_tracking import Hypothesis, Search, Track, beat_times
from kernscribe.notation.rhythm.chords import Chords
from kernscribe.notation.rhythm.evidence import FRAME, BeatLikelihoods, Timeline
from kernscribe.notation.rhythm.pulse import Pulse
from kernscribe.notation.rhythm.self_similarity import periodicity, self_similarity
from kernscribe.notation.statistics import counts
from kernscribe.score import Meter

METERS = [Meter(*m) for m in ((4, 4), (3, 4), (2, 4), (2, 2), (6, 8), (3, 8), (9, 8), (12, 8))]
"""The meters that are found without a hint."""
_FAVOURED = {Meter(4, 4): 0.8, Meter(6, 8): -0.55, Meter(9, 8): 1.9}
"""Log-odds beyond the corpus's, which is mostly of string quartets."""
_BUSIER = 0.2
"""The log ratio of a pianist's chords a quarter to a quartet's."""
_EVIDENCE = 9.1
"""The weight of the beat tracker's score for each chord."""
_DENSITY = 0.75
"""The cost of the squared log ratio of the chords a quarter to the meter's usual number."""
_BARS_ALIKE = 1.7
"""The reward for bars that resemble each other more than beats do."""
_PARTS_UNLIKE = 2.4
"""The reward for bars that resemble each other more than any equal parts of a bar do."""
_TEMPO = 30.0
"""The cost of the squared log ratio of the tracked tempo to the user's."""
_SUBDIVIDED = 0.6
"""The cost of a tactus below the written beat, which keeps a waltz out of slow 6/8."""
_OPENING = 90
"""The meter is chosen from this many seconds of the opening."""
_CLEARLY_ALIKE = 1 / 15
"""A difference in correlation of this size is clear evidence of a period."""


def _pulses(meter: Meter) -> list[Pulse]:
    """Return the levels at which a meter may be followed: its beat, and perhaps the one below."""
    beat = meter.beat
    below = beat / (3 if beat.numerator % 3 == 0 else 2)
    return [Pulse(meter, t) for t in (beat, below) if t == beat or meter.length / t in (4, 6, 8, 9)]


def _tracks(line: Timeline, pulses: list[Pulse], tempo: float | None) -> list[Track]:
    """Return each pulse's beats in the opening, held near the tempo that suits it best."""
    first = int(line.frames[0])
    evidence = BeatLikelihoods(
        line, 0, min(int(line.frames[-1]), first + round(_OPENING / FRAME)) + 1
    )

    def near(centres: list[float | None]) -> list[Track]:
        hypotheses = [Hypothesis(*pair, bool(tempo)) for pair in zip(pulses, centres, strict=True)]
        shapes = [(h.pulse.spans, h.pulse.is_compound, h.seconds) for h in hypotheses]
        distinct = dict(zip(shapes, hypotheses, strict=True))  # As 3/4 and 3/8, many sound alike.
        search = Search(evidence, list(distinct.values()), first, harmony=False)
        found = {shape: search.track(number) for number, shape in enumerate(distinct)}
        return [found[shape] for shape in shapes]

    if tempo:
        return near([60 / tempo * float(pulse.tactus) for pulse in pulses])
    return near([track.seconds for track in near([None] * len(pulses))])


def _plausibility(
    pulse: Pulse, track: Track, line: Timeline, chords: Chords, tempo: float | None
) -> float:
    """Weigh how well the beats fit, how alike the bars are, and how usual the notation would be."""
    times = beat_times(track.beats, line)
    heard = max(1, int(np.searchsorted(line.times, times[-1])))
    custom = counts()["meters"].get(str(pulse.meter), counts()["meters"]["4/4"])
    density = math.log(heard / len(track.beats) / pulse.tactus / custom["chords"]) - _BUSIER
    similarity, beats = self_similarity(times, line, chords), len(pulse.spans)
    # Whole bars should be more alike than single beats are, and than any equal parts of a bar.
    parts = [part for part in range(1, max(2, beats)) if not beats % part]
    contrasts = [math.tanh(periodicity(similarity, beats, part) / _CLEARLY_ALIKE) for part in parts]
    astray = math.log(track.seconds / pulse.tactus * tempo / 60) if tempo else 0
    return (
        math.log(custom["share"])
        + _FAVOURED.get(pulse.meter, 0)
        + _EVIDENCE * track.score / heard
        + _BARS_ALIKE * contrasts[0]
        + _PARTS_UNLIKE * min(contrasts)
        - _SUBDIVIDED * (pulse.tactus < pulse.meter.beat)
        - _DENSITY * density**2
        - _TEMPO * astray**2
    )


def choose_pulse(line: Timeline, chords: Chords, hints: Hints) -> Hypothesis:
    """Return the likeliest pulse, with the typical seconds of its tactus."""
    pulses = [p for meter in ([hints.meter] if hints.meter else METERS) for p in _pulses(meter)]
    tracks = zip(pulses, _tracks(line, pulses, hints.tempo), strict=True)
    pulse, track = max(tracks, key=lambda t: _plausibility(t[0], t[1], line, chords, hints.tempo))
    return Hypothesis(pulse, track.seconds, bool(hints.tempo))
