"""Read the notes, pedalling and instruments of a Standard MIDI File of type 0, 1 or 2."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from kernscribe.errors import ScoreError
from kernscribe.io.inputs import open_input
from kernscribe.io.midi.events import (
    CONTROL,
    INSTRUMENT_NAME,
    META,
    NOTE_OFF,
    NOTE_ON,
    PROGRAM,
    TRACK_NAME,
    Event,
    MidiEvents,
    decode_events,
)
from kernscribe.io.midi.timing import Timing, read_timing
from kernscribe.io.text import bytes_to_text, plain_words
from kernscribe.performance import Performance, PlayedNote

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
"""The files that are taken from a folder."""
MAX_MIDI_BYTES = 4 * 2**20
"""A file of more bytes than this is refused."""
MAX_HOURS = 4
"""A file that plays for more hours than this is refused."""
MAX_NOTES = 200_000
"""A file with more notes than this is refused."""
MAX_VOICES = 1000
"""A file that plays on more pairs of a track and a channel than this is refused."""
UNENDED_SECONDS = 4.0
"""A note that has no note-off lasts this many seconds at most."""
_SHORTEST_SECONDS = 0.001
"""A note that is switched on and off at the same tick is given this length."""
DRUM_CHANNEL = 9
"""General MIDI keeps this channel, the tenth when counted from 1, for percussion."""
SUSTAIN = 64
"""The controller of the sustain pedal."""
_ALL_OFF = (120, 123)
"""These controllers end all of a channel's notes."""

_Timed = tuple[float, Event]
_Spans = list[tuple[float, float]]


class MidiVoice(NamedTuple):
    """What one track plays on one channel.

    Attributes:
        track: The track's number, from 1. The tracks of a type 2 file all count as the first.
        channel: The channel, from 0.
        name: The track's name, or ``""``.
        program: The General MIDI program that plays most of the notes, if the file sets one.
        performance: The notes, and the channel's pedalling.
    """

    track: int
    channel: int
    name: str
    program: int | None
    performance: Performance


class MidiContents(NamedTuple):
    """A MIDI file, with its times in seconds.

    Attributes:
        performance: The pitched notes and the pedalling of all tracks together.
        drum_notes: How many notes of channel 10 were left out.
        voices: The same notes, by track and channel.
        timing: The file's tempos and signatures.
        faults: What is wrong with the file, in sentences that lack only their subject.
    """

    performance: Performance
    drum_notes: int
    voices: Sequence[MidiVoice]
    timing: Timing
    faults: Sequence[str]


def read_midi(path: Path) -> MidiContents:
    """Read a file or a pipe, with a `UserWarning` for each kind of fault, and for drums.

    Raises:
        ScoreError: The file is unreadable, past a limit, or holds no pitched note.
    """
    with open_input(path) as source:
        contents = parse_midi(source.read(MAX_MIDI_BYTES), str(path))
        for fault in contents.faults:
            source.warn(f"{fault}; read {len(contents.performance.notes):,} notes")
        if contents.drum_notes:
            source.warn(f"skipped the drums on channel 10 (notes: {contents.drum_notes:,})")
    return contents


def parse_midi(data: bytes, source: str) -> MidiContents:
    """Read a file's bytes as `read_midi` does, but with no warnings. `source` names it."""
    if len(data) > MAX_MIDI_BYTES:
        raise ScoreError(source, 0, f"is larger than the limit of {MAX_MIDI_BYTES // 2**20} MB")
    try:
        file = decode_events(data)
    except ValueError as error:
        raise ScoreError(source, 0, str(error)) from None
    merged = _in_succession(file) if file.kind == 2 else (e for t in file.tracks for e in t)
    events = sorted(merged, key=attrgetter("tick"))
    timing = read_timing(events, file.division)
    messages = [event for event in events if event.status != META]
    struck = Counter(m.status & 0x0F for m in messages if m.status & 0xF0 == NOTE_ON and m.second)
    drum_notes = struck.pop(DRUM_CHANNEL, 0)
    if not struck:
        cause = "holds only drums" if drum_notes else "holds no notes"
        raise ScoreError(source, 0, ", and ".join([*file.faults[:1], cause]))
    if struck.total() > MAX_NOTES:
        raise ScoreError(source, 0, f"has more than the limit of {MAX_NOTES:,} notes")
    seconds = timing.ticks_to_seconds([message.tick for message in messages]).tolist()
    timed = list(zip(seconds, messages, strict=True))
    played = _pair_notes(timed)
    if len(played) > MAX_VOICES:
        raise ScoreError(source, 0, f"has more than the limit of {MAX_VOICES:,} tracks")
    notes = sorted(note for voice in played.values() for note in voice)
    if max(note.offset for note in notes) > MAX_HOURS * 3600:
        raise ScoreError(source, 0, f"is longer than the limit of {MAX_HOURS} hours")
    pedalling = [pair for pair in timed if _is_pedal(pair[1])]
    performance = Performance(notes, _pedal_spans(pedalling, seconds[-1]))
    voices = list(_voices(played, timed, _track_names(file)))
    return MidiContents(performance, drum_notes, voices, timing, file.faults)


def _in_succession(file: MidiEvents) -> Iterator[Event]:
    """Play the patterns of a type 2 file in turn, each from the quarter after the last ends."""
    start, step = 0, max(1, file.division)
    for track in filter(None, file.tracks):
        yield from (event._replace(tick=start + event.tick, track=1) for event in track)
        start += -(-track[-1].tick // step) * step


def _pair_notes(timed: Sequence[_Timed]) -> dict[tuple[int, int], list[PlayedNote]]:
    """Return the notes of each track and channel, but for the drums.

    A key may be struck again before it is released. The first note-off after that belongs to the
    earlier note, if the file gives every note of that key its own note-off.
    """
    unended = Counter[tuple[int, int, int]]()
    for _, (_, track, status, first, second, _) in timed:
        if status & 0xF0 in (NOTE_ON, NOTE_OFF):
            unended[status & 0x0F, track, first] += 1 if status >= NOTE_ON and second else -1
    owed = Counter[tuple[int, int, int]]()
    notes: defaultdict[tuple[int, int], list[PlayedNote]] = defaultdict(list)
    pressed: defaultdict[int, dict[tuple[int, int], PlayedNote]] = defaultdict(dict)
    restruck: dict[tuple[int, int, int], float] = {}
    now = 0.0

    def release(channel: int, key: tuple[int, int], at: float) -> None:
        note = pressed[channel].pop(key)
        length = max(_SHORTEST_SECONDS, at - note.onset)
        notes[key[0], channel].append(note._replace(offset=note.onset + length))

    for now, (_, track, status, first, second, _) in timed:
        kind, channel, key = status & 0xF0, status & 0x0F, (track, first)
        if channel == DRUM_CHANNEL:
            continue
        if kind == NOTE_ON and second:
            if key in pressed[channel]:
                limit = pressed[channel][key].onset + UNENDED_SECONDS
                release(channel, key, min(now, limit) if unended[channel, *key] else now)
                restruck[channel, *key] = now
                owed[channel, *key] += not unended[channel, *key]
            pressed[channel][key] = PlayedNote(now, now, first, second)
        elif kind in (NOTE_ON, NOTE_OFF):
            is_at_once = restruck.pop((channel, *key), None) == now
            if owed[channel, *key]:
                owed[channel, *key] -= 1
            elif key in pressed[channel] and not is_at_once:
                release(channel, key, now)
        elif kind == CONTROL and first in _ALL_OFF:
            for held in list(pressed[channel]):
                release(channel, held, now)
    for channel, left in pressed.items():
        for key, note in list(left.items()):
            length = min(UNENDED_SECONDS, max(UNENDED_SECONDS / 4, now - note.onset))
            release(channel, key, note.onset + length)
    return notes


def _is_pedal(message: Event) -> bool:
    is_control = message.status & 0xF0 == CONTROL and message.status & 0x0F != DRUM_CHANNEL
    return is_control and message.first == SUSTAIN


def _pedal_spans(pedalling: Sequence[_Timed], end: float) -> _Spans:
    changes: list[float] = []
    for now, message in pedalling:
        if (message.second >= 64) != len(changes) % 2:
            changes.append(now)
    return list(zip(changes[::2], [*changes[1::2], end], strict=False))


def _track_names(file: MidiEvents) -> dict[int, str]:
    """The name of a file's only track, or of a pattern, is the music's title and no part's."""
    kinds = (INSTRUMENT_NAME, TRACK_NAME) if len(file.tracks) > 1 and file.kind < 2 else ()
    return {
        event.track: name
        for kind in kinds
        for track in file.tracks
        for event in reversed(track)
        if (event.status, event.first) == (META, kind)
        and (name := plain_words(bytes_to_text(event.data.strip(b"\0"))))
    }


def _voices(
    played: dict[tuple[int, int], list[PlayedNote]], timed: Sequence[_Timed], names: dict[int, str]
) -> Iterator[MidiVoice]:
    """A track's own program changes hold for it; without any, those of its channel do."""
    pedalling: defaultdict[int, list[_Timed]] = defaultdict(list)
    programs: defaultdict[tuple[int | None, int], list[tuple[float, int]]] = defaultdict(list)
    for now, message in timed:
        channel = message.status & 0x0F
        if _is_pedal(message):
            pedalling[channel].append((now, message))
        elif message.status & 0xF0 == PROGRAM:
            programs[message.track, channel].append((now, message.first))
            programs[None, channel].append((now, message.first))
    pedals = {channel: _pedal_spans(each, timed[-1][0]) for channel, each in pedalling.items()}
    for (track, channel), notes in sorted(played.items()):
        program = _main_program(programs[track, channel] or programs[None, channel], notes)
        performance = Performance(sorted(notes), pedals.get(channel, []))
        yield MidiVoice(track, channel, names.get(track, ""), program, performance)


def _main_program(changes: Sequence[tuple[float, int]], notes: Sequence[PlayedNote]) -> int | None:
    if not changes:
        return None
    indices = (max(0, bisect_right(changes, (note.onset, 128)) - 1) for note in notes)
    return Counter(changes[index][1] for index in indices).most_common(1)[0][0]
