"""Make a score of parts whose rhythm is known, after Cogliati, Temperley and Duan (2016).

1. `pitch.keys` finds the keys, and `pitch.spelling` names the pitches.
2. `voices.staves` shares each part's notes between its staves and voices, and gives them lengths.
3. `voices.bars` cuts the voices into bars, with ties and rests.
4. `expression` adds dynamics and pedal marks.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.notation.barlines import QUARTER, Barlines, quarters_to_ticks, ticks_to_quarters
from kernscribe.notation.expression import estimate_dynamics, place_pedal, with_dynamic
from kernscribe.notation.ornaments import MainNote
from kernscribe.notation.parts import Part
from kernscribe.notation.pitch.keys import KeyPlan, plan_keys
from kernscribe.notation.pitch.spelling import spell, spell_grace_note
from kernscribe.notation.rhythm.placement import Rhythm
from kernscribe.notation.voices.bars import staff_to_voices
from kernscribe.notation.voices.lengths import Releases
from kernscribe.notation.voices.notes import StaffNote, group_by_onset
from kernscribe.notation.voices.staves import notes_to_staves
from kernscribe.pitch import Key, Pitch
from kernscribe.score import Bar, Marking, OrnamentNote, PedalMark, Score, Voice


class PartToWrite(NamedTuple):
    """A part with its main notes, and what the ends of those notes mean."""

    part: Part
    mains: list[MainNote]
    releases: Releases


def assemble_score(
    parts: Sequence[PartToWrite],
    owners: Sequence[tuple[int, int]],
    rhythm: Rhythm,
    *,
    key: Key | None,
    signatures: Sequence[tuple[Quarters, Key]],
    dynamics: bool,
    pedal: bool,
) -> Score:
    """Return a score with every main note once.

    Args:
        parts: The parts, from the top of the score down.
        owners: For each note that `rhythm` was found from, its part and its index in `mains`.
        rhythm: The notes' places.
        key: The key throughout, if the user gave one.
        signatures: Otherwise, the key signatures by place, if a file states them.
        dynamics: Whether to mark dynamics.
        pedal: Whether to mark the pedal.
    """
    last = max(max(note.release for note in rhythm.notes), float(rhythm.notes[-1].onset))
    barlines = Barlines(rhythm.bars, rhythm.pulse.tactus, last * QUARTER + 1)
    start, keys = quarters_to_ticks(rhythm.start), plan_keys(rhythm, key, signatures)
    notes = [_staff_notes(part, n, owners, rhythm, keys) for n, part in enumerate(parts)]
    staves = [
        notes_to_staves(own, each.part.instrument, each.part.staves, barlines, each.releases)
        for each, own in zip(parts, notes, strict=True)
    ]
    end = max(s[-1].end for part in staves for staff in part for s in staff if s)
    count = barlines.bar_at(end - 1) + 1
    end = barlines.edges[count]

    columns: list[list[Voice]] = []
    marks: dict[int, list[PedalMark]] = {}
    for (part, _, _), own, own_staves in reversed(list(zip(parts, notes, staves, strict=True))):
        columns += [list(staff_to_voices(staff, barlines, start, count)) for staff in own_staves]
        if dynamics:
            strokes = [(note.onset, part.notes[note.number].velocity) for note in own]
            for bar, level in estimate_dynamics(strokes, barlines).items():
                columns[-1][bar] = with_dynamic(
                    columns[-1][bar], level, on_rests=len(own_staves) > 1
                )
        if pedal and part.pedal and len(own_staves) > 1 and not marks:
            chords = [(chord[0].second, chord[0].onset) for chord in group_by_onset(own)]
            marks = place_pedal(part.pedal, chords, barlines, start, end)

    shown = keys.signatures([ticks_to_quarters(edge) for edge in barlines.edges[: count + 1]])
    tempos = _tempo_markings(rhythm, barlines)
    bars = (
        Bar(
            voices,
            barlines.meters[n],
            shown[n],
            tempos.get(n, ()),
            n + (not start),
            pedal=tuple(marks.get(n, ())),
        )
        for n, voices in enumerate(zip(*columns, strict=True))
    )
    players = [p.part for p in reversed(parts) for _ in range(p.part.instrument.staves)]
    is_keyboard = len(parts) == 1 and len(players) == 2
    stop = ticks_to_quarters(end)
    return Score(
        tuple(bars),
        voice_names=() if is_keyboard else tuple(p.name or p.instrument.name for p in players),
        times=tuple((at - rhythm.start, second) for at, second in rhythm.times if at < stop),
        grand_staff=is_keyboard,
        instruments=tuple(player.instrument for player in players),
        ornament_notes=tuple(_ornament_notes(parts, owners, rhythm)),
    )


def _places(rhythm: Rhythm, seconds: Sequence[float]) -> list[float]:
    """Return the place in quarters of each second, going on at the opening tempo past the ends."""
    places, times = np.array([(float(place), second) for place, second in rhythm.times]).T
    beyond = np.asarray(seconds) - np.clip(seconds, times[0], times[-1])
    found: list[float] = (np.interp(seconds, times, places) + beyond * rhythm.tempo / 60).tolist()
    return found


def _staff_notes(
    part: PartToWrite,
    number: int,
    owners: Sequence[tuple[int, int]],
    rhythm: Rhythm,
    keys: KeyPlan,
) -> list[StaffNote]:
    """Return the notes of one part in order, spelt and with their ornaments."""
    notes = [note for note in rhythm.notes if owners[note.index][0] == number]
    mains = [part.mains[owners[note.index][1]] for note in notes]
    tactus = quarters_to_ticks(rhythm.pulse.tactus)
    ticks = [quarters_to_ticks(note.onset) for note in notes]
    beats = np.array(ticks) // tactus
    local = [keys.local[beat] for beat in beats.tolist()]
    spellings = spell(notes, local, rhythm.roots.take(beats, mode="clip"))
    downs = [down for down, _ in part.part.pedal]
    ups = [0.0, *_places(rhythm, [up for _, up in part.part.pedal])]
    written = []
    for note, tick, main, fifths, key in zip(notes, ticks, mains, spellings, local, strict=True):
        signs, graces, _ = main.ornament or ("", (), ())
        written.append(
            StaffNote(
                tick,
                note.midi,
                note.release * QUARTER,
                note.second,
                fifths,
                ups[bisect_right(downs, main.note.offset)] * QUARTER,
                main.source,
                signs,
                tuple(spell_grace_note(midi, Pitch(note.midi, fifths), key) for midi in graces),
            )
        )
    return written


def _tempo_markings(rhythm: Rhythm, barlines: Barlines) -> dict[int, tuple[Marking, ...]]:
    markings: dict[int, tuple[Marking, ...]] = {}
    for place, tempo in rhythm.tempos:
        place = max(place, rhythm.start)
        if quarters_to_ticks(place) < barlines.edges[-1]:
            bar = barlines.bar_at(quarters_to_ticks(place))
            offset = place - max(rhythm.start, ticks_to_quarters(barlines.edges[bar]))
            markings[bar] = (*markings.get(bar, ()), Marking(offset, tempo))
    return markings


def _ornament_notes(
    parts: Sequence[PartToWrite], owners: Sequence[tuple[int, int]], rhythm: Rhythm
) -> Iterator[OrnamentNote]:
    """Yield the notes that were played for each ornament, timed from the start of the score."""
    found = []
    for note in rhythm.notes:
        part, index = owners[note.index]
        if ornament := parts[part].mains[index].ornament:
            found += [(each, (note.onset - rhythm.start, note.midi)) for each in ornament.played]
    onsets = _places(rhythm, [note.onset for note, _ in found])
    offsets = _places(rhythm, [note.offset for note, _ in found])
    start = float(rhythm.start)
    for (played, main), onset, offset in zip(found, onsets, offsets, strict=True):
        onset = max(0.0, onset - start)
        yield OrnamentNote(onset, max(onset + 1 / 32, offset - start), played.midi, main)
