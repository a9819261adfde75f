"""Read the music of one ABC voice, token by token."""

import re
from fractions import Fraction

from kernscribe.durations import Quarters
from kernscribe.io.abc.bars import Bars, Entry
from kernscribe.io.abc.fields import Settings
from kernscribe.io.abc.notes import (
    Accidentals,
    Head,
    Propagation,
    decorated,
    is_microtone,
    sounding_pitch,
)
from kernscribe.io.abc.tokens import DYNAMIC, parse_length, tokenise
from kernscribe.io.conversion.measures import (
    MAX_LAYERS,
    MICROTONE,
    TREMOLO,
    UNISON,
    Remark,
    signature_to_key,
    writable,
)
from kernscribe.score import ZERO, Event, Marking, Note

MAX_RESTED_BARS = 1000
"""The most bars in one multi-bar rest."""
MAX_TUPLET = 128
"""The most notes in a tuplet."""

_TUPLET_TIMES = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}
"""In the time of how many notes each tuplet is played. For the others, it depends on the meter."""
_CHORD_LENGTHS = Remark("repair", "chord_lengths", "gave a chord the length of its first note")
_MAX_BROKEN_DOTS = 4
"""More signs than this in a broken rhythm add no more dots."""


class Voice:
    """One voice of a tune.

    Attributes:
        settings: What the fields have set so far.
        line: The line of the file that is being read.
        markings: Words and tempos that wait for the next note.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.propagation: Propagation = "pitch"
        self.name = ""
        self.line = 0
        self.bars = Bars()
        self.accidentals = Accidentals()
        self.markings: list[Marking] = []
        self._decorations: list[str] = []
        self._chord: list[Head] | None = None
        self._chord_length = ZERO
        self._in_grace = False
        self._tuplets: list[tuple[Fraction, int]] = []
        """The factor of each tuplet that is under way, and the notes that it has left."""
        self._broken = Fraction(1)
        """The factor that a broken rhythm has left for the next note."""
        self._last: dict[int, tuple[Entry, list[Head]]] = {}
        """The last note or rest of each layer."""

    def remark(self, remark: Remark) -> None:
        self.bars.measure.remarks.append(remark)

    def decorate(self, name: str) -> None:
        self._decorations.append(name)
        if name in ("/", "//", "///") or name.startswith("trem"):
            self.remark(TREMOLO)

    def read(self, token: re.Match[str]) -> None:
        """Read any token but a field, a text or a decoration."""
        match token.lastgroup:
            case "note":
                self._note(token)
            case "rest" if self._chord is None and not self._in_grace:
                self._add([], self._length(token["rest_length"]))
            case "bar_rest":
                self._bar_rests(token["bars"])
            case "bar" | "ending":
                self._barline(token)
            case "tuplet":
                self._tuplet(token)
            case "tie":
                self._tie()
            case "broken":
                self._break_rhythm(token[0])
            case "chord_start":
                self._end_chord("")
                self._chord = []
            case "chord_end":
                self._end_chord(token["chord_length"])
            case "old_chord":
                for inner in tokenise(f"[{token['chord']}]"):
                    self.read(inner)
            case "grace_start" | "grace_end":
                self._in_grace = token.lastgroup == "grace_start"
            case "overlay" if len(self.bars.layers) <= MAX_LAYERS:
                self.bars.is_bar_rest = False
                self.bars.layers.append([])
                self.accidentals.clear()
            case "unknown":
                self.remark(Remark("repair", "ignored_text", f"ignored a stray {token[0]!r}"))

    def end_line(self) -> None:
        """Close a chord or a group of grace notes that was left open."""
        if self._chord or self._in_grace:
            self.remark(Remark("repair", "ignored_text", "closed a bracket that was left open"))
        self._end_chord("")
        self._in_grace = False

    def _length(self, text: str) -> Quarters:
        factor = parse_length(text)
        if factor is None:
            self.bars.measure.fault = f"{text[:20]!r} is not a note's length"
        return self.settings.unit_length * (factor or 1)

    def _note(self, token: re.Match[str]) -> None:
        head = self.accidentals.read(token, self.settings, self.propagation)
        if is_microtone(token["sign"]):
            self.remark(MICROTONE)
        if not token["sign"] and not self._in_grace:  # A tie takes its accidental over a barline.
            alters = (tied.alter for tied in self._tied() if tied[:2] == head[:2])
            head = head._replace(alter=next(alters, head.alter))
        length = ZERO if self._in_grace else self._length(token["note_length"])
        if self._chord is None:
            self._add([head], length)
        elif any(other[:3] == head[:3] for other in self._chord):
            self.remark(UNISON)
        else:
            # By the standard, a chord lasts as long as its first note.
            self._chord_length = self._chord_length if self._chord else length
            if length != self._chord_length:
                self.remark(_CHORD_LENGTHS)
            self._chord.append(head)

    def _tied(self) -> list[Head]:
        """Return the notes whose ties are waiting in the current layer."""
        last = self._last.get(len(self.bars.layers))
        return [head for head in last[1] if head.is_tied] if last else []

    def _end_chord(self, length: str) -> None:
        heads, self._chord = self._chord, None
        if heads:
            self._add(heads, self._chord_length * self._length(length) / self.settings.unit_length)

    def _add(self, heads: list[Head], length: Quarters) -> None:
        """Add a note, a chord or a rest. A grace note has no `length`."""
        if length:
            if self.bars.is_bar_rest:  # The barline after it is missing.
                self.bars.close()
            self._begin_measure()
            length, self._broken = length * self._broken, Fraction(1)
            for factor, _ in self._tuplets:
                length *= factor
            self._tuplets = [(factor, left - 1) for factor, left in self._tuplets if left > 1]
        tied = {sounding_pitch(head, self.settings).midi for head in self._tied() if length}
        notes: dict[int, Note] = {}
        for head in heads:
            pitch = sounding_pitch(head, self.settings)
            if 0 <= pitch.midi <= 127:
                notes[pitch.midi] = Note(writable(pitch), pitch.midi in tied, head.is_tied)
            else:
                self.bars.measure.fault = "a note is outside the range of MIDI"
        entry = Entry(Event(length, tuple(sorted(notes.values()))))
        self.bars.layers[-1].append(entry)
        if length:
            self._mark(entry)
            self._last[len(self.bars.layers)] = (entry, heads)

    def _begin_measure(self) -> None:
        if not self.bars.is_begun:
            measure, key, interval = self.bars.measure, self.settings.key, self.settings.interval
            measure.line, measure.meter = self.line, self.settings.meter
            key = key.transposed(interval)
            measure.key = key if abs(key.sharps) <= 7 else signature_to_key(key.sharps)

    def _mark(self, entry: Entry) -> None:
        """Give an entry the decorations and the markings that were waiting for it."""
        if names := self._decorations:
            entry.event = decorated(entry.event, names, self.bars.measure.key.sharps)
            entry.dynamics = [name for name in names if DYNAMIC.fullmatch(name)]
        entry.markings, self.markings, self._decorations = self.markings, [], []

    def _bar_rests(self, digits: str) -> None:
        count = int(digits[:9] or 1)
        for index in range(min(count, MAX_RESTED_BARS)):
            self.bars.close()
            self._begin_measure()
            self.bars.layers[-1].append(entry := Entry(Event(ZERO)))
            self.bars.is_bar_rest = True
            if not index:
                self._mark(entry)
        if count > MAX_RESTED_BARS:
            self.bars.measure.fault = f"a rest lasts more than {MAX_RESTED_BARS:,} bars"
        self._last.clear()

    def _barline(self, token: re.Match[str]) -> None:
        self.end_line()
        if token["line"]:
            self.bars.barline(token["line"])
            self.accidentals.clear()
            # A fermata over a barline holds no note.
            self._decorations = [name for name in self._decorations if DYNAMIC.fullmatch(name)]
        if passes := token["passes"] or token["bar_passes"]:
            self.bars.ending(passes)

    def _tuplet(self, token: re.Match[str]) -> None:
        notes, time, count = (int((token[name] or "0")[:9]) for name in ("notes", "time", "count"))
        if not 0 < notes <= MAX_TUPLET or time > MAX_TUPLET or len(self._tuplets) > 3:
            self.bars.measure.fault = f"{token[0][:20]!r} is not a tuplet that can be read"
            return
        meter = self.settings.meter
        time = time or _TUPLET_TIMES.get(notes, 3 if meter and meter.is_compound else 2)
        tuplet = (Fraction(time, notes), count or notes)
        if tuplet not in self._tuplets[-1:]:  # "(3(3" over the same notes is a slip of the pen.
            self._tuplets.append(tuplet)

    def _tie(self) -> None:
        if self._in_grace:
            return
        if self._chord:
            self._chord[-1] = self._chord[-1]._replace(is_tied=True)
        elif last := self._last.get(len(self.bars.layers)):
            entry, heads = last
            heads[:] = [head._replace(is_tied=True) for head in heads]
            notes = tuple(note._replace(tied_out=True) for note in entry.event.notes)
            entry.event = entry.event._replace(notes=notes)

    def _break_rhythm(self, signs: str) -> None:
        last = self._last.get(len(self.bars.layers))
        if last and self._broken == 1 and self._chord is None and not self._in_grace:
            short = Fraction(1, 2 ** min(len(signs), _MAX_BROKEN_DOTS))
            first, self._broken = (2 - short, short) if signs[0] == ">" else (short, 2 - short)
            last[0].event = last[0].event._replace(duration=last[0].event.duration * first)
