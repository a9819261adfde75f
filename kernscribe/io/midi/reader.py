"""Read the notes and the sustain pedal of a Standard MIDI File.

mido refuses a whole file for a malformed key signature or an unknown chunk, on which no note
depends, and does not say where a file is damaged. So the bytes are read here.
"""

import struct
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.text import read_bytes
from kernscribe.performance import Performance, PlayedNote

MIDI_SUFFIXES = (".mid", ".midi")
MAX_MIDI_BYTES = 4 * 2**20
"""A file of more bytes than this is refused."""
MAX_HOURS = 4
"""A file that plays for more hours than this is refused."""
MAX_NOTES = 200_000
"""A file with more notes than this is refused."""
UNENDED_SECONDS = 4.0
"""A note that has no note-off lasts this many seconds at most."""
_SHORTEST_SECONDS = 0.001
"""A note that is switched on and off at the same tick is given this length."""

# Status bytes, without the channel.
_OFF = 0x80
_ON = 0x90
_CONTROL = 0xB0
_PROGRAM = 0xC0
_PRESSURE = 0xD0
_META = 0xFF

# Types of meta event.
_TEMPO = 0x51
_END_OF_TRACK = 0x2F

# Controller numbers.
_SUSTAIN = 64
_ALL_OFF = (120, 123)

_DRUMS = 9
"""General MIDI keeps this channel, the tenth when counted from 1, for percussion."""


class MidiContents(NamedTuple):
    performance: Performance
    drum_notes: int
    """How many notes of channel 10 were left out."""


class _Event(NamedTuple):
    """A channel message. With the status `_META`, `first` is a tempo in microseconds a quarter."""

    tick: int
    track: int
    status: int
    first: int
    second: int = 0


def read_midi(path: Path) -> MidiContents:
    """Read a file of type 0 or 1, with all its tracks together.

    Raises:
        ScoreError: The file is unreadable, damaged, past a limit, or holds no pitched note.
    """
    return parse_midi(read_bytes(path, limit=MAX_MIDI_BYTES), str(path))


def parse_midi(data: bytes, source: str) -> MidiContents:
    try:
        division, events = _events(data)
        contents = _pair_notes(_in_seconds(events, division))
    except ValueError as error:
        raise ScoreError(source, 0, str(error)) from None
    if not contents.performance.notes:
        raise ScoreError(source, 0, "holds only drums" if contents.drum_notes else "holds no notes")
    if len(contents.performance.notes) > MAX_NOTES:
        raise ScoreError(source, 0, f"has more than the limit of {MAX_NOTES:,} notes")
    if max(note.offset for note in contents.performance.notes) > MAX_HOURS * 3600:
        raise ScoreError(source, 0, f"is longer than the limit of {MAX_HOURS} hours")
    return contents


def _events(data: bytes) -> tuple[int, list[_Event]]:
    """Return the header's division of time, and every track's events in order."""
    if not data:
        raise ValueError("is empty")
    at = data.find(b"MThd", 0, 256)  # RIFF and MacBinary put a header of their own first.
    if at < 0:
        raise ValueError("is not a MIDI file")
    if len(data) < at + 14:
        raise ValueError(f"is truncated at byte {len(data)}, in its header")
    size, kind, tracks, division = struct.unpack_from(">IHHh", data, at + 4)
    if kind > 1:
        raise ValueError(f"is a MIDI file of type {kind}; save it as type 0 or 1")
    if not division or (division < 0 and not division & 0xFF):
        raise ValueError(f"is damaged at byte {at + 12}: a tick has no length")
    at += 8 + size
    events: list[_Event] = []
    track = 0
    while track < tracks:
        stop = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if stop > len(data):
            raise ValueError(f"is truncated at byte {len(data)}, in track {track + 1} of {tracks}")
        if data.startswith(b"MTrk", at):
            track += 1
            events += _track_events(data[at + 8 : stop], track, at + 8)
        at = stop
    return division, sorted(events, key=itemgetter(0))


def _variable_length(data: bytes, at: int) -> tuple[int, int]:
    """Return a variable-length quantity, and the index of the byte after it."""
    value = 0
    for place in range(at, at + 4):
        value = value << 7 | data[place] & 0x7F
        if data[place] < 0x80:
            return value, place + 1
    raise IndexError


def _track_events(data: bytes, track: int, origin: int) -> Iterator[_Event]:
    at = tick = running = 0
    try:
        while at < len(data):
            delay, at = _variable_length(data, at)
            tick += delay
            status = data[at] if data[at] & 0x80 else running
            at += data[at] >> 7
            if status in (0xF0, 0xF7, _META):
                meta = data[at] if status == _META else None
                size, at = _variable_length(data, at + (status == _META))
                if at + size > len(data):
                    raise IndexError
                if meta == _END_OF_TRACK:
                    return
                if meta == _TEMPO and (tempo := int.from_bytes(data[at : at + min(size, 3)])):
                    yield _Event(tick, track, _META, tempo)
                at += size
                continue
            size = 1 if status & 0xF0 in (_PROGRAM, _PRESSURE) else 2
            if not _OFF <= status < 0xF0 or (data[at] | data[at + size - 1]) & 0x80:
                raise IndexError
            yield _Event(tick, track, status, data[at], data[at + size - 1])
            running, at = status, at + size
    except IndexError:
        raise ValueError(
            f"is damaged at byte {origin + at}, in track {track}: no MIDI event can be read there"
        ) from None


def _in_seconds(events: list[_Event], division: int) -> Iterator[tuple[float, _Event]]:
    """Yield each event with its time. A negative division is SMPTE time, which has no tempo."""
    step = 0.5 / division if division > 0 else 1 / (-(division >> 8) * (division & 0xFF))
    since_tick, since = 0, 0.0
    for event in events:
        now = since + (event.tick - since_tick) * step
        if event.status != _META:
            yield now, event
        elif division > 0:
            since_tick, since, step = event.tick, now, event.first / 1e6 / division


def _pair_notes(events: Iterator[tuple[float, _Event]]) -> MidiContents:
    notes: list[PlayedNote] = []
    pressed: dict[tuple[int, int, int], int] = {}
    restruck: dict[tuple[int, int, int], float] = {}
    pedal: list[tuple[float, float]] = []
    down: float | None = None
    drum_notes, now = 0, 0.0

    def release(key: tuple[int, int, int], longest: float = float("inf")) -> None:
        note = notes[index := pressed.pop(key)]
        length = min(longest, max(_SHORTEST_SECONDS, now - note.onset))
        notes[index] = note._replace(offset=note.onset + length)

    for now, (_, track, status, first, second) in events:
        kind, channel = status & 0xF0, status & 0x0F
        key = track, channel, first
        if channel == _DRUMS:
            drum_notes += kind == _ON and second > 0
        elif kind == _ON and second:
            if key in pressed:
                release(key, UNENDED_SECONDS)
                restruck[key] = now
            pressed[key] = len(notes)
            notes.append(PlayedNote(now, now, first, second))
        elif kind in (_ON, _OFF):
            # Some programs write a repeated note's start before the end of the one that it follows.
            if key in pressed and restruck.pop(key, None) != now:
                release(key)
        elif kind == _CONTROL and first in _ALL_OFF:
            for held in [held for held in pressed if held[1] == channel]:
                release(held)
        elif kind == _CONTROL and first == _SUSTAIN and (second >= 64) == (down is None):
            if down is not None:
                pedal.append((down, now))
            down = now if down is None else None
    if down is not None:
        pedal.append((down, now))
    for key in list(pressed):
        now = max(now, notes[pressed[key]].onset + UNENDED_SECONDS / 4)
        release(key, UNENDED_SECONDS)
    return MidiContents(Performance(sorted(notes), pedal), drum_notes)
