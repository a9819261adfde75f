"""The rhythm and the key signatures that a sequencer's file states, if its notes lie on them."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.ids import with_id
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.io.midi.reader import MidiContents
from kernscribe.io.midi.timing import Timing
from kernscribe.notation.hints import Hints
from kernscribe.notation.placed import PlacedBar, QuantisedNote
from kernscribe.notation.rhythm.placement import Rhythm
from kernscribe.notation.rhythm.pulse import Pulse
from kernscribe.notation.sequenced.alignment import align, is_aligned, is_exact
from kernscribe.notation.sequenced.barlines import (
    Barring,
    barlines_before,
    lay_bars,
    meter_changes,
    with_pickup,
)
from kernscribe.notation.sequenced.coincidence import is_coincidence
from kernscribe.notation.sequenced.downbeats import find_downbeat
from kernscribe.notation.sequenced.snapping import snap_ends, snap_onsets
from kernscribe.notation.sequenced.tempos import mark_tempos
from kernscribe.performance import PlayedNote
from kernscribe.pitch import Key

MAX_BARS = 20_000
"""A file whose grid has more bars than this is taken as a performance."""
_NEAR_OCTAVES = 0.3
"""A tempo is near twice another if it falls short of that by at most this many doublings."""
_OTHER_KEY_GAIN = 0.03
"""A lone C major signature is a default if another holds this much more of the notes."""


class _Snapped(NamedTuple):
    """A note's written onset and end, in quarters from the start of the file, and its pitch."""

    onset: Quarters
    end: Quarters
    midi: int


class Grid:
    """The written places of a file's notes, which any hints turn into a `Rhythm`.

    Args:
        timing: The file's clock.
        written: Each note by its id.
    """

    def __init__(self, timing: Timing, written: dict[int | None, _Snapped]) -> None:
        self._timing, self._written = timing, written
        self._first = min(note.onset for note in written.values())
        self._last = max(note.end for note in written.values())
        self._changes = meter_changes(timing.meters)
        own = lay_bars(self._changes, self._first, self._last)
        self._own_barline, self._opening_meter = own.origin, own.bars[0].meter
        self._own_meters = {bar.meter for bar in own.bars} if timing.meters else set()
        self._own_tempos = mark_tempos(timing, own.barlines(), self._first)

    def only(self, notes: Sequence[PlayedNote]) -> "Grid":
        """Return the grid of some of the file's notes."""
        return Grid(self._timing, {note.id: self._written[note.id] for note in notes})

    def rhythm(self, notes: Sequence[PlayedNote], hints: Hints) -> Rhythm:
        """Return the rhythm of the file's notes, given in any order, with their exact ends."""
        scale = self._scale(hints)
        origin, start, bars = barring = self._barring(hints)
        placed = []
        for index, note in enumerate(notes):
            onset, end = (scale * place - origin for place in self._written[note.id][:2])
            placed.append(QuantisedNote(onset, note.midi, float(end), note.onset, index=index))
        placed.sort()
        factor = hints.tempo / self._own_tempos[0][1] if hints.tempo else 1
        tempos = [(start, hints.tempo or self._own_tempos[0][1])]
        tempos += [
            (scale * place - origin, min(MAX_TEMPO, max(1, round(tempo * factor, 1))))
            for place, tempo in self._own_tempos[1:]
            if scale * place - origin < bars[-1].end
        ]
        pulse = Pulse(bars[0].meter, bars[0].meter.beat)
        times = self._times(barring, scale)
        return Rhythm(placed, pulse, start, tempos[0][1], times, bars, tempos)

    def keys(self, hints: Hints) -> list[tuple[Quarters, Key]]:
        """Return the key signatures, each at a barline; or none, if the file's are not to trust."""
        stated = self._timing.keys
        if not any(key.sharps for _, key in stated) and not self._is_without_accidentals():
            return []
        scale, barring = self._scale(hints), self._barring(hints)
        barlines, by_bar = barring.barlines(), dict[int, Key]()
        for place, key in stated:
            bar = (
                0 if place <= self._first else bisect_left(barlines, scale * place - Fraction(1, 8))
            )
            by_bar[bar if by_bar else 0] = key
        keys: list[tuple[Quarters, Key]] = []
        for bar, key in by_bar.items():
            if bar < len(barring.bars) and (not keys or key != keys[-1][1]):
                keys.append((barring.bars[bar].start, key))
        return keys

    def _is_without_accidentals(self) -> bool:
        """Return whether the notes fit C major or A minor about as well as any other key."""
        counts = np.bincount([7 * note.midi % 12 for note in self._written.values()], minlength=12)
        held = [np.roll(counts, 1 - sharps)[:7].sum() for sharps in range(12)]
        return bool(max(held) - held[0] <= _OTHER_KEY_GAIN * counts.sum())

    def _scale(self, hints: Hints) -> Fraction:
        if not hints.tempo:
            return Fraction(1)
        return scale_for_tempo(hints.tempo, self._own_tempos[0][1])

    def _barring(self, hints: Hints) -> Barring:
        """Return the bars, in quarters as they are written."""
        scale = self._scale(hints)
        first, last, barline = (scale * p for p in (self._first, self._last, self._own_barline))
        changes = [PlacedBar(scale * start, meter) for start, meter in self._changes]
        is_own = bool(self._own_meters) and hints.meter in (None, self._opening_meter)
        if not is_own or (scale != 1 and len(self._own_meters) == 1):
            meter = hints.meter or (self._opening_meter if is_own else None)
            onsets, ends, pitches = np.array(list(self._written.values()), float).T
            onsets, ends = onsets * float(scale), ends * float(scale)
            changes = [find_downbeat(onsets, ends, pitches.astype(int), meter, barline)]
        elif hints.meter:
            changes = [PlacedBar(barline, hints.meter)]
        elif scale != 1:
            changes = [_scaled_bar(bar, scale) for bar in changes]
        barring = lay_bars(changes, first, last)
        return barring if hints.pickup is None else with_pickup(barring, first, last, hints.pickup)

    def _times(self, barring: Barring, scale: Fraction) -> list[tuple[Quarters, float]]:
        """Return the start, each change of tempo and the end, with their seconds in the file."""
        origin, start = barring.origin, barring.start
        end = barring.bars[-1].end - Fraction(1, 16)  # A score's times lie within its bars.
        ticks = Fraction(self._timing.ticks_a_quarter)
        changes = (scale * tick / ticks - origin for tick, _ in self._timing.tempos)
        places = sorted(
            {start, *(place for place in changes if start < place < end), max(start, end)}
        )
        seconds = self._timing.quarters_to_seconds([float((p + origin) / scale) for p in places])
        return list(zip(places, (seconds - min(0, seconds[0])).tolist(), strict=True))


def scale_for_tempo(tempo: float, own: float) -> Fraction:
    """A tempo near half or twice a score's `own` halves or doubles its note values."""
    octaves = math.log2(tempo / own)
    return Fraction(2) ** int(math.copysign(min(2, abs(octaves) + _NEAR_OCTAVES) // 1, octaves))


def _scaled_bar(bar: PlacedBar, scale: Fraction) -> PlacedBar:
    """Return a time signature whose bars hold the same notes when their values are scaled."""
    beats, unit = bar.meter.beats, bar.meter.unit / scale
    if unit < 1:
        beats, unit = int(beats / unit), Fraction(1)
    return bar._replace(meter=bar.meter._replace(beats=beats, unit=int(unit)))


def with_note_ids(contents: MidiContents) -> MidiContents:
    """Return a file's contents with its notes numbered from 1, in order of onset."""
    tracks = (enumerate(voice.performance.notes) for voice in contents.voices)
    everything = sorted((note, v, n) for v, track in enumerate(tracks) for n, note in track)
    notes, own = [], [list(voice.performance.notes) for voice in contents.voices]
    for number, (note, voice, index) in enumerate(everything, 1):
        own[voice][index] = with_id(note, number)
        notes.append(own[voice][index])
    voices = [
        voice._replace(performance=voice.performance._replace(notes=its))
        for voice, its in zip(contents.voices, own, strict=True)
    ]
    return contents._replace(performance=contents.performance._replace(notes=notes), voices=voices)


def find_grid(contents: MidiContents) -> Grid | None:
    """Return the file's grid, or None if its notes do not lie on it, as in a free performance.

    Its notes must have ids, which `with_note_ids` gives them.
    """
    assert contents.performance.notes[0].id is not None
    timing = contents.timing
    changes = meter_changes(timing.meters)
    end = max(note.offset for note in contents.performance.notes)
    quarters = float(timing.seconds_to_quarters(end))
    if not timing.is_metrical or quarters > MAX_BARS * min(bar.meter.length for bar in changes):
        return None
    voices = []
    for voice in contents.voices:
        notes = voice.performance.notes
        onsets, ends = timing.seconds_to_quarters([note[:2] for note in notes]).T
        barlines = barlines_before(onsets, changes)
        places = onsets - np.array(barlines, float)
        alignment = align(onsets, places, 1 / timing.ticks_a_quarter)
        voices.append((notes, places, ends - onsets, barlines, alignment))
    alignments = [alignment for *_, alignment in voices]
    # With no tempo and no signature, only exact timing shows that anyone meant the grid.
    if not (is_aligned if timing.tempos or timing.meters else is_exact)(alignments):
        return None
    written: dict[int | None, _Snapped] = {}
    for notes, places, lengths, barlines, alignment in voices:
        starts = snap_onsets(places, lengths, barlines, alignment)
        stops = snap_ends(starts, lengths, barlines, alignment.spread)
        snapped = zip(notes, starts, stops, strict=True)
        written |= {note.id: _Snapped(start, stop, note.midi) for note, start, stop in snapped}
    chords = sorted({note.onset for note in written.values()})
    if is_coincidence(chords, timing, is_exact=is_exact(alignments)):
        return None
    return Grid(timing, written)
