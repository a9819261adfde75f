"""Make a document of the score that a model wrote, so that it is edited like any other."""

from collections.abc import Iterator
from dataclasses import replace

from kernscribe.io.places import places_to_seconds
from kernscribe.io.playback import DEFAULT_TEMPO
from kernscribe.notation.barlines import quarters_to_ticks
from kernscribe.notation.document import (
    SHORTEST_SOUND,
    ChosenValues,
    Document,
    Origin,
    ScorePart,
    SoundedNote,
    WrittenNote,
    in_order,
)
from kernscribe.notation.document.bars import values_in_ticks
from kernscribe.notation.document.beat_map import BeatMap, Fermata, MappedBar, bar_ticks
from kernscribe.notation.document.voicing import without_clashes
from kernscribe.performance import PLAIN_VELOCITY
from kernscribe.pitch import Key, Pitch
from kernscribe.score import Bar, Event, Layer, Meter, Score, length_to_meter, timed

_Timed = tuple[int, int, Event]
"""An event, after the ticks of its start and end."""


def score_to_document(score: Score) -> Document:
    """Return a document that gives the score back."""
    beat_map = _beat_map(score)
    starts = [max(beat_map.start, edge) for edge in beat_map.edges[:-1]]
    parts, notes, chosen_values = [], [], []
    fermatas: set[Fermata] = set()
    for part, voices in enumerate(reversed(score.parts)):
        instrument = score.instruments[voices[0]] if score.instruments else None
        name = score.voice_names[voices[0]] if score.voice_names else ""
        parts.append(ScorePart(instrument, "" if instrument and name == instrument.name else name))
        for staff, voice in enumerate(voices):
            layers = [
                (number, list(_timed(layer, start)))
                for bar, start in zip(score.bars, starts, strict=True)
                for number, layer in enumerate(bar.voices[voice])
            ]
            notes += _notes(layers, part, min(staff, parts[-1].staves - 1))
            chosen_values += [
                d for _, events in layers for d in _chosen_values(events, part, beat_map)
            ]
            fermatas |= {Fermata(t, part) for _, own in layers for t, _, e in own if e.fermata}
    keys: list[tuple[int, Key]] = []
    for edge, bar in zip(beat_map.edges, score.bars, strict=False):
        keys += [(edge, bar.key)] * (not keys or bar.key != keys[-1][1])
    return Document(
        parts=tuple(parts),
        notes=in_order(without_clashes(_sounded(notes, beat_map))),
        beat_map=replace(beat_map, fermatas=tuple(sorted(fermatas))),
        keys=tuple(keys),
        chosen_values=tuple(chosen_values),
        origin=Origin.DECODER,
        next_id=len(notes) + 1,
    )


def _meter(bar: Bar, *, may_be_short: bool) -> Meter:
    meter = bar.meter or Meter(4, 4)
    fits = bar.length == meter.length or (may_be_short and bar.length < meter.length)
    return meter if fits else length_to_meter(bar.length, meter.unit)


def _beat_map(score: Score) -> BeatMap:
    count = len(score.bars)
    meters = [_meter(bar, may_be_short=n in (0, count - 1)) for n, bar in enumerate(score.bars)]
    lengths = [quarters_to_ticks(bar.length) for bar in score.bars]
    start = now = (bar_ticks(meters[0]) - lengths[0]) * (count > 1 or not score.bars[0].number)
    tempos = {0: score.tempos[0] or DEFAULT_TEMPO}
    for bar, length in zip(score.bars, lengths, strict=True):
        marks = ((now + quarters_to_ticks(m.offset), m.tempo) for m in bar.markings)
        tempos |= {tick: tempo for tick, tempo in marks if tempo and tick > start}
        now += length
    times = {start + quarters_to_ticks(place): second for place, second in score.times}
    return BeatMap(
        bars=tuple(map(MappedBar, meters)),
        times=tuple(times.items()) or ((start, float(places_to_seconds(score, 0))),),
        tempos=tuple(tempos.items()),
        start=start,
        stop=now if now < sum(map(bar_ticks, meters)) else None,
    )


def _timed(layer: Layer, start: int) -> Iterator[_Timed]:
    for offset, event in timed(layer):
        ticks = (start + quarters_to_ticks(place) for place in (offset, offset + event.duration))
        yield next(ticks), next(ticks), event


def _notes(layers: list[tuple[int, list[_Timed]]], part: int, staff: int) -> list[WrittenNote]:
    """Return one staff's notes with their ties joined, as yet without ids or seconds."""
    notes: list[WrittenNote] = []
    open_ties: dict[tuple[int, int], int] = {}
    for voice, events in layers:
        graces: tuple[Pitch, ...] = ()
        for tick, end, event in events:
            if tick == end:
                graces += tuple(note.pitch for note in event.notes)
                continue
            for pitch, tied_in, tied_out in event.notes:
                index = open_ties.pop((pitch.midi, tick), None) if tied_in else None
                if index is None:
                    index = len(notes)
                    note = WrittenNote(0, part, 0, 0, pitch, (), event.ornaments, graces)
                    notes.append(note._replace(tick=tick, staff=staff, voice=voice))
                notes[index], graces = notes[index]._replace(end=end), ()
                if tied_out:
                    open_ties[pitch.midi, end] = index
    return notes


def _sounded(notes: list[WrittenNote], beat_map: BeatMap) -> Iterator[WrittenNote]:
    """Number the notes, and give each the seconds at which its place was heard."""
    ordered = in_order(notes)
    spans = beat_map.seconds_at([(note.tick, note.end) for note in ordered]).clip(0).tolist()
    for number, (note, (onset, offset)) in enumerate(zip(ordered, spans, strict=True), 1):
        offset = max(offset, onset + SHORTEST_SOUND)
        played = (SoundedNote(number, onset, offset, note.pitch.midi, PLAIN_VELOCITY),)
        yield note._replace(id=number, onset=onset, offset=offset, played=played)


def _chosen_values(events: list[_Timed], part: int, beat_map: BeatMap) -> Iterator[ChosenValues]:
    """Yield each note or silence of one layer's bar whose values are not those of the rules."""
    runs: list[list[_Timed]] = []
    for each in (each for each in events if each[2].duration):
        notes = each[2].notes
        goes_on = runs and (notes[0].tied_in if notes else not runs[-1][-1][2].notes)
        runs.append([*runs.pop(), each] if goes_on else [each])
    for run in runs:
        (start, _, first), stop = run[0], run[-1][1]
        bar, own = beat_map.bar_at(start), tuple(end - tick for tick, end, _ in run)
        downbeat, meter = beat_map.edges[bar], beat_map.bars[bar].meter
        if own != values_in_ticks(start - downbeat, stop - downbeat, meter, not first.notes):
            yield ChosenValues(part, start, own)
