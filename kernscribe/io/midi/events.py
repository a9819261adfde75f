"""Decode the bytes of a Standard MIDI File into events, reading past the faults of real files.

mido refuses a whole file for one stray byte or a malformed key signature, on which no note
depends, and does not say where a file is damaged. So the bytes are read here.
"""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

# Status bytes, without the channel.
NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL = 0xB0
PROGRAM = 0xC0
_PRESSURE = 0xD0
_SYSTEM_EXCLUSIVE = (0xF0, 0xF7)
_FIRST_REAL_TIME = 0xF8
META = 0xFF

# Types of meta event.
TRACK_NAME = 0x03
INSTRUMENT_NAME = 0x04
END_OF_TRACK = 0x2F
TEMPO = 0x51
TIME_SIGNATURE = 0x58
KEY_SIGNATURE = 0x59

_SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
"""These system messages carry so many data bytes. The others carry none."""
_TRACK_END = b"\xff\x2f\0"
_TRACK_OR_FILE = re.compile(rb"MTrk|MThd\0\0\0\x06")
_OTHER_CHUNK = re.compile(rb"(?!MT)[A-Za-z0-9 ]{4}\0")
_RESUMPTION = re.compile(rb"[\x80-\x9f][\0-\x7f]{2}|\xff\x2f\0")
"""After damage, reading resumes at the next note message or the track's end."""


class Event(NamedTuple):
    """A channel message with its two data bytes, or a meta event of type `first` with `data`."""

    tick: int
    track: int
    status: int
    first: int
    second: int = 0
    data: bytes = b""


class MidiEvents(NamedTuple):
    """A file as it is stored.

    Attributes:
        kind: The file's type: 0, 1 or 2.
        division: Ticks a quarter or, if negative, the SMPTE frame rate and ticks a frame.
        tracks: Each track's events, in order.
        faults: What is wrong with the file, in sentences that lack only their subject.
    """

    kind: int
    division: int
    tracks: list[list[Event]]
    faults: list[str]


def decode_events(data: bytes) -> MidiEvents:
    """Return every event that can be read.

    Raises:
        ValueError: The data is not a MIDI file, or its header is unusable.
    """
    if not data:
        raise ValueError("is empty")
    at = data.find(b"MThd", 0, 256)  # RIFF and MacBinary put a header of their own first.
    if at < 0:
        raise ValueError("is not a MIDI file")
    if len(data) < at + 14:
        raise ValueError(f"is truncated at byte {len(data)}, in its header")
    kind, counted, division = struct.unpack_from(">HHh", data, at + 8)
    if kind > 2:
        raise ValueError(f"is damaged at byte {at + 8}: there is no MIDI file of type {kind}")
    if not division or (division < 0 and not division & 0xFF):
        raise ValueError(f"is damaged at byte {at + 12}: a tick has no length")
    faults: dict[str, str] = {}
    tracks = list(_tracks(data, at + 14, faults))
    if len(tracks) != counted:
        faults["count"] = f"holds {len(tracks):,} tracks, though its header counts {counted:,}"
    return MidiEvents(kind, division, tracks, list(faults.values()))


def _tracks(data: bytes, at: int, faults: dict[str, str]) -> Iterator[list[Event]]:
    """Yield every track, whatever the header counts and whatever length a track claims."""
    number = 0
    while True:
        while _OTHER_CHUNK.match(data, at) and _is_chunk_start(data, _chunk_end(data, at)):
            at = _chunk_end(data, at)
        if not (found := _TRACK_OR_FILE.search(data, at)):
            return
        if found[0] != b"MTrk":
            faults["joined"] = f"has a second MIDI file at byte {found.start()}, which is left out"
            return
        number, start, stated = number + 1, found.start() + 8, _chunk_end(data, found.start())
        following = _TRACK_OR_FILE.search(data, start)
        at = following.start() if following else max(start, len(data))
        if following and at < stated and _is_in_text(data, at, stated):
            at = stated
        if stated <= at and (stated == at or data.endswith(_TRACK_END, start, stated)):
            at = stated
        elif stated > len(data) == at and not data.endswith(_TRACK_END):
            faults["truncated"] = f"is truncated at byte {len(data)}, in track {number}"
        else:
            faults.setdefault("length", f"states a wrong length for track {number}")
        track = _best_reading(data[start:at], number, start)
        if at == len(data) and "truncated" in faults:
            track.faults.pop("unfinished", None)
        for kind, fault in track.faults.items():
            faults.setdefault(kind, fault)
        yield track.events


def _chunk_end(data: bytes, at: int) -> int:
    return at + 8 + int.from_bytes(data[at + 4 : at + 8])


def _is_chunk_start(data: bytes, at: int) -> bool:
    return at == len(data) or data.startswith(b"MTrk", at) or bool(_OTHER_CHUNK.match(data, at))


def _is_in_text(data: bytes, at: int, track_end: int) -> bool:
    """Return whether the letters ``MTrk`` inside a track are only text, as in a track's name."""
    return data.endswith(_TRACK_END, 0, track_end) and not data.endswith(_TRACK_END, 0, at)


def _best_reading(data: bytes, number: int, origin: int) -> "_Track":
    """A byte from 0xF8 up after a pitch is a velocity, or a real-time message that cut in.

    Only the wrong reading puts the rest of the track out of step, so both are tried.
    """
    track = _Track(data, number, origin, real_time_cuts_in=False)
    if not track.is_ambiguous:
        return track
    other = _Track(data, number, origin, real_time_cuts_in=True)
    return other if other.fault_count < track.fault_count else track


class _Track:
    """One track, decoded. `faults` has the first fault of each kind."""

    def __init__(self, data: bytes, number: int, origin: int, *, real_time_cuts_in: bool) -> None:
        self._data, self._number, self._origin = data, number, origin
        self._real_time_cuts_in = real_time_cuts_in
        self._at = self._tick = self._running = 0
        self.events: list[Event] = []
        self.faults: dict[str, str] = {}
        self.fault_count = 0
        self.is_ambiguous = False
        try:
            while self._at < len(data):
                self._read_or_resume()
        except IndexError:
            self._at = len(data)
            self._report("unfinished", "is damaged {place}: the last event is unfinished")

    def _read_or_resume(self) -> None:
        start = self._at
        try:
            self._tick += self._variable_length()
            start = self._at
            self._read_event()
        except ValueError:
            self._at = start
            self._report("damaged", "is damaged {place}: no MIDI event can be read there")
            if resumption := _RESUMPTION.search(self._data, start + 1):
                self._at = resumption.start()
                self._read_event()
            else:
                self._at = len(self._data)

    def _read_event(self) -> None:
        status = self._data[self._at]
        if status < NOTE_OFF:
            if not self._running:
                raise ValueError
            self._read_message(self._running)
            return
        if status >= 0xF0 and status != META and status not in _SYSTEM_EXCLUSIVE:
            self._skip_system_message()
            return
        self._at += 1
        if status == META:
            self._read_meta()
        elif status in _SYSTEM_EXCLUSIVE:
            self._payload()
        else:
            self._running = status
            self._read_message(status)

    def _read_message(self, status: int) -> None:
        while _FIRST_REAL_TIME <= self._data[self._at] < META:
            self._skip_system_message()
        first, second = self._data[self._at], 0
        if first > 127:
            self._report("data", "has a pitch, program or controller over 127 {place}")
        self._at += 1
        if status & 0xF0 not in (PROGRAM, _PRESSURE):
            while self._real_time_cuts_in and _FIRST_REAL_TIME <= self._data[self._at] < META:
                self._skip_system_message()
            if (second := self._data[self._at]) > 127:
                self.is_ambiguous |= second >= _FIRST_REAL_TIME
                name = "velocity" if status & 0xF0 in (NOTE_ON, NOTE_OFF) else "value"
                self._report(name, f"has a {name} of {second} {{place}}, which is read as 127")
            self._at += 1
        if first <= 127:
            self.events.append(Event(self._tick, self._number, status, first, min(second, 127)))

    def _read_meta(self) -> None:
        kind = self._data[self._at]
        self._at += 1
        self.events.append(Event(self._tick, self._number, META, kind, data=self._payload()))
        if kind == END_OF_TRACK and not self._data.endswith(_TRACK_END):
            self._at = len(self._data)  # What follows is padding, and no further music.

    def _skip_system_message(self) -> None:
        status = self._data[self._at]
        self._report("system", f"has a stray system byte, 0x{status:X}, {{place}}")
        self._at += 1 + _SYSTEM_DATA_BYTES.get(status, 0)

    def _payload(self) -> bytes:
        size = self._variable_length()
        if self._at + size > len(self._data):
            raise ValueError if self._data.endswith(_TRACK_END) else IndexError
        self._at += size
        return self._data[self._at - size : self._at]

    def _variable_length(self) -> int:
        value = 0
        for _ in range(4):
            byte = self._data[self._at]
            self._at += 1
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise ValueError

    def _report(self, kind: str, fault: str) -> None:
        self.fault_count += 1
        if kind not in self.faults:
            place = f"at byte {self._origin + self._at}, in track {self._number}"
            self.faults[kind] = fault.format(place=place)
