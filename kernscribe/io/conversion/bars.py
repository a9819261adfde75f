"""Make a bar of a measure: fill the gaps that its format allows, but leave its faults."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from kernscribe.durations import split_dots, written_values
from kernscribe.io.conversion.measures import (
    QUARTER,
    Measure,
    Staff,
    Timed,
    quarters_to_ticks,
    ticks_to_quarters,
)
from kernscribe.io.kern.interpretations import kern_to_dynamic
from kernscribe.io.kern.tokens import SFORZANDO
from kernscribe.score import Bar, Event, Layer, Voice, rests, tied_events

_WHOLE_NOTE = 4 * QUARTER
"""The ticks of a whole rest, which stands for a silent bar in any meter."""


def measures_to_bars(measures: list[Measure]) -> Iterator[Bar]:
    """Yield each measure as a bar, lowest staff first, in which a voice may be short or long."""
    levels = [""] * len(measures[0].staves)
    for measure in measures:
        full = quarters_to_ticks(measure.meter.length) if measure.meter else 0
        usual = _usual_end(measure.staves, full)
        voices: list[Voice] = []
        for index, staff in enumerate(measure.staves):
            layers, levels[index] = _with_dynamics(staff, levels[index])
            if measure.fault:
                voices.append((_rests(QUARTER),))
            elif staff.end:
                voices.append(_voice(layers, staff.end, full))
            else:
                voices.append(
                    _silent_voice(layers, full if 0 < staff.bar_rest == full < usual else usual)
                )
        yield Bar(
            tuple(reversed(voices)),
            measure.meter,
            measure.key,
            tuple(sorted(measure.markings, key=lambda marking: marking.offset)),
            measure.number,
        )


def _usual_end(staves: list[Staff], full: int) -> int:
    """Return the length on which most staves agree. `full` is the one that the meter gives."""
    if ends := Counter(staff.end for staff in staves if staff.end):
        return max(ends, key=lambda end: (ends[end], end == full, end))
    stated = max(staff.bar_rest for staff in staves)
    return stated if stated not in (0, _WHOLE_NOTE) else full or _WHOLE_NOTE


def _with_dynamics(staff: Staff, level: str) -> tuple[list[list[Timed]], str]:
    """Return a staff's layers with the dynamic in force on each note, and the last such level."""
    if not staff.dynamics and not level:
        return staff.layers, level
    ticks, levels, stressed = [], [level], set()
    for tick, text in sorted(staff.dynamics, key=lambda dynamic: dynamic[0]):
        new_level, is_stress = kern_to_dynamic(text)
        ticks.append(tick)
        levels.append(new_level or levels[-1])
        if is_stress:
            stressed.add(tick)

    def marked(start: int, end: int, event: Event) -> Timed:
        if event.notes:
            signs = event.articulation + SFORZANDO * (start in stressed and end > start)
            event = event._replace(dynamic=levels[bisect_right(ticks, start)], articulation=signs)
        return Timed(start, end, event)

    return [[marked(*timed) for timed in layer] for layer in staff.layers], levels[-1]


def _voice(layers: list[list[Timed]], end: int, full: int) -> Voice:
    """Fill a staff's layers with rests up to `end`. `full` is the length that the meter gives."""
    sounding = [layer for layer in layers if any(timed.event.notes for timed in layer)]
    voice = []
    for layer in sounding or layers[:1] or [[]]:
        # A layer that fills its meter exactly is not lengthened, so an overlong one is found out.
        is_full = full and layer and layer[-1].end == full
        voice.append(_filled(layer, full if is_full else end))
    return tuple(voice)


def _silent_voice(layers: list[list[Timed]], end: int) -> Voice:
    """Return rests up to `end`, keeping any fermata and grace notes of the layers."""
    events = [timed.event for layer in layers for timed in layer]
    *body, last = _rests(end)
    graces = [event for event in events if event.notes]
    return ((*graces, *body, last._replace(fermata=any(event.fermata for event in events))),)


def _filled(layer: list[Timed], end: int) -> Layer:
    events: list[Event] = []
    now = 0
    for start, stop, event in layer:
        if start > now:
            events += _rests(start - now)
        if _is_one_value(stop - start):
            events.append(event)
        else:
            events += tied_events(event, written_values(event.duration))
        now = stop
    return (*events, *_rests(max(0, end - now)))


@lru_cache(maxsize=1024)
def _rests(ticks: int) -> Layer:
    return rests(ticks_to_quarters(ticks))


@lru_cache(maxsize=1024)
def _is_one_value(ticks: int) -> bool:
    return not ticks or split_dots(ticks_to_quarters(ticks)) is not None
