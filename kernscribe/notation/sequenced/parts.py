"""Group a MIDI file's tracks and channels into the parts of its instruments."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from kernscribe.errors import KernscribeError
from kernscribe.instruments import (
    INSTRUMENTS,
    MELODY,
    PIANO,
    Instrument,
    find_instrument,
    instrument_for_program,
    one_staff,
)
from kernscribe.io.midi.reader import MidiContents, MidiVoice
from kernscribe.notation.parts import Part, is_single_line
from kernscribe.performance import Performance, PlayedNote

_HAND = re.compile(
    r"\b(?:(?P<upper>r\.?h\d?|right(?: hand)?|upper|treble)|l\.?h\d?|left(?: hand)?|lower)\b\.?",
    re.IGNORECASE,
)
_NUMBERING = re.compile(r"\b(?:[0-9]+(?:st|nd|rd|th)?|[IV]{1,3}|solo)\b", re.IGNORECASE)
_PLACEHOLDER = re.compile(
    r"\W*(new |midi )?(track|trk|staff|part|channel|ch|inst|instrument|midi|untitled|new)?[\W\d_]*",
    re.IGNORECASE,
)
"""Programs give such names to tracks that their user has not named."""
_LONGEST_NAME = 32
"""A track's name of more characters than this is a title or a comment."""
_MOST_PARTS = 64
"""In a file of more tracks than this, all the tracks of one instrument share a part."""
_MOST_CHANNELS = 8
"""A track that plays one program on more channels than this gives each note its own, as in MPE."""
_HANDS_APART = 5
"""Two unnamed tracks are a keyboard's hands if their mean pitches differ by so many semitones."""
_HAND_SPAN = 12
"""One hand spans at most this many semitones."""
_LOWEST_FOR_UPPER_STAFF = 58
"""One hand's chords are on the upper staff if their mean MIDI pitch is at least this."""
_STAFF_RANGE = 36
"""One of several keyboard tracks takes a single staff if it spans at most so many semitones."""


def find_parts(contents: MidiContents, *, on_grid: bool) -> list[Part]:
    """Return a part for each instrument, in the order of the tracks.

    Args:
        contents: The file.
        on_grid: Whether it is from a sequencer. In a performance, all the tracks of one keyboard
            are taken together, and say nothing of the hands.
    """
    voices = _joined_channels(contents.voices)
    instruments = dict(zip(map(id, voices), _instruments(voices), strict=True))
    is_crowded = len(voices) > _MOST_PARTS
    on_grid = on_grid and not is_crowded

    def player(voice: MidiVoice) -> Hashable:
        instrument = instruments[id(voice)]
        return instrument.name if instrument.staves > 1 or is_crowded else id(voice)

    found: list[tuple[MidiVoice, Part]] = []
    for group in _grouped(voices, player):
        instrument = instruments[id(group[0])]
        players = _keyboard_players(group) if on_grid and len(group) > 2 else [group]
        for own in players:
            part = _part(own, instrument, hands_known=on_grid)
            pitches = [note.midi for note in part.notes]
            if len(own) == 1 < len(players) and max(pitches) - min(pitches) <= _STAFF_RANGE:
                part = part._replace(instrument=one_staff(instrument))
            found.append((own[0], part))
    parts = [part for _, part in sorted(found, key=lambda pair: pair[0][:2])]
    if len(parts) == 1 and not _named_instrument(parts[0].name):
        return [parts[0]._replace(name="")]  # A lone track often has the title as its name.
    return list(_numbered(parts))


def _grouped(
    voices: Iterable[MidiVoice], key: Callable[[MidiVoice], Hashable]
) -> list[list[MidiVoice]]:
    groups: dict[Hashable, list[MidiVoice]] = {}
    for voice in voices:
        groups.setdefault(key(voice), []).append(voice)
    return list(groups.values())


def _together(voices: Sequence[MidiVoice]) -> Performance:
    pedal: list[tuple[float, float]] = []
    for down, up in sorted({span for voice in voices for span in voice.performance.pedal}):
        if pedal and down < pedal[-1][1]:
            down, up = pedal[-1][0], max(up, pedal.pop()[1])
        pedal.append((down, up))
    return Performance(sorted(note for voice in voices for note in voice.performance.notes), pedal)


def _joined_channels(voices: Sequence[MidiVoice]) -> list[MidiVoice]:
    """Where tracks tell the instruments apart, one track's channels of one program are one."""
    has_tracks = len({voice.track for voice in voices}) > 1
    joined = []
    for group in _grouped(voices, lambda voice: (voice.track, voice.program)):
        is_one = has_tracks or len(group) > _MOST_CHANNELS
        joined += [group[0]._replace(performance=_together(group))] if is_one else group
    return joined


def _named_instrument(name: str) -> Instrument | None:
    """Return the instrument of a track's name, such as "Violin II", "Flutes" or "Piano RH"."""
    words = _NUMBERING.sub(" ", _HAND.sub(" ", name)).strip()
    for text in (words, words.removesuffix("s")):
        try:
            instrument = find_instrument(text)
        except KernscribeError:
            continue
        return None if instrument == MELODY else instrument
    return None


def _instruments(voices: Sequence[MidiVoice]) -> Iterator[Instrument]:
    """A program names the instrument. A track's name makes that exact, or stands in for it.

    A sequencer that plays its own sounds writes no programs, or leaves them all as the piano's.
    """
    has_programs = any(voice.program for voice in voices)
    named = [_named_instrument(voice.name) for voice in voices]
    is_choir = any(each and each.family == "voice" and each.name != "Voice" for each in named)
    bass = INSTRUMENTS["bass"]
    if len(voices) == 2 and set(named) == {None, bass}:
        is_piano = any(voice.program == 0 or _HAND.search(voice.name) for voice in voices)
        named = [None, None] if is_piano else named
    for voice, by_name in zip(voices, named, strict=True):
        by_program = instrument_for_program(voice.program or 0)
        if by_name == bass and (is_choir or by_program.family == "voice"):
            by_name = INSTRUMENTS["bass-voice"]
        if voice.program is None or not has_programs:
            yield by_name or PIANO
        elif by_name and (by_name.family == "voice" or _is_a_kind_of(by_name, by_program)):
            yield replace(by_name, program=voice.program)
        else:
            yield by_program


def _is_a_kind_of(by_name: Instrument, by_program: Instrument) -> bool:
    """A bass clarinet is played by the clarinet's program, and violas by that of the strings."""
    is_section = not by_program.clefs and by_name.family == by_program.family
    return is_section or instrument_for_program(by_name.program).name == by_program.name


def _keyboard_players(voices: Sequence[MidiVoice]) -> list[list[MidiVoice]]:
    """Share three or more tracks of one sound among players, by their names or their channels."""

    def player(voice: MidiVoice) -> Hashable:
        if _HAND.search(voice.name):
            return "".join(filter(str.isalnum, _HAND.sub("", voice.name))).casefold()
        for label in (_printed_name(voice.name), voice.channel):
            twins = sum(label in (_printed_name(other.name), other.channel) for other in voices)
            if twins == 2 and label != "":
                return label
        return id(voice)

    return _grouped(voices, player)


def _part(voices: Sequence[MidiVoice], instrument: Instrument, *, hands_known: bool) -> Part:
    notes, pedal = _together(voices)
    names = {_printed_name(voice.name) for voice in voices}
    name = names.pop() if len(names) == 1 else ""
    staves = _staves(voices) if hands_known and len(voices) > 1 else []
    if hands_known and instrument.staves > 1 and len(voices) == 1 and _is_one_hand(notes):
        staves = [int(fmean(note.midi for note in notes) >= _LOWEST_FOR_UPPER_STAFF)]
    if not staves:
        return Part(notes, instrument, pedal, name)
    pairs = zip(voices, staves, strict=True)
    by_note = sorted((note, staff) for voice, staff in pairs for note in voice.performance.notes)
    return Part(notes, instrument, pedal, name, [staff for _, staff in by_note])


def _is_one_hand(notes: Sequence[PlayedNote]) -> bool:
    """Return whether a track holds only block chords that one hand plays on one staff."""
    pitches = [note.midi for note in notes]
    if max(pitches) - min(pitches) > 2 * _HAND_SPAN or is_single_line(notes):
        return False
    held: list[PlayedNote] = []
    for note in notes:
        held = [note, *(each for each in held if each.offset > (note.onset + note.offset) / 2)]
        if max(each.midi for each in held) - min(each.midi for each in held) > _HAND_SPAN:
            return False
    return True


def _staves(voices: Sequence[MidiVoice]) -> list[int]:
    """Return each track's staff, 0 for the lower; or nothing, if the tracks are not the hands."""
    hands = [_HAND.search(voice.name) for voice in voices]
    by_name = [int(bool(hand["upper"])) for hand in hands if hand]
    if len(by_name) == len(voices) and len(set(by_name)) == 2:
        return by_name
    first, second, *others = (fmean(n.midi for n in voice.performance.notes) for voice in voices)
    if others or abs(first - second) < _HANDS_APART:
        return []
    return [int(first > second), int(first < second)]


def _printed_name(name: str) -> str:
    name = " ".join(_HAND.sub(" ", name).replace("( )", "").split()).strip(" -:,\\")
    return "" if len(name) > _LONGEST_NAME or _PLACEHOLDER.fullmatch(name) else name


def _numbered(parts: Sequence[Part]) -> Iterator[Part]:
    """Name every part, and number those that share a name."""
    names = [part.name or part.instrument.name for part in parts]
    totals, seen = Counter(names), Counter[str]()
    for part, name in zip(parts, names, strict=True):
        seen[name] += 1
        yield part._replace(name=f"{name} {seen[name]}" if totals[name] > 1 else name)
