"""ASAP's performances with their scores and beats, and how far a transcription is from them."""

from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import mir_eval
import numpy as np
from rapidfuzz.distance import Levenshtein

from kernscribe.durations import Quarters
from kernscribe.io.musicxml.note_list import NoteList, read_note_list
from kernscribe.metrics.mv2h import Piece, mv2h_unaligned
from kernscribe.metrics.mv2h.piece import Note
from kernscribe.notation.rhythm.chords import Floats, group_chords
from kernscribe.performance import PlayedNote
from kernscribe.project.fingerprints import seed_for
from pipeline.segmentation.segments import piece_to_work

_MILLISECONDS = 480
"""MV2H works in milliseconds, and is given this many to a quarter."""
_SLACK = 0.05
"""The share by which a performance's bars may differ from its score's, if it is as written."""


class Annotated(NamedTuple):
    """A performance, its score, and the seconds of its annotated beats and downbeats."""

    name: str
    midi: Path
    sheet: NoteList
    beats: Floats
    downbeats: Floats

    @property
    def is_as_written(self) -> bool:
        """Whether it plays each of the score's bars once, with no repeat and no cut."""
        bars = len(self.sheet.bars)
        return abs(len(self.downbeats) - bars) <= max(2, _SLACK * bars)


def read_half(folder: Path, half: str) -> Iterator[Annotated]:
    """Yield the performances of the ``tune`` or the ``report`` half of the works."""
    for piece in sorted(path.parent for path in folder.glob("*/performance.mid")):
        work = piece_to_work({"work": piece.name, "recording": None, "split": None}, "name")
        if ("tune", "report")[seed_for("notate", work) % 2] == half:
            rows = [line.split("\t") for line in (piece / "beats.txt").read_text().splitlines()]
            beats = np.array([float(row[0]) for row in rows])
            downbeats = beats[[row[2].startswith("db") for row in rows]]
            sheet = read_note_list(piece / "score.mxl")
            yield Annotated(piece.name, piece / "performance.mid", sheet, beats, downbeats)


def error_rate(reference: Sequence[Hashable], estimate: Sequence[Hashable]) -> float:
    codes: dict[Hashable, int] = {}
    ours, theirs = ([codes.setdefault(x, len(codes)) for x in s] for s in (reference, estimate))
    return Levenshtein.distance(ours, theirs) / len(ours)


def place_errors(reference: NoteList, estimate: NoteList) -> float:
    """Return the edit rate over each note's pitch and place in its bar."""
    return error_rate(*([(n.pitch.midi, n.place) for n in s.notes] for s in (reference, estimate)))


def played_order(notes: Sequence[PlayedNote]) -> list[tuple[float, int]]:
    """Return each note's second and pitch, chord by chord and from low to high."""
    chords = group_chords(notes)
    return [(notes[n].onset, notes[n].midi) for n in np.lexsort((chords.pitches, chords.chord))]


def _paired(reference: NoteList, estimate: NoteList) -> list[tuple[int, int]]:
    pitches = ([note.pitch.midi for note in sheet.notes] for sheet in (reference, estimate))
    blocks = Levenshtein.editops(*pitches).as_matching_blocks()
    return [(block.a + n, block.b + n) for block in blocks for n in range(block.size)]


def _points(sheet: NoteList, level: str) -> list[Quarters]:
    """Return where each ``bar``, ``beat`` or ``part`` of a beat starts."""
    points = []
    for number, (start, length, meter, _) in enumerate(sheet.bars):
        beat = meter.beat
        step = {"bar": meter.length, "beat": beat, "part": beat / (3 if beat.numerator == 3 else 2)}
        first = length % step[level] if not number and length < meter.length else Fraction(0)
        points += [
            start + first + n * step[level] for n in range(-((first - length) // step[level]))
        ]
    return points


def _piece(sheet: NoteList) -> Piece:
    def ms(place: Quarters) -> int:
        return round(place * _MILLISECONDS)

    voices = {voice: n for n, voice in enumerate({(n.staff, n.voice) for n in sheet.notes})}
    notes = [
        Note(
            ms(n.onset),
            n.pitch.midi,
            ms(n.onset),
            ms(n.onset + n.duration),
            voices[n.staff, n.voice],
        )
        for n in sheet.notes
        if n.duration
    ]
    end = sheet.bars[-1].start + sheet.bars[-1].length
    levels = ([*_points(sheet, level), end] for level in ("bar", "beat", "part"))
    groupings = [span for points in levels for span in pairwise(map(ms, points))]
    keys = [(ms(bar.start), (bar.sharps * 7 % 12, True)) for bar in sheet.bars]
    return Piece(sorted(notes), groupings, keys, [], ms(end))


def beat_f1(
    true: Floats, estimate: NoteList, played: Sequence[tuple[float, int]], level: str
) -> float:
    """A score's beats get their times from the played notes that its own notes pair with."""
    pitches = [note.pitch.midi for note in estimate.notes], [midi for _, midi in played]
    times: dict[float, list[float]] = {}
    for block in Levenshtein.editops(*pitches).as_matching_blocks():
        for n in range(block.size):
            place = float(estimate.notes[block.a + n].onset)
            times.setdefault(place, []).append(played[block.b + n][0])
    places, points = sorted(times), np.array(_points(estimate, level), float)
    points = points[(points >= places[0]) & (points <= places[-1])]
    seconds = np.interp(points, places, [np.median(times[place]) for place in places])
    return float(mir_eval.beat.f_measure(true, np.sort(seconds)))


def measure(
    piece: Annotated, estimate: NoteList, played: Sequence[tuple[float, int]]
) -> dict[str, float]:
    """Return each figure, from 0 to 1. `played` is each note's second and pitch, chord by chord."""
    reference, both = piece.sheet, (piece.sheet, estimate)
    pairs = [(reference.notes[a], estimate.notes[b]) for a, b in _paired(*both)]
    return {
        "letter_errors": error_rate(
            *([(n.pitch.midi, n.pitch.letter) for n in s.notes] for s in both)
        ),
        "place_errors": place_errors(*both),
        "time_signature": reference.bars[0].meter == estimate.bars[0].meter,
        "key_signature": reference.bars[0].sharps == estimate.bars[0].sharps,
        "beat_f1": beat_f1(piece.beats, estimate, played, "beat"),
        "downbeat_f1": beat_f1(piece.downbeats, estimate, played, "bar"),
        "staff": float(np.mean([(a.staff > 0) == (b.staff > 0) for a, b in pairs])),
        "spelling": float(np.mean([a.pitch == b.pitch for a, b in pairs])),
        "mv2h": mv2h_unaligned(_piece(reference), _piece(estimate)).mean,
    }
