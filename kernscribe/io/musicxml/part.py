"""Read one MusicXML ``<part>``, measure by measure."""

from xml.etree.ElementTree import Element

from kernscribe.io.conversion.layers import add_to_chord, separate_overlaps
from kernscribe.io.conversion.measures import (
    DRUMS,
    MAX_EVENT_QUARTERS,
    QUARTER,
    UNISON,
    Measure,
    Remark,
    Staff,
    Timed,
    quarters_to_ticks,
    signature_to_key,
    ticks_to_quarters,
)
from kernscribe.io.musicxml.directions import read_dynamics, read_tempo, read_words
from kernscribe.io.musicxml.notes import read_note, with_notations
from kernscribe.io.musicxml.staves import PartLayout, voice_of
from kernscribe.io.musicxml.values import (
    BadValueError,
    duration_to_ticks,
    integer,
    notated_ticks,
    number,
    time_to_meter,
    transpose_to_interval,
)
from kernscribe.pitch import Interval, Key
from kernscribe.score import Event, Marking, Meter

_UNTRANSPOSED = Interval(0, 0)
_MAX_MEASURE_TICKS = 40 * MAX_EVENT_QUARTERS * QUARTER
"""The length of the longest measure, in ticks."""
_FINEST_OFFSET = QUARTER // 12
"""An offset that is no multiple of this many ticks only nudges a direction on the page."""
_ROUNDING_SLACK = 4
"""By how many divisions the rounded durations of a measure may add up wrong."""
_CUE = Remark("reduction", "cue_note", "left out cue notes, which are not played")
_UNPITCHED = Remark("loss", DRUMS, "left out notes that have no pitch")
_ODD_KEY = Remark("repair", "key_signature", "wrote a non-traditional key signature as accidentals")


class PartReader:
    """Follows a part's divisions, signatures and transposition from one measure to the next."""

    def __init__(self, layout: PartLayout) -> None:
        self.layout = layout
        self.is_transposing = False
        self._division = QUARTER
        """The ticks in one of the file's divisions."""
        self._meters: list[Meter | None] = [None] * layout.staff_count
        self._signature = (0, "")
        """The written sharps, and the mode."""
        self._intervals: dict[int, Interval] = {}
        """The transposition of each staff that has its own; 0 stands for the others."""
        self._begin()

    def _begin(self) -> None:
        self._measure = Measure(0, [Staff() for _ in range(self.layout.staff_count)])
        self._voices: dict[tuple[int, str], list[Timed]] = {}
        self._last_voice: tuple[int, str] | None = None
        self._start = self._now = self._stated_now = 0
        self._exact = {0: 0}
        """The exact tick of each place that the file's rounded durations have reached."""
        self._opened = self._is_rounded = False

    def read(self, element: Element) -> Measure:
        """Return one measure of this part's staves. If it cannot be read, it is marked as lost."""
        self._begin()
        for child in element:
            try:
                self._read_child(child)
            except BadValueError as error:
                self._measure.fault = self._measure.fault or str(error)
        self._open()
        self._deal_layers()
        return self._measure

    def _read_child(self, child: Element) -> None:
        if child.tag == "note":
            self._note(child)
        elif child.tag == "backup":
            stated = number(child.findtext("duration") or "0", "duration")
            self._move(-abs(round(stated * self._division)))
        elif child.tag == "forward":
            self._move(self._ticks(child))
            self._reach(self.layout.staff_of(child), self._now)
        elif child.tag in ("direction", "sound"):
            self._direction(child)
        elif child.tag == "attributes":
            if self._now:  # A change in mid-measure is written at the next barline.
                self._open()
            self._attributes(child)

    def _open(self) -> None:
        """Give the measure the signatures now in force, unless it has them."""
        if not self._opened:
            self._opened = True
            self._measure.meter, self._measure.key = self._meters[-1], self._concert_key()
            for staff, meter in zip(self._measure.staves, self._meters, strict=True):
                staff.meter = meter

    def _concert_key(self) -> Key:
        sharps, mode = self._signature
        return signature_to_key(sharps + self._interval(0).fifths, mode)

    def _interval(self, staff: int) -> Interval:
        return self._intervals.get(staff + 1) or self._intervals.get(0, _UNTRANSPOSED)

    def _attributes(self, attributes: Element) -> None:
        if text := (attributes.findtext("divisions") or "").strip():
            if (divisions := number(text, "divisions")) <= 0:
                raise BadValueError("<divisions> must be more than 0")
            self._division = round(QUARTER / divisions)
        for time in attributes.findall("time"):
            meter, only = time_to_meter(time), time.get("number")
            for index, old in enumerate(self._meters):
                if old is None or only in (None, str(index + 1)):
                    self._meters[index] = meter or old
        for transpose in attributes.findall("transpose"):
            staff = round(number(transpose.get("number", "0"), "transpose"))
            others = self._intervals if staff else {}
            self._intervals = others | {staff: transpose_to_interval(transpose)}
            self.is_transposing = bool(self._interval(0).fifths)
        for key in attributes.findall("key"):
            self._signature = (integer(key, "fifths"), key.findtext("mode") or "")
            if key.find("key-step") is not None:
                self._measure.remarks.append(_ODD_KEY)

    def _ticks(self, element: Element) -> int:
        return duration_to_ticks(element.findtext("duration") or "0", self._division)

    def _move(self, stated: int, exact: int | None = None) -> None:
        """Move the cursor by a duration as the file states it, which may be rounded."""
        self._stated_now = max(0, self._stated_now + stated)
        if exact is not None:
            self._now += exact
            self._is_rounded |= exact != stated
            self._exact[self._stated_now] = self._now
        else:
            self._now = self._nearest_exact(self._stated_now)
        if self._now > _MAX_MEASURE_TICKS:
            self._now = self._stated_now = 0
            raise BadValueError(f"it lasts more than {_MAX_MEASURE_TICKS // QUARTER:,} quarters")

    def _nearest_exact(self, stated: int) -> int:
        """Return the place that a ``<backup>`` or ``<forward>`` means, in spite of rounding."""
        slack = _ROUNDING_SLACK if self._is_rounded and self._division < _FINEST_OFFSET else 0
        for divisions in sorted(range(-slack, slack + 1), key=abs):
            if (near := stated + divisions * self._division) in self._exact:
                return self._exact[near]
        return stated

    def _reach(self, staff: int, tick: int) -> None:
        if tick > self._measure.staves[staff].end:
            self._measure.staves[staff].end = tick

    def _lengths(self, note: Element) -> tuple[int, int]:
        """Return a note's ticks as stated and as meant. A tuplet's may have been rounded."""
        if note.find("grace") is not None:
            return 0, 0
        stated = self._ticks(note)
        if stated and note.find("time-modification") is None and self._division >= QUARTER // 16:
            return stated, stated
        notated = notated_ticks(note)
        if not stated:
            return notated, notated
        is_rounded = notated % self._division and abs(notated - stated) < 2 * self._division
        return stated, notated if is_rounded else stated

    def _note(self, note: Element) -> None:
        stated, length = self._lengths(note)
        if note.find("chord") is None or self._last_voice is None:
            self._start, in_chord = self._now, False
            self._last_voice = (self.layout.staff_of(note), voice_of(note))
            self._move(stated, length)
        else:
            in_chord = True
        staff, end = self._last_voice[0], self._start + length
        rest = note.find("rest")
        if rest is None or rest.get("measure") != "yes":
            self._reach(staff, end)
        else:
            self._measure.staves[staff].bar_rest = end
        event = self._event(note, staff, length)
        if event is not None:
            voice = self._voices.setdefault(self._last_voice, [])
            joins = in_chord and voice and voice[-1][:2] == (self._start, end)
            if joins:
                chord = voice.pop().event
                heads, event = len(chord.notes) + len(event.notes), add_to_chord(chord, event)
                self._measure.remarks += [UNISON] * (len(event.notes) < heads)
            voice.append(Timed(self._start, end, event))

    def _event(self, note: Element, staff: int, length: int) -> Event | None:
        """Return what a note adds to the score, or None if it is left out."""
        remarks, pitch = self._measure.remarks, note.find("pitch")
        if note.find("cue") is not None:
            remarks += [_CUE] * (pitch is not None)
            return None
        if pitch is not None and staff not in self.layout.left_out:
            head = read_note(note, pitch, self._interval(staff), remarks)
            event = Event(ticks_to_quarters(length), (head,))
        elif note.find("rest") is not None and length:
            event = Event(ticks_to_quarters(length))
        else:
            if note.find("unpitched") is not None and staff not in self.layout.left_out:
                remarks.append(_UNPITCHED)
            return None
        for notations in note.findall("notations"):
            sharps = self._signature[0] + self._interval(staff).fifths
            event = with_notations(event, notations, sharps, remarks)
            self._dynamics(notations, self._start, staff)
        return event

    def _direction(self, direction: Element) -> None:
        tick = self._now
        if (offset := direction.find("offset")) is not None:
            shift = round(number(offset.text or "0", "offset") * self._division)
            if offset.get("sound") == "yes" or (shift > 0 and not shift % _FINEST_OFFSET):
                tick = max(0, tick + shift)
        self._dynamics(direction, tick, self.layout.staff_of(direction))
        if words := read_words(direction):
            self._measure.markings.append(Marking(ticks_to_quarters(tick), words=words))
        if tempo := read_tempo(direction):
            self._measure.markings.append(Marking(ticks_to_quarters(tick), tempo))

    def _dynamics(self, parent: Element, tick: int, own: int) -> None:
        """Give a dynamic to every staff of the part, where it yields to a staff's `own`."""
        for text in read_dynamics(parent):
            for index, staff in enumerate(self._measure.staves):
                staff.dynamics.insert(len(staff.dynamics) * (index == own), (tick, text))

    def _deal_layers(self) -> None:
        """Give each staff its voices as layers, and the part's length if it stops short of that."""
        measure = self._measure
        for staff, voice in sorted(self._voices, key=lambda name: self.layout.rank(*name)):
            measure.staves[staff].layers += separate_overlaps(self._voices[staff, voice])
        for each in measure.staves:
            full = quarters_to_ticks(each.meter.length) if each.meter else 0
            end = max(staff.end for staff in measure.staves if staff.meter == each.meter)
            if each.end and each.end != full:
                each.end = max(end, min(each.bar_rest, full))
