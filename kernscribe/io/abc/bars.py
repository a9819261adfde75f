"""The bars of one ABC voice: what they hold, and the barlines, repeats and endings between them."""

import re
from dataclasses import dataclass, field

from kernscribe.io.conversion.form import parse_passes
from kernscribe.io.conversion.measures import (
    MAX_EVENT_QUARTERS,
    Measure,
    Staff,
    Timed,
    quarters_to_ticks,
    ticks_to_quarters,
)
from kernscribe.score import ZERO, Event, Marking


@dataclass
class Entry:
    """An event with the marks before it. A broken rhythm or a tie may yet change it."""

    event: Event
    dynamics: list[str] = field(default_factory=list)
    markings: list[Marking] = field(default_factory=list)


class Bars:
    """Collects a voice's entries into measures.

    Attributes:
        measure: The measure that is being written.
        layers: Its entries. Each ``&`` starts another layer.
        is_bar_rest: It is one bar of a multi-bar rest.
    """

    def __init__(self) -> None:
        self.measure = Measure(0, [])
        self.layers: list[list[Entry]] = [[]]
        self.is_bar_rest = False
        self._closed: list[tuple[Measure, list[list[Entry]]]] = []
        self._in_repeat = False

    @property
    def is_begun(self) -> bool:
        """Whether the current measure holds anything that takes time."""
        return bool(self.measure.line)

    def close(self) -> None:
        """End the current measure, unless it is still empty."""
        if self.is_begun:
            self._closed.append((self.measure, self.layers))
            self.measure, self.layers = Measure(0, []), [[]]
            self.is_bar_rest = False

    def barline(self, line: str) -> None:
        """Read a barline such as ``|``, ``|]``, ``:|``, ``|:`` or ``::``."""
        self.close()
        line = line.lstrip(".").replace("[|]", "|")  # Dotted and invisible barlines are plain.
        is_double = line.strip(":") not in ("|", "")
        dots = re.search(r"(:+)[|\]]", line)
        closing = len(dots[1]) if dots else int(line.startswith("::"))
        if self._closed:
            signs = self._closed[-1][0].signs
            signs.plays = max(signs.plays, closing + 1 if closing else 0)
            signs.closes_ending |= is_double
        self._in_repeat = line.endswith(":") or (self._in_repeat and not closing)
        if line.endswith(":"):
            self.measure.signs.starts_repeat = True
        elif is_double and not self._in_repeat:
            self.measure.signs.may_start_repeat = True

    def ending(self, passes: str) -> None:
        """Start an ending such as ``[1`` or ``[1,3``, even in the middle of a bar."""
        self.close()
        self.measure.signs.ending = parse_passes(passes)
        self.measure.signs.may_start_repeat = False

    def finish(self) -> list[Measure]:
        """Return the measures, each with one staff."""
        if self._closed and not self.is_begun:  # Grace notes and findings after the last barline.
            self._closed[-1][1][0] += self.layers[0]
            self._closed[-1][0].remarks += self.measure.remarks
        self.close()
        for measure, layers in self._closed:
            measure.staves = [_staff(measure, layers)]
        return [measure for measure, _ in self._closed]


def _staff(measure: Measure, layers: list[list[Entry]]) -> Staff:
    """Time the entries, and give their markings to the measure."""
    staff = Staff()
    for layer in layers:
        now, timed = 0, []
        for entry in layer:
            duration = entry.event.duration
            if duration > MAX_EVENT_QUARTERS:
                measure.fault = f"a note lasts more than {MAX_EVENT_QUARTERS} quarters"
                duration = ZERO
            staff.dynamics += [(now, dynamic) for dynamic in entry.dynamics]
            measure.markings += [m._replace(offset=ticks_to_quarters(now)) for m in entry.markings]
            start, now = now, now + quarters_to_ticks(duration)
            if now > start or entry.event.notes:
                timed.append(Timed(start, now, entry.event))
        staff.layers.append(timed)
        staff.end = max(staff.end, now)
    if not staff.end and measure.meter:
        staff.bar_rest = quarters_to_ticks(measure.meter.length)
    return staff
