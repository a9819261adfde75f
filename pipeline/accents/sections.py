"""Cut a score into sections, each in one meter and at about one tempo, as arrays of notes."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from statistics import median_low
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from kernscribe.cleaning.files import clean_file
from kernscribe.cleaning.options import KEEP_ALL
from kernscribe.durations import Quarters
from kernscribe.io.musicxml.document import MAX_XML_BYTES, musicxml_to_tree
from kernscribe.io.musicxml.note_list import ListedBar, tree_to_note_list
from kernscribe.io.playback import notes_in_quarters
from kernscribe.io.text import read_bytes
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.notation.rhythm.pulse import span_at
from kernscribe.score import ZERO, Bar, Meter

ONSET, DURATION, PITCH, PART, FIFTHS = range(5)
"""The columns of a section's notes. Times are in quarters, and part 0 is the highest."""
_FEWEST_BARS = 7
"""A shorter section is left out."""
_FEWEST_ONSETS = 24
"""A section with fewer distinct onsets is left out."""
_NEW_TEMPO = 1.4
"""A tempo that changes by this factor starts a new section."""
_METRONOME = re.compile(r"\[(eighth|quarter|half)(-dot)?\]\s*=\s*([0-9]{2,3})")
_QUARTERS = {"eighth": 0.5, "quarter": 1, "half": 2}
_TICKS = 3360
"""Every usual value is a whole number of these parts of a quarter."""


class Section(NamedTuple):
    """Notes in order of onset, counted from a downbeat. `tempo` is 0 if the score gives none."""

    notes: Floats
    meter: Meter
    tempo: float
    sharps: int

    @property
    def density(self) -> float:
        """The number of distinct onsets a quarter."""
        onsets = np.unique(self.notes[:, ONSET])
        return len(onsets) / (float(np.ptp(onsets)) + 1)

    def spans(self) -> Floats:
        """Return the quarters of the longest metrical unit that starts with each note."""
        ticks = np.rint(self.notes[:, ONSET] * _TICKS) % int(self.meter.length * _TICKS)
        places, which = np.unique(ticks, return_inverse=True)
        spans = [span_at(Fraction(int(place), _TICKS), self.meter) for place in places]
        return np.array(spans, float)[which]


def read_sections(path: Path) -> list[Section]:
    """Return the sections of a score in compressed MusicXML, ``**kern`` or ABC."""
    read = _read_musicxml if path.suffix == ".mxl" else _read_cleaned
    rows, bars, tempos = read(path)
    notes = np.array(rows, float).reshape(-1, 5)
    sections = []
    for run, origin in _regular_runs(bars, tempos):
        first, last = bars[run[0]], bars[run[-1]]
        edges = float(first.start) - 1e-6, float(last.start + last.length) - 1e-6
        inside = notes[slice(*np.searchsorted(notes[:, ONSET], edges))].copy()
        inside[:, ONSET] -= float(origin)
        if len(run) >= _FEWEST_BARS and len(np.unique(inside[:, ONSET])) >= _FEWEST_ONSETS:
            tempo = median_low(tempos[number] for number in run)
            sections.append(Section(inside, first.meter, tempo, first.sharps))
    return sections


Contents = tuple[list[tuple[float, ...]], list[ListedBar], list[float]]
"""A score's notes, its bars, and each bar's tempo."""


def _read_musicxml(path: Path) -> Contents:
    tree = musicxml_to_tree(read_bytes(path, limit=MAX_XML_BYTES), str(path))
    notes, bars = tree_to_note_list(tree)
    rows: list[tuple[float, ...]] = [
        (float(n.onset), float(n.duration), n.pitch.midi, n.staff, n.pitch.fifths) for n in notes
    ]
    measures = zip(*(part.findall("measure") for part in tree.findall("part")), strict=False)
    return rows, bars, _carried([_sound_tempo(each) for each in measures])


def _sound_tempo(measures: tuple[Element, ...]) -> float:
    sounds = (sound for measure in measures for sound in measure.iter("sound"))
    return next((float(tempo) for sound in sounds if (tempo := sound.get("tempo"))), 0)


def _read_cleaned(path: Path) -> Contents:
    score = clean_file(path, KEEP_ALL).score
    rows: list[tuple[float, ...]] = []
    for note in notes_in_quarters(score):
        fifths = next(n.pitch.fifths for n in note.event.notes if n.pitch.midi == note.midi)
        part = score.voice_count - 1 - note.voice
        rows.append((round(note.onset, 6), note.offset - note.onset, note.midi, part, fifths))
    bars, start = [], ZERO
    for bar in score.bars:
        bars.append(ListedBar(start, bar.length, bar.meter or Meter(0, 4), bar.key.sharps))
        start += bar.length
    return rows, bars, _carried([_marked_tempo(bar) for bar in score.bars])


def _marked_tempo(bar: Bar) -> float:
    """Return the tempo that a bar sets, by a marking or in words like ``[half-dot] = 60``."""
    for marking in bar.markings:
        if match := _METRONOME.search(marking.words):
            return _QUARTERS[match[1]] * (1.5 if match[2] else 1) * int(match[3])
    return next((marking.tempo for marking in bar.markings if marking.tempo), 0)


def _carried(marked: list[float]) -> list[float]:
    """Carry each marked tempo on through the bars that mark none."""
    tempos = [0.0]
    for tempo in marked:
        tempos.append(tempo or tempos[-1])
    return tempos[1:]


def _regular_runs(
    bars: list[ListedBar], tempos: list[float]
) -> Iterator[tuple[list[int], Quarters]]:
    """Yield runs of bars whose downbeats are evenly spaced, each with its first downbeat.

    A short bar is an upbeat if it opens a run or follows another short bar.
    """
    run: list[int] = []
    origin = ZERO
    for number, bar in enumerate(bars):
        full, before = bar.meter.length, bars[number - 1]
        is_new = not run or bar.meter != before.meter
        if run and tempos[number] and tempos[run[0]]:
            is_new |= abs(math.log(tempos[number] / tempos[run[0]])) > math.log(_NEW_TEMPO)
        is_upbeat = bar.length < full and (is_new or before.length < full)
        downbeat = bar.start - (full - bar.length) * is_upbeat
        is_regular = 0 < bar.length <= full
        if run and (is_new or not is_regular or (downbeat - origin) % full):
            yield run, origin
            run = []
        if is_regular:
            origin = origin if run else downbeat
            run.append(number)
    if run:
        yield run, origin
