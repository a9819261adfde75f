"""Fit staves in different meters, such as 6/8 against 2/4, into the one meter that a bar has."""

from fractions import Fraction

from kernscribe.io.conversion.measures import (
    Measure,
    Remark,
    Staff,
    Timed,
    quarters_to_ticks,
    ticks_to_quarters,
)

_POLYMETER = Remark("repair", "polymeter", "wrote a staff in another meter as tuplets")


def fit_meters(measure: Measure) -> None:
    """Stretch each staff whose own meter explains why it is longer or shorter than the others."""
    if measure.meter is None:
        return
    full = measure.meter.length
    ratios = [full / staff.meter.length if staff.meter else Fraction(1) for staff in measure.staves]
    pairs = list(zip(measure.staves, ratios, strict=True))
    ends = {staff.end for staff, ratio in pairs if ratio == 1 and staff.end}
    for staff, ratio in pairs:
        if ratio != 1 and not staff.end:
            staff.bar_rest = 0
        elif ratio != 1 and staff.end * ratio in (ends or {quarters_to_ticks(full)}):
            _stretch(staff, ratio)
            measure.remarks.append(_POLYMETER)


def _stretch(staff: Staff, ratio: Fraction) -> None:
    def stretched(timed: Timed) -> Timed:
        start, end = int(timed.start * ratio), int(timed.end * ratio)
        return Timed(start, end, timed.event._replace(duration=ticks_to_quarters(end - start)))

    staff.layers = [[stretched(timed) for timed in layer] for layer in staff.layers]
    staff.dynamics = [(int(tick * ratio), text) for tick, text in staff.dynamics]
    staff.end = int(staff.end * ratio)
