"""Measure the notation of a performance's first notes, which keeps most repeats out of it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

import kernscribe
from benchmarks.asap import Annotated, beat_f1, place_errors, played_order
from kernscribe.durations import Quarters
from kernscribe.instruments import PIANO
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.musicxml.note_list import NoteList, read_note_list
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.performance import PlayedNote

NOTES = 500
"""An opening is this many played notes."""
TOLERANCE = 0.07
"""A downbeat within this many seconds of the opening belongs to it, and a barline to a downbeat."""


class Opening(NamedTuple):
    """The first notes of a performance, and the truth about them.

    Attributes:
        notes: The played notes.
        reference: As many notes of the score.
        same_passage: The notes of the score up to where the played notes end. These are fewer if
            the pianist plays ornaments, since a trill is one written note.
        downbeats: The seconds of the annotated downbeats.
        meter: The first time signature.
        tempo: The median tempo of the bars, in quarters a minute.
        pickup: The quarters from the first note to the next barline.
    """

    notes: list[PlayedNote]
    reference: NoteList
    same_passage: NoteList
    downbeats: Floats
    meter: str
    tempo: int
    pickup: Quarters


def read_opening(piece: Annotated) -> Opening:
    notes = sorted(read_midi(piece.midi).performance.notes)[:NOTES]
    written, bars = piece.sheet
    start, stop = notes[0].onset - TOLERANCE, notes[-1].onset + TOLERANCE
    downbeats = piece.downbeats[(piece.downbeats >= start) & (piece.downbeats <= stop)]
    meter = bars[0].meter
    tempo = round(60 * float(meter.length) / float(np.median(np.diff(downbeats))))
    pitches = [note.pitch.midi for note in written], [midi for _, midi in played_order(notes)]
    end = min(
        range(NOTES // 4, 2 * NOTES), key=lambda n: Levenshtein.distance(pitches[0][:n], pitches[1])
    )
    references = (NoteList(written[:count], bars) for count in (NOTES, end))
    return Opening(
        notes,
        next(references),
        next(references),
        downbeats,
        str(meter),
        tempo,
        -written[0].place % meter.length,
    )


def opening_figures(opening: Opening, estimate: NoteList) -> dict[str, float]:
    """Return the errors in pitch and place against each reference, and the downbeats' F1."""
    return {
        "errors": place_errors(opening.reference, estimate),
        "errors_same_passage": place_errors(opening.same_passage, estimate),
        "downbeat_f1": beat_f1(opening.downbeats, estimate, played_order(opening.notes), "bar"),
    }


def measure_opening(piece: Annotated, scratch: Path) -> dict[str, float]:
    """Return the figures with no hints, of the best of five alternatives, and with true hints."""
    opening = read_opening(piece)
    analysis = Analysis([Part(opening.notes, PIANO)])

    def figures(score: kernscribe.Score) -> dict[str, float]:
        kernscribe.write_score(score, scratch)
        return opening_figures(opening, read_note_list(scratch))

    alternatives = [figures(each.score) for each in analysis.alternatives(5)]
    hinted = analysis.notate(tempo=opening.tempo, meter=opening.meter, pickup=opening.pickup)
    results = {
        "no_hints": alternatives[0],
        "best_of_five": min(alternatives, key=lambda each: each["errors"]),
        "true_hints": figures(hinted),
    }
    return {f"{case}.{name}": v for case, each in results.items() for name, v in each.items()}
