"""Write a score as a Standard MIDI File of type 1, with a channel for each instrument.

The notes lie on the score's grid, and the tempo map puts each at the time when it was played, so
that the file is in step with the recording. Notes that were heard one by one (`Score.played`) keep
their own times, velocities and tuning, under the same bars.
"""

import io
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import mido
import numpy as np

from kernscribe.instruments import PIANO, Instrument
from kernscribe.io.midi.conductor import Conductor, bar_starts, plan_conductor
from kernscribe.io.midi.reader import DRUM_CHANNEL, SUSTAIN
from kernscribe.io.midi.timing import Timing
from kernscribe.io.playback import TimedNote, performed_notes
from kernscribe.io.text import plain_words
from kernscribe.score import Bar, Event, Meter, Score, timed

TICKS = 480
"""The resolution of a file of written notes, in ticks a quarter."""
_PLAYED_TICKS = 960
"""The resolution of a file of played notes, in ticks a quarter."""
_VELOCITY = 80
"""The MIDI velocity of a written note with no dynamic."""
_VELOCITIES = {"ppp": 20, "pp": 33, "p": 49, "mp": 64, "mf": 80, "f": 96, "ff": 112, "fff": 126}
"""The MIDI velocity of a written note at each dynamic."""
_BEND_CENTS = 200
"""A full pitch bend is this many cents, as General MIDI has it."""
_BEND_RANGE = ((101, 0), (100, 0), (6, _BEND_CENTS // 100), (38, 0), (101, 127), (100, 127))
"""These controllers and values state the range of a pitch bend."""
_CHANNELS = [channel for channel in range(16) if channel != DRUM_CHANNEL]

_Timed = tuple[int, mido.Message | mido.MetaMessage]


class _Note(NamedTuple):
    """A note, timed in quarters from the start of the file."""

    onset: float
    offset: float
    midi: int
    velocity: int
    voice: int


def score_to_midi(score: Score, *, steady: bool = False) -> bytes:
    """Return the file's bytes. Every part is at sounding pitch.

    Args:
        score: The score.
        steady: Write one tempo, the score's first, with the written notes on their grid.
    """
    if not score.bars:  # Played notes need no notation, so a bar's rest stands in for it.
        rest = Bar((((Event(Fraction(4)),),),), Meter(4, 4))
        score, steady = replace(score, bars=(rest,)), False
    conductor = plan_conductor(score, steady=steady)
    is_played = bool(score.played) and not steady
    resolution = _PLAYED_TICKS if is_played else TICKS

    def tick(place: float) -> int:
        return max(0, round(place * resolution))

    first: list[_Timed] = [(0, _name(score.reference("OTL")))]
    first += [(tick(float(place)), message) for place, message in conductor.signatures]
    tempos = [(tick(float(place)), tempo) for place, tempo in conductor.tempos]
    first += [(at, mido.MetaMessage("set_tempo", tempo=tempo)) for at, tempo in tempos]
    if is_played:
        clock = Timing(resolution, tempos=tuple((at, tempo / 1e6) for at, tempo in tempos))
        notes = _played_notes(score, clock)
        changes = clock.seconds_to_quarters(np.ravel(score.pedal)).tolist()
        pedal = [(place, not number % 2) for number, place in enumerate(changes)]
    else:
        notes = _written_notes(score, conductor, steady=steady)
        pedal = _written_pedal(score, conductor)
    bends = score.bends if is_played and len(score.parts) == 1 else ()
    tracks = [first, *_part_tracks(score, notes, pedal, bends, tick)]
    file, data = mido.MidiFile(ticks_per_beat=resolution, charset="utf-8"), io.BytesIO()
    file.tracks += map(_track, tracks)
    file.save(file=data)
    return data.getvalue()


def _written_notes(score: Score, conductor: Conductor, *, steady: bool) -> list[_Note]:
    """Ornaments sound as the notes that were played for them."""
    ornamental = {note.id for note in score.ornament_notes} - {None} if steady else set()
    velocity, lead_in = _dynamics(score), float(conductor.lead_in)
    notes = []
    for note in performed_notes(score):
        onset, offset = note.onset, note.offset
        if note.id in ornamental:
            step = 1 / 8 if offset - onset > 1 / 9 else 1 / 16
            onset = round(onset / step) * step
            offset = max(onset + step, round(offset / step) * step)
        notes.append(
            _Note(lead_in + onset, lead_in + offset, note.midi, velocity(note), note.voice)
        )
    return notes


def _dynamics(score: Score) -> Callable[[TimedNote], int]:
    """Return a function that gives a note's velocity. A dynamic holds for both staves."""
    part_of = {voice: part for part in score.parts for voice in part}
    levels = {part: {-1.0: _VELOCITY} for part in score.parts}
    for bar, start in zip(score.bars, bar_starts(score), strict=False):
        for voice, layers in enumerate(bar.voices):
            for layer in layers:
                if any(event.dynamic in _VELOCITIES for event in layer):
                    levels[part_of[voice]] |= {
                        float(start + offset): _VELOCITIES[event.dynamic]
                        for offset, event in timed(layer)
                        if event.dynamic in _VELOCITIES
                    }
    places = {part: sorted(level) for part, level in levels.items()}

    def velocity(note: TimedNote) -> int:
        part = part_of[note.voice]
        return levels[part][places[part][bisect_right(places[part], note.onset + 1e-6) - 1]]

    return velocity


def _written_pedal(score: Score, conductor: Conductor) -> list[tuple[float, bool]]:
    """The pedal goes down a 32nd after its mark, so that it does not catch the notes before."""
    return [
        (float(conductor.lead_in + start + mark.offset) + mark.down / 8, mark.down)
        for bar, start in zip(score.bars, bar_starts(score), strict=False)
        for mark in bar.pedal
    ]


def _played_notes(score: Score, clock: Timing) -> list[_Note]:
    """Each played note goes to the voice of its written note, or to the top one if it has none."""
    voices = {
        note.id: voice
        for bar in score.bars
        for voice, layers in enumerate(bar.voices)
        for layer in layers
        for event in layer
        for note in event.notes
    } | {None: score.voice_count - 1}
    places = clock.seconds_to_quarters([note[:2] for note in score.played]).tolist()
    return [
        _Note(onset, offset, note.midi, note.velocity, voices.get(note.id, voices[None]))
        for (onset, offset), note in zip(places, score.played, strict=True)
    ]


def _part_tracks(
    score: Score,
    notes: Sequence[_Note],
    pedal: Sequence[tuple[float, bool]],
    bends: Sequence[float],
    tick: Callable[[float], int],
) -> Iterator[list[_Timed]]:
    """Yield a track for each staff, from the top. A keyboard's two share a channel."""
    parts = score.parts[::-1]
    instruments = [_instrument(score, part) for part in parts]
    pedalled = next((part for part in parts if len(part) > 1), parts[0])
    for part, instrument, channel in zip(parts, instruments, _channels(instruments), strict=True):
        own = _without_overlaps([note for note in notes if note.voice in part])
        for voice in reversed(part):
            name = score.voice_names[voice] if score.voice_names else ""
            track: list[_Timed] = [(0, _name(name or (instrument.name if instrument else "")))]
            if instrument:
                program = mido.Message(
                    "program_change", channel=channel, program=instrument.program
                )
                track.append((0, program))
            if voice == pedalled[-1]:
                track += [(tick(at), _control(channel, SUSTAIN, 127 * down)) for at, down in pedal]
            if any(bends) and len(part) == 1:
                track += _pitch_bends(notes, bends, channel, tick)
            for onset, offset, midi, velocity, _ in (n for n in own if n.voice == voice):
                values = {"channel": channel, "note": midi, "velocity": max(1, min(127, velocity))}
                track.append((tick(onset), mido.Message("note_on", **values)))
                track.append(
                    (max(tick(offset), tick(onset) + 1), mido.Message("note_off", **values))
                )
            yield track


def _instrument(score: Score, part: Sequence[int]) -> Instrument | None:
    if score.instruments:
        return score.instruments[part[0]]
    return PIANO if score.grand_staff else None


def _channels(instruments: Sequence[Instrument | None]) -> list[int]:
    """With more parts than channels, the parts of one program share a channel."""
    if len(instruments) <= len(_CHANNELS):
        return _CHANNELS[: len(instruments)]
    keys = [each.program if each else -1 - number for number, each in enumerate(instruments)]
    order = list(dict.fromkeys(keys))
    return [_CHANNELS[order.index(key) % len(_CHANNELS)] for key in keys]


def _without_overlaps(notes: Sequence[_Note]) -> list[_Note]:
    """End a note when its key is struck again, or its note-off would silence the later one."""
    following: dict[int, float] = {}
    trimmed = []
    for note in sorted((note for note in notes if 0 <= note.midi <= 127), reverse=True):
        again = following.get(note.midi, note.offset)
        trimmed.append(note._replace(offset=again) if note.onset < again < note.offset else note)
        following[note.midi] = note.onset
    return trimmed[::-1]


def _pitch_bends(
    notes: Sequence[_Note], bends: Sequence[float], channel: int, tick: Callable[[float], int]
) -> Iterator[_Timed]:
    """Yield a bend for each note of a lone line, and then one that leaves the channel in tune."""
    yield from ((0, _control(channel, number, value)) for number, value in _BEND_RANGE)
    changes = [(note.onset, cents) for note, cents in zip(notes, bends, strict=True)]
    for place, cents in [*changes, (max(note.offset for note in notes), 0.0)]:
        pitch = max(-8192, min(8191, round(8192 * cents / _BEND_CENTS)))
        yield tick(place), mido.Message("pitchwheel", channel=channel, pitch=pitch)


def _control(channel: int, number: int, value: int) -> mido.Message:
    return mido.Message("control_change", channel=channel, control=number, value=value)


def _name(text: str) -> mido.MetaMessage:
    return mido.MetaMessage("track_name", name=plain_words(text))


def _track(messages: list[_Timed]) -> mido.MidiTrack:
    """At one tick, notes end first and start last."""
    order = {"note_off": -1, "note_on": 1}
    track, now = mido.MidiTrack(), 0
    for tick, message in sorted(messages, key=lambda pair: (pair[0], order.get(pair[1].type, 0))):
        message.time, now = tick - now, tick
        track.append(message)
    return track
