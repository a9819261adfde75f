"""Turn a document into a score. Nothing is guessed here, so a document always gives one score."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import itemgetter
from typing import TypeVar

from kernscribe.durations import Quarters
from kernscribe.ids import with_id
from kernscribe.io.text import plain_words
from kernscribe.notation.barlines import QUARTER, ticks_to_quarters
from kernscribe.notation.document import Document, WrittenNote
from kernscribe.notation.document.bars import Frame, Ties, staff_bar
from kernscribe.notation.document.beat_map import BeatMap, in_force
from kernscribe.notation.document.extent import Extent, printed_extent
from kernscribe.notation.transposition import transpose_score
from kernscribe.performance import PlayedNote
from kernscribe.score import ZERO, Bar, Marking, OrnamentNote, PedalMark, Score, Voice

T = TypeVar("T")

_SHORTEST_ORNAMENT = 1 / 32
"""An ornament's note sounds for at least this many quarters."""


def document_to_score(document: Document) -> Score:
    """Return the score, trimmed, transposed and titled as the document's options say.

    Raises:
        KernscribeError: The trimming leaves no note, or the transposition cannot be written.
    """
    extent, options = printed_extent(document), document.options
    players = [part for part in reversed(document.parts) for _ in range(part.staves)]
    instruments = tuple(part.instrument for part in players if part.instrument)
    is_keyboard = len(document.parts) == 1 and len(players) == 2
    names = tuple(
        part.name or (part.instrument.name if part.instrument else "") for part in players
    )
    title = plain_words(options.title or "")
    score = Score(
        tuple(_bars(document, extent)),
        references=(("OTL", title),) * bool(title),
        voice_names=names if any(names) and not is_keyboard else (),
        times=_times(document.beat_map, extent),
        grand_staff=is_keyboard,
        instruments=instruments if len(instruments) == len(players) else (),
        ornament_notes=tuple(_ornament_notes(document.beat_map, extent)),
    )
    if document.is_heard:
        score = _with_played_notes(score, document, extent)
    score = transpose_score(score, int(options.transpose or 0))
    if options.concert_pitch:
        return replace(score, instruments=tuple(i.at_concert_pitch() for i in score.instruments))
    return score


def _bars(document: Document, extent: Extent) -> Iterator[Bar]:
    beat_map, edges = document.beat_map, document.beat_map.edges
    frames = [
        Frame(
            edges[n],
            max(edges[n], extent.start),
            min(edges[n + 1], extent.stop),
            beat_map.bars[n].meter,
        )
        for n in extent.bars
    ]
    sounding: defaultdict[tuple[int, int, int], list[WrittenNote]] = defaultdict(list)
    bar = 0
    for note in extent.notes:
        while edges[bar + 1] <= note.tick:
            bar += 1
        sounding[note.part, note.staff, bar].append(note)
        if note.end > edges[bar + 1]:
            for later in range(bar + 1, bisect_left(edges, note.end)):
                sounding[note.part, note.staff, later].append(note)
    columns = [
        _staff(document, part, staff, extent, frames, sounding)
        for part in reversed(range(len(document.parts)))
        for staff in range(document.parts[part].staves)
    ]
    opening = extent.start, in_force(beat_map.tempos, extent.start)
    tempos = _by_bar(
        [opening, *(t for t in beat_map.tempos if t[0] > opening[0])], beat_map, extent
    )
    pedal = _by_bar(_pedal_marks(document, extent), beat_map, extent)
    for n, frame, voices in zip(extent.bars, frames, zip(*columns, strict=True), strict=True):
        yield Bar(
            voices,
            frame.meter,
            in_force(document.keys, _middle(frame)),
            tuple(Marking(*mark) for mark in tempos[n]),
            extent.first_number + n - extent.bars.start,
            pedal=tuple(PedalMark(*mark) for mark in pedal[n]),
        )


def _middle(frame: Frame) -> float:
    return (frame.start + frame.stop - 1) / 2


def _by_bar(
    marks: Iterable[tuple[int, T]], beat_map: BeatMap, extent: Extent
) -> defaultdict[int, list[tuple[Quarters, T]]]:
    """Return each printed bar's marks, with their quarters from its start."""
    found = defaultdict(list)
    for tick, value in marks:
        if extent.start <= tick < extent.stop:
            bar = beat_map.bar_at(tick)
            offset = tick - max(extent.start, beat_map.edges[bar])
            found[bar].append((ticks_to_quarters(offset), value))
    return found


def _staff(
    document: Document,
    part: int,
    staff: int,
    extent: Extent,
    frames: list[Frame],
    sounding: defaultdict[tuple[int, int, int], list[WrittenNote]],
) -> Iterator[Voice]:
    """Yield each bar of one staff. A keyboard's dynamics are on its upper staff."""
    player = document.parts[part]
    has_dynamics = staff == player.staves - 1 and not document.options.literal
    dynamics = ((-1, ""), *(player.dynamics if has_dynamics else ()))
    own = ((each.tick, each[1:]) for each in document.chosen_values if each.part == part)
    chosen_values = _by_bar(own, document.beat_map, extent)
    held = ((tick, tick) for tick, its in document.beat_map.fermatas if its in (None, part))
    fermatas = _by_bar(held, document.beat_map, extent)
    ties: Ties = ()
    for bar, frame in zip(extent.bars, frames, strict=True):
        frame = frame._replace(
            fermatas=tuple(tick for _, tick in fermatas[bar]),
            chosen_values=tuple(chosen for _, chosen in chosen_values[bar]),
            dynamic=in_force(dynamics, _middle(frame)),
            marks_rests=player.staves > 1,
        )
        voice, ties = staff_bar(tuple(sounding[part, staff, bar]), frame, ties)
        yield voice


def _pedal_marks(document: Document, extent: Extent) -> list[tuple[int, bool]]:
    """Return the marks of each pressing that lies wholly within the printed bars."""
    if document.options.literal or all(part.staves == 1 for part in document.parts):
        return []
    pressings = zip(document.pedal_marks[::2], document.pedal_marks[1::2], strict=True)
    return [m for p in pressings if extent.start <= p[0][0] and p[1][0] < extent.stop for m in p]


def _times(beat_map: BeatMap, extent: Extent) -> tuple[tuple[Quarters, float], ...]:
    first = bisect_right(beat_map.times, extent.start, key=itemgetter(0))
    last = bisect_left(beat_map.times, extent.stop, key=itemgetter(0))
    times = beat_map.places[first:last]
    if skipped := ticks_to_quarters(extent.start - beat_map.start):
        times = tuple((place - skipped, second) for place, second in times)
    return ((ZERO, max(0.0, beat_map.second_at(extent.start))), *times)


def _ornament_notes(beat_map: BeatMap, extent: Extent) -> Iterator[OrnamentNote]:
    """Yield the notes that were played for each ornament, timed from the start of the score."""
    found = [(note, each) for note in extent.notes if note.is_ornamented for each in note.played]
    ticks = beat_map.ticks_at([(each.onset, each.offset) for _, each in found]) - extent.start
    for (note, each), (onset, offset) in zip(found, (ticks / QUARTER).tolist(), strict=True):
        onset, main = (
            max(0.0, onset),
            (ticks_to_quarters(note.tick - extent.start), note.pitch.midi),
        )
        played = OrnamentNote(onset, max(onset + _SHORTEST_ORNAMENT, offset), each.midi, main)
        yield with_id(played, note.id)


def _with_played_notes(score: Score, document: Document, extent: Extent) -> Score:
    """Return the score with the notes as they were heard. Each has the id of its written note."""
    rows = sorted(
        [
            (each.onset, each.offset, each.midi + each.drift, each.velocity, each.cents, note.id)
            for note in extent.notes
            for each in note.played
        ]
    )
    first, last = (rows[0][0], max(row[1] for row in rows)) if rows else (0, 0)
    bends = tuple([row[4] for row in rows])
    return replace(
        score,
        played=tuple([with_id(PlayedNote(*row[:4]), row[5]) for row in rows]),
        bends=bends if any(bends) else (),
        pedal=tuple(
            s for part in document.parts for s in part.pedal if first < s[1] and s[0] < last
        ),
    )
