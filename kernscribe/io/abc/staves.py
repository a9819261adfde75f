"""Put the voices of an ABC tune side by side, and number its bars."""

from dataclasses import replace
from itertools import accumulate, pairwise, zip_longest

from kernscribe.durations import Quarters
from kernscribe.io.conversion.measures import (
    PART_TOO_SHORT,
    Measure,
    Remark,
    Signs,
    Staff,
    Timed,
    quarters_to_ticks,
    ticks_to_quarters,
)
from kernscribe.score import ZERO, tied_events

_MISSING_BARLINE = Remark("repair", "missing_barline", "gave a voice a barline that another has")


def stack_voices(voices: list[list[Measure]]) -> list[Measure]:
    """Return the measures of a tune, given those of each of its voices from the top down."""
    measures = []
    voices = _with_shared_barlines(voices)
    for index, row in enumerate(zip_longest(*voices)):
        present: list[Measure] = [measure for measure in row if measure]
        remarks = [remark for measure in present for remark in measure.remarks]
        if any(len(voice) == index for voice in voices):
            remarks.append(PART_TOO_SHORT)
        measures.append(
            replace(
                present[0],
                staves=[measure.staves[0] if measure else Staff() for measure in row],
                key=present[-1].key,
                markings=list(dict.fromkeys(m for measure in present for m in measure.markings)),
                signs=_merged([measure.signs for measure in present]),
                remarks=remarks,
                fault=next((measure.fault for measure in present if measure.fault), ""),
            )
        )
    _number(measures)
    return measures


def _with_shared_barlines(voices: list[list[Measure]]) -> list[list[Measure]]:
    """Divide each measure that spans several whole measures of another voice."""
    barlines = [tuple(accumulate((m.length for m in voice), initial=ZERO)) for voice in voices]
    others = {times: {time: i for i, time in enumerate(times)} for times in barlines}
    if len(others) == 1:
        return voices
    divided: list[list[Measure]] = []
    for voice, own in zip(voices, barlines, strict=True):
        divided.append([])
        for measure, (start, end) in zip(voice, pairwise(own), strict=True):
            spans = (t[i[start] : i[end] + 1] for t, i in others.items() if start in i and end in i)
            cuts = [time - start for time in max(spans, key=len)]
            divided[-1] += _divided(measure, cuts) if len(cuts) > 2 else [measure]
    return divided


def _divided(measure: Measure, cuts: list[Quarters]) -> list[Measure]:
    """Return a measure as several. `cuts` are their barlines, from 0 to its end."""
    [staff] = measure.staves
    pieces = []
    for left, right in pairwise(cuts):
        start, end = quarters_to_ticks(left), quarters_to_ticks(right)
        layers = [_between(layer, start, end) for layer in staff.layers]
        dynamics = [(tick - start, text) for tick, text in staff.dynamics if start <= tick < end]
        inside = (m for m in measure.markings if left <= m.offset < right)
        pieces.append(
            replace(
                measure,
                staves=[Staff(layers, end - start, dynamics=dynamics)],
                markings=[m._replace(offset=m.offset - left) for m in inside],
                signs=Signs(),
                remarks=[],
            )
        )
    signs = measure.signs
    pieces[0].signs = replace(signs, plays=0, closes_ending=False)
    pieces[0].remarks = [*measure.remarks, _MISSING_BARLINE]
    pieces[-1].signs = Signs(plays=signs.plays, closes_ending=signs.closes_ending)
    return pieces


def _between(layer: list[Timed], start: int, end: int) -> list[Timed]:
    """Return the part of a layer between two ticks. A note that crosses either one is tied."""
    inside = []
    for onset, offset, event in layer:
        if start <= onset < end or onset < start < offset:
            left, right = max(onset, start), min(offset, end)
            values = [ticks_to_quarters(b - a) for a, b in pairwise((onset, left, right, offset))]
            pieces = tied_events(event, [value for value in values if value]) or [event]
            inside.append(Timed(left - start, right - start, pieces[left > onset]))
    return inside


def _merged(signs: list[Signs]) -> Signs:
    """Often only one voice has the repeat signs and the endings, and they hold for all."""
    return Signs(
        starts_repeat=any(each.starts_repeat for each in signs),
        may_start_repeat=all(each.may_start_repeat for each in signs),
        plays=max(each.plays for each in signs),
        ending=next((each.ending for each in signs if each.ending), frozenset()),
        closes_ending=any(each.closes_ending for each in signs),
        section=next((each.section for each in signs if each.section), ""),
    )


def _number(measures: list[Measure]) -> None:
    """Number the bars from 1. A pickup is bar 0, and the halves of a divided bar share one."""
    number, missing = 0, None
    for index, measure in enumerate(measures):
        full = measure.meter.length if measure.meter else measure.length
        is_pickup = not index and measure.length < full and len(measures) > 1
        is_second_half = measure.length == missing
        number += not (is_pickup or is_second_half)
        measure.number = number
        missing = None if is_pickup or is_second_half else full - measure.length
