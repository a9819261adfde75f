"""The score: bars of voices of events, immutable, with time in exact quarter notes.

Voices are listed lowest first, as in ``**kern``. A voice has one layer, or several where its
spine is split. In a clean score every layer of a bar lasts exactly as long as the bar.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import lcm
from typing import NamedTuple

from kernscribe.durations import Quarters, ticks_to_quarters, written_values
from kernscribe.instruments import MELODY, Instrument
from kernscribe.performance import PlayedNote
from kernscribe.pitch import Interval, Key, Pitch

ZERO = Fraction(0)


class Meter(NamedTuple):
    """A time signature."""

    beats: int
    unit: int

    @property
    def length(self) -> Quarters:
        return Fraction(4 * self.beats, self.unit)

    @property
    def is_compound(self) -> bool:
        """Whether its beat is three units long, as in 6/8, 9/8 and 6/4."""
        return self.beats > 3 and not self.beats % 3

    @property
    def beat(self) -> Quarters:
        """The length of one beat: a dotted value in a compound meter, and otherwise the unit."""
        return Fraction(4, self.unit) * (3 if self.is_compound else 1)

    def __str__(self) -> str:
        return f"{self.beats}/{self.unit}"


def length_to_meter(length: Quarters, unit: int = 4) -> Meter:
    """Return the time signature of a bar of some length, in `unit` or else in a shorter one."""
    unit = lcm(unit, (length / 4).denominator)
    return Meter(int(length * unit / 4), unit)


class Note(NamedTuple):
    """One note head, and whether it is tied to the note before or after it."""

    pitch: Pitch
    tied_in: bool = False
    tied_out: bool = False

    @property
    def id(self) -> int | None:
        """In a transcription, the id of the note that it is, or is tied to, or is a grace of."""
        return None


class Event(NamedTuple):
    """A note, a chord (lowest note first) or a rest (no notes). A grace note lasts 0.

    `articulation` and `ornaments` hold ``**kern`` signs; `dynamic` is the level in force. A
    trill, mordent or turn belongs to a chord's highest note.
    """

    duration: Quarters
    notes: tuple[Note, ...] = ()
    fermata: bool = False
    articulation: str = ""
    ornaments: str = ""
    dynamic: str = ""


Layer = tuple[Event, ...]
Voice = tuple[Layer, ...]


class Marking(NamedTuple):
    """Words or a metronome marking (quarters a minute), `offset` quarters into a bar.

    A `heading` is a movement's designation; other words are directions within it.
    """

    offset: Quarters = ZERO
    tempo: float | None = None
    words: str = ""
    heading: bool = False


class PedalMark(NamedTuple):
    """The sustain pedal going down or coming up, `offset` quarters into a bar."""

    offset: Quarters
    down: bool


class OrnamentNote(NamedTuple):
    """A note that was played as part of an ornament, timed in quarters from the score's start.

    `main` is the place and MIDI pitch of the written note whose sign or grace notes stand for it.
    """

    onset: float
    offset: float
    midi: int
    main: tuple[Quarters, int]

    @property
    def id(self) -> int | None:
        """In a transcription, the id of that written note."""
        return None


def rests(duration: Quarters) -> tuple[Event, ...]:
    """Return rests that fill `duration`."""
    return tuple(Event(value) for value in written_values(duration))


def tied_events(event: Event, values: list[Quarters]) -> list[Event]:
    """Rewrite an event as several with these durations, tied if they are notes."""
    last = len(values) - 1
    return [
        event._replace(
            duration=value,
            notes=tuple(
                note._replace(tied_in=note.tied_in or i > 0, tied_out=note.tied_out or i < last)
                for note in event.notes
            ),
            fermata=event.fermata and i == last,
            ornaments="" if i else event.ornaments,
        )
        for i, value in enumerate(values)
    ]


def boundaries(layer: Layer) -> list[Quarters]:
    """Return the offset of each event of a layer, and then that of its end."""
    ratios = [event.duration.as_integer_ratio() for event in layer]
    grid = lcm(*{denominator for _, denominator in ratios})
    ticks = accumulate([n * grid // d for n, d in ratios], initial=0)
    return [ticks_to_quarters(tick, grid) for tick in ticks]


def timed(layer: Layer) -> Iterator[tuple[Quarters, Event]]:
    """Yield each event of a layer with its offset in the bar."""
    return zip(boundaries(layer), layer, strict=False)


@dataclass(frozen=True)
class Bar:
    """One bar of every voice.

    Attributes:
        voices: Each voice's layers, lowest voice first.
        meter: The time signature in force, or None in unmeasured music.
        key: The key in force.
        markings: The tempos and words that start in this bar, in order.
        number: The bar's printed number. A pickup is bar 0.
        after_gap: Whether music that could not be read is missing before this bar.
        pedal: The keyboard's pedal marks, in order. A change of pedal is a release and a press
            at one offset.
    """

    voices: tuple[Voice, ...]
    meter: Meter | None = None
    key: Key = field(default_factory=Key)
    markings: tuple[Marking, ...] = ()
    number: int = 1
    after_gap: bool = False
    pedal: tuple[PedalMark, ...] = ()

    @cached_property
    def length(self) -> Quarters:
        return boundaries(self.voices[0][0])[-1]

    @property
    def has_fermata(self) -> bool:
        return any(event.fermata for event in self.events())

    def events(self) -> Iterator[Event]:
        """Yield every event, voice by voice."""
        return (event for voice in self.voices for layer in voice for event in layer)

    def map_layers(self, change: Callable[[Layer], Layer]) -> "Bar":
        """Return the bar with `change` applied to each layer; the bar itself if none changes."""
        voices = tuple(tuple(change(layer) for layer in voice) for voice in self.voices)
        return self if voices == self.voices else replace(self, voices=voices)

    def map_events(self, change: Callable[[Event], Event]) -> "Bar":
        return self.map_layers(lambda layer: tuple(map(change, layer)))


@dataclass(frozen=True)
class Score:
    """A piece of music at concert pitch.

    Attributes:
        bars: The bars in order. Each has the same number of voices.
        references: Humdrum's reference records, such as ``("COM", "Bach")``.
        voice_names: Each voice's name, lowest voice first, or nothing if no voice has one.
        times: For a transcription, places in quarters from the start, each with the second at
            which it sounds in the recording.
        played: For a score that was transcribed note by note, the notes as they were played.
        grand_staff: Whether the voices are the staves of one keyboard instrument.
        instruments: Each voice's instrument, or nothing if they are not known. Both staves of a
            keyboard have it. Writers print a transposing instrument at its written pitch.
        bends: How many cents each of `played` lay from its MIDI pitch, if that is known.
        pedal: The seconds at which the sustain pedal went down and came up during `played`.
        ornament_notes: For a notated performance, the notes that its ornaments stand for.
    """

    bars: tuple[Bar, ...]
    references: tuple[tuple[str, str], ...] = ()
    voice_names: tuple[str, ...] = ()
    times: tuple[tuple[Quarters, float], ...] = field(default=(), compare=False, repr=False)
    played: tuple[PlayedNote, ...] = field(default=(), compare=False, repr=False)
    grand_staff: bool = field(default=False, compare=False)
    instruments: tuple[Instrument, ...] = field(default=(), compare=False, repr=False)
    bends: tuple[float, ...] = field(default=(), compare=False, repr=False)
    pedal: tuple[tuple[float, float], ...] = field(default=(), compare=False, repr=False)
    ornament_notes: tuple[OrnamentNote, ...] = field(default=(), compare=False, repr=False)

    @property
    def voice_count(self) -> int:
        """The number of voices, which is the number of staves."""
        return len(self.bars[0].voices)

    @cached_property
    def parts(self) -> tuple[tuple[int, ...], ...]:
        """The voices that each player reads, lowest first: two for a keyboard, or else one."""
        if self.grand_staff:
            return (tuple(range(self.voice_count)),)
        parts: list[tuple[int, ...]] = []
        for voice in range(self.voice_count):
            own = self.instruments[voice] if self.instruments else None
            if own and parts and own == self.instruments[voice - 1] and len(parts[-1]) < own.staves:
                parts[-1] += (voice,)
            else:
                parts.append((voice,))
        return tuple(parts)

    def reference(self, key: str) -> str:
        """Return the first reference record called `key`, in any language, or ``""``.

        Args:
            key: A Humdrum reference code, such as ``"OTL"`` (title) or ``"COM"`` (composer).
        """
        return next((text for name, text in self.references if name.split("@")[0] == key), "")

    @cached_property
    def tempos(self) -> tuple[float | None, ...]:
        """The tempo in force as each bar begins, in quarters a minute."""
        tempos, tempo = [], None
        for bar in self.bars:
            start = tempo
            for marking in bar.markings:
                tempo = marking.tempo or tempo
                if not marking.offset:
                    start = tempo
            tempos.append(start)
        return tuple(tempos)

    @property
    def opening_meter(self) -> Meter:
        """The time signature of the first bar that has a note, or 4/4 if it has none."""
        return self._opening_bar().meter or Meter(4, 4)

    @property
    def pickup(self) -> Quarters:
        """The quarters from the first note to the next barline, or 0 if that note is on one."""
        bar = self._opening_bar()
        layers = (layer for voice in bar.voices for layer in voice)
        onsets = (offset for layer in layers for offset, event in timed(layer) if event.notes)
        return (bar.length - min(onsets, default=ZERO)) % self.opening_meter.length

    def _opening_bar(self) -> Bar:
        return next((b for b in self.bars if any(e.notes for e in b.events())), self.bars[0])

    def excerpt(self, start: int, stop: int) -> "Score":
        """Return ``bars[start:stop]`` with the tempo carried in and no tie crossing the cuts.

        Args:
            start: The index of the first bar to keep, counted from 0 whatever its printed number.
            stop: The index of the first bar to leave out after those.
        """
        bars = list(self.bars[start:stop])
        bars[0] = bars[0].map_layers(lambda layer: _untied(layer, first=True))
        bars[-1] = bars[-1].map_layers(lambda layer: _untied(layer, first=False))
        markings = bars[0].markings
        if self.tempos[start] and not any(m.tempo and not m.offset for m in markings):
            markings = (Marking(tempo=self.tempos[start]), *markings)
        bars[0] = replace(bars[0], markings=markings, after_gap=False)
        return Score(
            tuple(bars),
            references=self.references,
            voice_names=self.voice_names,
            grand_staff=self.grand_staff,
            instruments=self.instruments,
        )

    def transposed(self, interval: Interval) -> "Score":
        """Return the score moved by `interval`, with its spelling and keys.

        Args:
            interval: The move in semitones and in fifths. ``Interval(2, 2)`` is a major second up.
        """
        if interval == (0, 0):
            return self

        def move(event: Event) -> Event:
            notes = tuple(n._replace(pitch=n.pitch.transposed(interval)) for n in event.notes)
            return event._replace(notes=notes)

        bars = (replace(b.map_events(move), key=b.key.transposed(interval)) for b in self.bars)
        semitones = interval.semitones
        played = (note._replace(midi=note.midi + semitones) for note in self.played)
        ornament_notes = (
            n._replace(midi=n.midi + semitones, main=(n.main[0], n.main[1] + semitones))
            for n in self.ornament_notes
        )
        return replace(
            self, bars=tuple(bars), played=tuple(played), ornament_notes=tuple(ornament_notes)
        )

    def with_voices(self, voices: Sequence[int | None]) -> "Score":
        """Return the score with only some of its voices.

        Args:
            voices: The index of each voice to keep, in the new order from the lowest up. None adds
                a silent voice.
        """

        def chosen(bar: Bar) -> tuple[Voice, ...]:
            return tuple((rests(bar.length),) if v is None else bar.voices[v] for v in voices)

        names = ("" if v is None else self.voice_names[v] for v in voices if self.voice_names)
        bars = tuple(replace(bar, voices=chosen(bar)) for bar in self.bars)
        instruments = (
            MELODY if v is None else self.instruments[v] for v in voices if self.instruments
        )
        return Score(
            bars, self.references, tuple(names), self.times, instruments=tuple(instruments)
        )


def _untied(layer: Layer, *, first: bool) -> Layer:
    """Drop the ties that enter a layer's first event, or leave its last."""
    if not any(note.tied_in or note.tied_out for event in layer for note in event.notes):
        return layer
    order = range(len(layer)) if first else reversed(range(len(layer)))
    index = next(i for i in order if layer[i].duration)
    notes = tuple(
        note._replace(tied_in=note.tied_in and not first, tied_out=note.tied_out and first)
        for note in layer[index].notes
    )
    return (*layer[:index], layer[index]._replace(notes=notes), *layer[index + 1 :])
