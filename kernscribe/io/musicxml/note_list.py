"""A MusicXML score as a flat list of notes, with nothing repaired, dropped or reordered.

It serves counting and measuring, where cleaning would change what is counted.
"""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from kernscribe.durations import Quarters
from kernscribe.io.musicxml.document import MAX_XML_BYTES, musicxml_to_tree
from kernscribe.io.text import read_bytes
from kernscribe.pitch import Pitch
from kernscribe.score import ZERO, Meter


class ListedNote(NamedTuple):
    """A note with its ties merged, `place` quarters into its bar. A grace note lasts 0.

    Staves count from 0 at the top, through all the parts.
    """

    onset: Quarters
    pitch: Pitch
    duration: Quarters
    bar: int
    place: Quarters
    staff: int
    voice: str


class ListedBar(NamedTuple):
    start: Quarters
    length: Quarters
    meter: Meter
    sharps: int


class NoteList(NamedTuple):
    """Notes in order of onset and then pitch. A pickup is counted as a bar's end."""

    notes: list[ListedNote]
    bars: list[ListedBar]


def read_note_list(path: Path) -> NoteList:
    return tree_to_note_list(musicxml_to_tree(read_bytes(path, limit=MAX_XML_BYTES), str(path)))


def tree_to_note_list(root: Element) -> NoteList:
    parts = root.findall("part")
    readers = [_Part() for _ in parts]
    bars: list[ListedBar] = []
    start = ZERO
    for number, measures in enumerate(zip(*(p.findall("measure") for p in parts), strict=False)):
        length = max(r.read(m, number, start) for r, m in zip(readers, measures, strict=True))
        length = length or readers[0].meter.length
        bars.append(ListedBar(start, length, readers[0].meter, readers[0].sharps))
        start += length
    missing = max(ZERO, bars[0].meter.length - bars[0].length) * (len(bars) > 1) if bars else ZERO
    notes, above = [], 0
    for reader in readers:
        for note in reader.notes:
            place = note.place + missing * (note.bar == 0)
            notes.append(note._replace(staff=note.staff + above, place=place))
        above += 1 + max((note.staff for note in reader.notes), default=-1)
    return NoteList(sorted(notes), bars)


class _Part:
    def __init__(self) -> None:
        self.notes: list[ListedNote] = []
        self.meter, self.sharps = Meter(4, 4), 0
        self._divisions = Fraction(1)
        self._tied: dict[int, list[int]] = {}

    def read(self, measure: Element, number: int, start: Quarters) -> Quarters:
        """Add a bar's notes, and return its length."""
        found = list(self._timed(measure))
        for place, duration, element in sorted(found, key=lambda each: each[0]):
            if element.find("pitch") is not None and element.find("cue") is None:
                self._add(element, start + place, duration, number, place)
        return max((place + duration for place, duration, _ in found), default=ZERO)

    def _timed(self, measure: Element) -> Iterator[tuple[Quarters, Quarters, Element]]:
        now = last = ZERO
        for element in measure:
            if element.tag == "attributes":
                self._divisions = Fraction(element.findtext("divisions") or self._divisions)
                self.sharps = int(element.findtext("key/fifths") or self.sharps)
                if beats := element.findtext("time/beats"):
                    unit = int(element.findtext("time/beat-type") or 4)
                    self.meter = Meter(sum(map(int, beats.split("+"))), unit)
            elif element.tag in ("note", "forward", "backup"):
                duration = Fraction(element.findtext("duration") or 0) / self._divisions
                if element.tag == "backup":
                    now = max(ZERO, now - duration)
                    continue
                if element.find("chord") is None:
                    last, now = now, now + duration
                yield last, duration, element

    def _add(
        self, note: Element, onset: Quarters, duration: Quarters, bar: int, place: Quarters
    ) -> None:
        step, alter, octave = (note.findtext(f"pitch/{tag}") for tag in ("step", "alter", "octave"))
        pitch = Pitch.from_letter(step or "C", round(float(alter or 0)), int(octave or 4))
        ties = {tie.get("type") for tie in note.findall("tie")}
        waiting = self._tied.setdefault(pitch.midi, [])
        index = waiting.pop() if waiting and "stop" in ties else None
        if index is None:
            index, staff = len(self.notes), int(note.findtext("staff") or 1) - 1
            voice = note.findtext("voice") or "1"
            self.notes.append(ListedNote(onset, pitch, duration, bar, place, staff, voice))
        else:
            self.notes[index] = self.notes[index]._replace(
                duration=self.notes[index].duration + duration
            )
        if "start" in ties:
            waiting.append(index)
