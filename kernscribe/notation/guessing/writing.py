"""Give placed notes their staves, voices and lengths, and mark the dynamics and the pedal."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from kernscribe.durations import Quarters
from kernscribe.instruments import MELODY
from kernscribe.notation.barlines import FINEST, Barlines, quarters_to_ticks, ticks_to_quarters
from kernscribe.notation.document import UNKNOWN, Document, WrittenNote
from kernscribe.notation.document.beat_map import BeatMap, MappedBar, in_force
from kernscribe.notation.document.voicing import without_clashes
from kernscribe.notation.expression import estimate_dynamics, place_pedal
from kernscribe.notation.guessing.mains import is_edited, velocity_of
from kernscribe.notation.parts import is_single_line
from kernscribe.notation.rhythm.placement import Rhythm
from kernscribe.notation.rhythm.pulse import Pulse, followed_pulse
from kernscribe.notation.voices.lengths import Releases
from kernscribe.notation.voices.notes import StaffNote
from kernscribe.notation.voices.staves import notes_to_staves
from kernscribe.performance import PlayedNote

Placed = tuple[WrittenNote, int, float]
"""A note, with the tick that it is to have, and the tick at which it was let go."""


def rhythm_to_beat_map(rhythm: Rhythm) -> BeatMap:
    def tick(place: Quarters) -> int:
        return quarters_to_ticks(place) // FINEST * FINEST

    later = {tick(place): tempo for place, tempo in rhythm.tempos if place > rhythm.start}
    return BeatMap(
        bars=tuple(MappedBar(bar.meter) for bar in rhythm.bars),
        times=tuple({tick(place): second for place, second in rhythm.times}.items()),
        tempos=((0, rhythm.tempo), *later.items()),
        start=quarters_to_ticks(rhythm.start),
    )


def pulse_at(beat_map: BeatMap, tick: int) -> Pulse:
    """Return the meter at a tick, with the beat that a listener would follow there."""
    meter, tempo = beat_map.bars[beat_map.bar_at(tick)].meter, in_force(beat_map.tempos, tick)
    return followed_pulse(meter, tempo)


def _barlines(beat_map: BeatMap, tactus: Quarters | None = None, until: float = 0) -> Barlines:
    starts = map(ticks_to_quarters, beat_map.edges)
    bars = [(start, bar.meter) for start, bar in zip(starts, beat_map.bars, strict=False)]
    return Barlines(bars, tactus or pulse_at(beat_map, 0).tactus, until)


def write_notes(
    document: Document, placed: Sequence[Placed], tactus: Quarters, *, is_exact: bool = False
) -> list[WrittenNote]:
    """Return notes as they are written under a document's beat map.

    A note that was heard twice at one place joins the other's sounds. With `is_exact`, each note
    ends just where it was let go.
    """
    last = max(max(tick, release) for _, tick, release in placed)
    barlines, written = _barlines(document.beat_map, tactus, last + 1), list[WrittenNote]()
    for part, own in groupby(sorted(placed, key=_part_of), _part_of):
        written += _write_part(document, part, list(own), barlines, is_exact)
    if any("length" in note.fixed for note in written):
        return without_clashes(written)
    return written


def _part_of(placed: Placed) -> int:
    return placed[0].part


def _write_part(
    document: Document, part: int, placed: list[Placed], barlines: Barlines, is_exact: bool
) -> Iterator[WrittenNote]:
    player = document.parts[part]
    downs = [down for down, _ in player.pedal]
    ups = [0.0, *document.beat_map.ticks_at([up for _, up in player.pedal]).tolist()]
    notes = [
        StaffNote(
            tick,
            note.pitch.midi,
            tick + note.end - note.tick if "length" in note.fixed else release,
            note.onset,
            ups[bisect_right(downs, note.offset)],
            number,
            note.signs,
            None if note.staff == UNKNOWN else note.staff,
            is_edited(note),
        )
        for number, (note, tick, release) in enumerate(placed)
    ]
    rule = Releases.EXACT if is_exact else _releases(document, part, (n for n, _, _ in placed))
    found: dict[int, WrittenNote] = {}
    for staff, voices in enumerate(
        notes_to_staves(notes, player.instrument or MELODY, barlines, rule)
    ):
        for voice, spans in enumerate(voices):
            for tick, end, chord in spans:
                for each in chord:
                    note = placed[each.number][0]
                    own = tick + note.end - note.tick if "length" in note.fixed else end
                    found[each.number] = note._replace(tick=tick, end=own, staff=staff, voice=voice)
    if twice := [each for each in notes if each.number not in found]:
        kept = {(note.tick, note.pitch.midi): number for number, note in found.items()}
        for each in twice:
            number = kept[each.onset, each.midi]
            sounds = found[number].played + placed[each.number][0].played
            found[number] = found[number]._replace(played=sounds)
    yield from found.values()


def _releases(document: Document, part: int, notes: Iterable[WrittenNote]) -> Releases:
    """Return what the ends of a part's notes say of their lengths."""
    instrument = document.parts[part].instrument or MELODY
    if instrument.family == "plucked":
        return Releases.RINGING
    if instrument.staves > 1:
        return Releases.RINGING if document.is_heard else Releases.KEYS
    sounds = [PlayedNote(*sound[1:5]) for note in notes for sound in note.played]
    return Releases.SUSTAINED if document.is_heard or is_single_line(sounds) else Releases.KEYS


def with_dynamics(document: Document) -> Document:
    if not document.has_velocities:
        return document
    barlines = _barlines(document.beat_map)
    strokes: list[list[tuple[int, int]]] = [[] for _ in document.parts]
    for note in document.notes:
        strokes[note.part].append((note.tick, velocity_of(note)))
    parts = (
        part._replace(dynamics=estimate_dynamics(own, barlines))
        for part, own in zip(document.parts, strokes, strict=True)
    )
    return replace(document, parts=tuple(parts))


def with_pedal_marks(document: Document) -> Document:
    """Return the document with the pedalling of its lowest keyboard marked."""
    pedalled = [n for n, part in enumerate(document.parts) if part.pedal and part.staves > 1]
    own = (note for note in document.notes if note.part == pedalled[-1]) if pedalled else ()
    chords = [(next(chord).onset, tick) for tick, chord in groupby(own, lambda note: note.tick)]
    if not chords:
        return replace(document, pedal_marks=())
    beat_map, pedal = document.beat_map, document.parts[pedalled[-1]].pedal
    marks = place_pedal(pedal, chords, _barlines(beat_map), beat_map.stop or beat_map.edges[-1])
    return replace(document, pedal_marks=marks)
