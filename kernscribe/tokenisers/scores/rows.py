"""Row tokens: a frame emits the blank or one whole ``**kern`` row, as a product of small heads."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kernscribe.io.kern.interpretations import kern_to_meter
from kernscribe.io.kern.labels import BAR_SEPARATOR, BARLINE, NULL, Target
from kernscribe.io.kern.tokens import (
    duration_to_kern,
    event_to_kern,
    kern_to_duration,
    kern_to_event,
)
from kernscribe.pitch import Interval, Pitch
from kernscribe.score import Event, Meter, Note
from kernscribe.tokenisers import LogProbs, Tokens

BLANK, ROW = 0, 1
"""The classes of the ``emit`` head, which are the first two of the output."""
HELD, REST, NOTE, TIED = range(4)
"""The classes of the ``kind`` head; HELD is the null token."""

LOWEST_FIFTHS = -15
"""The flattest spelling, F double flat, lies this many fifths from C."""
SPELLINGS = np.arange(LOWEST_FIFTHS, LOWEST_FIFTHS + 36)
"""The classes of the ``spelling`` head, on the line of fifths. The spellings of
one pitch class are 12 apart, and the head is normalised over each three."""
BEATS = 12
"""The ``beat`` head counts a row's whole quarters into its bar, up to this many."""
SUBDIVISIONS = 24
"""The ``subdivision`` head gives the rest of a row's position, in this many parts of a quarter."""
TEMPOS = np.geomspace(20, 320, 49)
"""The classes of the ``tempo`` head, in quarters a minute, 6% apart."""
MAX_SHARPS = 7
"""The ``key`` head covers signatures of up to this many sharps or flats."""
TIME_UNIT = 0.01
"""The last column of a row's tokens is its onset, in units of this many seconds."""
SINGLE_ACCIDENTALS = range(-8, 13)
"""The spellings from F flat to B sharp, as places on the line of fifths."""
_CROP_MARGIN = 0.1
"""A row that starts within this many seconds of a crop's end is inaudible, and is left out."""

CONTEXT_HEADS = ("step", "beat", "subdivision", "meter", "tempo", "key")
"""These heads write nothing in the label. They are auxiliary targets, and guide the search."""
VOICE_HEADS = ("kind", "fermata", "duration", "pitch", "spelling")
"""The output has a copy of each of these heads for each voice."""


def tempo_class(
    tempo: NDArray[np.floating] | float, classes: NDArray[np.floating] = TEMPOS
) -> NDArray[np.int64]:
    """Return the index of the nearest of the `classes` to each tempo, in quarters a minute."""
    steps = np.log(tempo / classes[0]) / np.log(classes[1] / classes[0])
    return np.asarray(np.rint(steps).clip(0, len(classes) - 1), np.int64)


class Head(NamedTuple):
    """A part of the output: `copies` (one, or one a voice) of `size` classes, from `start`."""

    start: int
    copies: int
    size: int

    @classmethod
    def side_by_side(cls, sizes: dict[str, int], copies: dict[str, int]) -> dict[str, "Head"]:
        """Lay heads of these sizes out in order. One that `copies` does not name has one copy."""
        heads, start = {}, 0
        for name, size in sizes.items():
            heads[name] = Head(start, copies.get(name, 1), size)
            start = heads[name].stop
        return heads

    @property
    def stop(self) -> int:
        return self.start + self.copies * self.size

    def of(self, log_probs: LogProbs) -> LogProbs:
        """Return its log-probabilities, (frames, copies, size)."""
        return log_probs[:, self.start : self.stop].reshape(len(log_probs), self.copies, self.size)


@dataclass(frozen=True)
class Tokeniser:
    """The heads, and their vocabularies. `lowest` and `highest` are MIDI pitches."""

    voices: int
    durations: tuple[str, ...]
    meters: tuple[str, ...]
    lowest: int
    highest: int

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        words: set[str] = set()
        meters: set[str] = set()
        voices = 0
        for target in targets:
            words.update(target.label.split())
            meters.update(target.meters)
            voices = target.voices
        events = [kern_to_event(word) for word in words - {NULL, BARLINE}]
        pitches = [note.pitch.midi for event in events for note in event.notes] or [60]
        durations = tuple(map(duration_to_kern, sorted({event.duration for event in events})))
        return cls(
            voices, durations, tuple(sorted(meters - {""})) or ("4/4",), min(pitches), max(pitches)
        )

    @cached_property
    def heads(self) -> dict[str, Head]:
        sizes = {
            "emit": 2,
            "barline": 2,
            "step": len(self.durations),
            "beat": BEATS,
            "subdivision": SUBDIVISIONS,
            "meter": len(self.meters),
            "tempo": len(TEMPOS),
            "key": 2 * MAX_SHARPS + 1,
            "kind": 4,
            "fermata": 2,
            "duration": len(self.durations),
            "pitch": self.highest - self.lowest + 1,
            "spelling": len(SPELLINGS),
        }
        return Head.side_by_side(sizes, dict.fromkeys(VOICE_HEADS, self.voices))

    @property
    def classes(self) -> int:
        return self.heads["spelling"].stop

    @cached_property
    def values(self) -> list[Fraction]:
        """The durations, in quarters."""
        return [value for text in self.durations if (value := kern_to_duration(text))]

    @cached_property
    def signatures(self) -> list[Meter]:
        return [meter for text in self.meters if (meter := kern_to_meter(f"*M{text}"))]

    @cached_property
    def ticks(self) -> int:
        """The ticks to a quarter in which every duration, place and bar is whole."""
        lengths = [*self.values, *(meter.length for meter in self.signatures)]
        return math.lcm(SUBDIVISIONS, *(length.denominator for length in lengths))

    @cached_property
    def _steps(self) -> dict[int, int]:
        return {int(value * self.ticks): index for index, value in enumerate(self.values)}

    @cached_property
    def _words(self) -> dict[tuple[int, str], tuple[list[int], int]]:
        return {}

    def encode(self, target: Target) -> Tokens:
        """Return each row's output classes, whose log-probabilities add up, and then its time."""
        rows = []
        bars = target.label.split(BAR_SEPARATOR)
        for number, (bar, meter, tempo) in enumerate(
            zip(bars, target.meters, target.tempos, strict=True)
        ):
            voices, onsets = self._encode_bar(bar)
            context = self._context(meter, tempo, target.sharps)
            full = self.signatures[self.meters.index(meter)].length if meter in self.meters else 0
            pickup = (
                max(0, int(full * self.ticks) - onsets[-1]) if number == 0 < len(bars) - 1 else 0
            )
            for row, (classes, onset) in enumerate(zip(voices, onsets, strict=False)):
                beat, rest = divmod(onset + pickup, self.ticks)
                subdivision, finer = divmod(rest * SUBDIVISIONS, self.ticks)
                rows.append(
                    [
                        ROW,
                        self._class("barline", int(row == 0 < number)),
                        self._class("step", self._steps.get(onsets[row + 1] - onset, -1)),
                        self._class("beat", beat),
                        self._class("subdivision", -1 if finer else subdivision),
                        *context,
                        *classes,
                    ]
                )
        times = np.rint(np.array(target.times) / TIME_UNIT)
        if not len(times) or times[-1] > np.iinfo(np.int16).max:
            times = np.full(len(rows), -1)
        return np.column_stack([rows, times]).astype(np.int16)

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        spellings = SINGLE_ACCIDENTALS
        moved = tokens.copy()
        classes = moved[:, :-1]
        for name, shift, allowed in (
            ("pitch", interval.semitones, range(self.heads["pitch"].size)),
            ("key", interval.fifths, range(self.heads["key"].size)),
            (
                "spelling",
                interval.fifths,
                range(spellings.start - LOWEST_FIFTHS, spellings.stop - LOWEST_FIFTHS),
            ),
        ):
            head = self.heads[name]
            chosen = (classes >= head.start) & (classes < head.stop)
            indices = (classes[chosen] - head.start) % head.size + shift
            if ((indices < allowed.start) | (indices >= allowed.stop)).any():
                return None
            classes[chosen] += shift
        return moved

    def times(self, tokens: Tokens) -> NDArray[np.float64]:
        return np.asarray(tokens[tokens[:, -1] >= 0, -1] * TIME_UNIT)

    def cropped(self, tokens: Tokens, start: float, stop: float) -> Tokens:
        times = tokens[:, -1] * TIME_UNIT
        kept: Tokens = tokens[(times >= start) & (times < stop - _CROP_MARGIN)]
        kept[:, -1] -= round(start / TIME_UNIT)
        return kept

    def _class(self, name: str, index: int, voice: int = 0) -> int:
        start, _, size = self.heads[name]
        return start + voice * size + index if 0 <= index < size else -1

    def _context(self, meter: str, tempo: float, sharps: int) -> list[int]:
        return [
            self._class("meter", self.meters.index(meter) if meter in self.meters else -1),
            self._class("tempo", int(tempo_class(tempo)) if tempo else -1),
            self._class("key", sharps + MAX_SHARPS),
        ]

    def _encode_bar(self, bar: str) -> tuple[list[list[int]], list[int]]:
        """Return each row's voice classes, and the tick of each row and of the bar's end."""
        rows, onsets, ends = [], [0], [0] * self.voices
        for line in bar.split("\n"):
            classes = []
            for key in enumerate(line.split("\t")):
                if key not in self._words:
                    self._words[key] = self._encode_word(*key)
                word, ticks = self._words[key]
                classes += word
                ends[key[0]] += ticks
            rows.append(classes)
            onsets.append(min(ends))
        return rows, onsets

    def _encode_word(self, voice: int, word: str) -> tuple[list[int], int]:
        indices, ticks = [HELD, -1, -1, -1, -1], 0
        if word != NULL:
            event = kern_to_event(word)
            indices[:3] = REST, event.fermata, self.values.index(event.duration)
            ticks = int(event.duration * self.ticks)
            for pitch, tied_in, _ in event.notes:
                indices[0] = TIED if tied_in else NOTE
                indices[3:] = pitch.midi - self.lowest, pitch.fifths - LOWEST_FIFTHS
        return [self._class(n, i, voice) for n, i in zip(VOICE_HEADS, indices, strict=True)], ticks

    def frames_needed(self, tokens: Tokens) -> int:
        return len(tokens)

    def spell(self, midi: int, spelling: NDArray[np.floating]) -> Pitch:
        """Return a pitch in the likeliest of its spellings, by one voice's ``spelling`` head."""
        # The last class would be a triple sharp; it only makes the head's size a multiple of 12.
        choices = slice((midi * 7 - LOWEST_FIFTHS) % 12, -1, 12)
        return Pitch(midi, int(SPELLINGS[choices][spelling[choices].argmax()]))

    def greedy(self, log_probs: LogProbs) -> str:
        frames = log_probs[log_probs[:, ROW] > log_probs[:, BLANK]]
        best = {name: head.of(frames).argmax(axis=2) for name, head in self.heads.items()}
        spelling = self.heads["spelling"].of(frames)
        columns = []
        for voice in range(self.voices):
            events: list[Event | None] = []
            for row, kind in enumerate(best["kind"][:, voice]):
                pitch = self.spell(
                    self.lowest + int(best["pitch"][row, voice]), spelling[row, voice]
                )
                notes = () if kind == REST else (Note(pitch, bool(kind == TIED)),)
                duration = self.values[best["duration"][row, voice]]
                event = Event(duration, notes, bool(best["fermata"][row, voice]))
                events.append(None if kind == HELD else event)
            columns.append([event_to_kern(e) if e else NULL for e in join_ties(events)])
        lines: list[str] = []
        for words, barline in zip(zip(*columns, strict=True), best["barline"][:, 0], strict=True):
            if barline and lines and lines[-1] != BARLINE:
                lines.append(BARLINE)
            if set(words) != {NULL}:
                lines.append("\t".join(words))
        return "\n".join(lines).removesuffix(f"\n{BARLINE}")


def join_ties(events: Sequence[Event | None]) -> list[Event | None]:
    """Give each tied continuation in a voice the pitch of the note before, and open that tie.

    A continuation of a rest, or of nothing, becomes a note.
    """
    joined = list(events)
    previous: tuple[int, Event] | None = None
    for index, event in enumerate(events):
        if event is None:
            continue
        if event.notes and event.notes[0].tied_in:
            note = event.notes[0]._replace(tied_in=False)
            if previous and previous[1].notes:
                before = previous[1].notes[0]
                joined[previous[0]] = previous[1]._replace(notes=(before._replace(tied_out=True),))
                note = Note(before.pitch, tied_in=True)
            joined[index] = event._replace(notes=(note,))
        previous = index, joined[index] or event
    return joined
