"""A simulated user corrects an opening's barlines, by pins and by tapping.

The user first gives the true meter, tempo and pickup, and then pins the first wrong barline, again
and again. As elsewhere, each score is measured from the MusicXML file that was written, whose
barlines are timed by the notes around them. The ``own`` figures take the transcription's seconds.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import mir_eval
import numpy as np

import kernscribe
from benchmarks.asap import Annotated
from benchmarks.openings import TOLERANCE, Opening, opening_figures, read_opening
from kernscribe import KernscribeError, Transcription
from kernscribe.instruments import PIANO
from kernscribe.io.musicxml.note_list import read_note_list
from kernscribe.notation.analysis import Analysis, Part
from kernscribe.notation.rhythm.chords import Floats
from kernscribe.project.fingerprints import seed_for

PINS = (0, 1, 3, 8)
"""The figures are given after at most so many pins."""
_SLOPPY = 0.1
"""A sloppy tap is up to this many seconds early or late, evenly."""
_TRIALS = 40
"""Each kind of edit is timed at this many places, spread through the piece."""


def first_wrong(true: Floats, found: Floats, tried: list[float]) -> float | None:
    """Return the first untried downbeat that has no barline, or that a false one precedes."""
    is_missed = np.abs(true[:, None] - found).min(axis=1, initial=np.inf) > TOLERANCE
    false = found[np.abs(found[:, None] - true).min(axis=1) > TOLERANCE]
    after_false = np.searchsorted(true, false)
    is_missed[after_false[after_false < len(true)]] = True
    return next((second for second in true[is_missed].tolist() if second not in tried), None)


def barlines_within(opening: Opening, transcription: Transcription) -> Floats:
    """Return the seconds of a transcription's barlines, from its first note to its last."""
    seconds = np.array(transcription.barlines)
    first, last = opening.notes[0].onset - TOLERANCE, opening.notes[-1].onset + TOLERANCE
    return np.asarray(seconds[(seconds >= first) & (seconds <= last)])


def _figures(opening: Opening, transcription: Transcription, scratch: Path) -> dict[str, float]:
    transcription.write(scratch)
    figures = opening_figures(opening, read_note_list(scratch))
    own = float(mir_eval.beat.f_measure(opening.downbeats, barlines_within(opening, transcription)))
    return figures | {
        "every_bar_right": figures["downbeat_f1"] == 1,
        "own_downbeat_f1": own,
        "own_every_bar_right": own == 1,
    }


def pinned_figures(opening: Opening, hinted: Transcription, scratch: Path) -> dict[str, float]:
    """Return the figures after each number of `PINS`. A pin that is refused still counts."""
    results: dict[str, float] = {}
    transcription, tried = hinted, list[float]()
    for count in range(PINS[-1] + 1):
        second = first_wrong(opening.downbeats, barlines_within(opening, transcription), tried)
        if count and second is not None:
            tried.append(second)
            with suppress(KernscribeError):
                transcription = transcription.edited(bar_at=[second])
        if count in PINS:
            figures = _figures(opening, transcription, scratch)
            results |= {f"{count}_pins.{name}": value for name, value in figures.items()}
    return results


def tapped_figures(
    piece: Annotated, opening: Opening, hinted: Transcription, scratch: Path
) -> dict[str, float]:
    """Return the figures given every beat, exactly and sloppily, and given only the downbeats."""
    numbers = np.isin(piece.beats, piece.downbeats).astype(int)
    errors = np.random.default_rng(seed_for("taps", piece.name)).uniform(-1, 1, len(numbers))
    sloppy = (piece.beats + _SLOPPY * errors).clip(0)
    cases = {
        "every_beat": zip(piece.beats, numbers, strict=True),
        "sloppy_beats": zip(sloppy, numbers, strict=True),
        "sloppy_downbeats": ((second, 1) for second in sloppy[numbers == 1]),
    }
    results: dict[str, float] = {}
    for case, taps in cases.items():
        figures = _figures(opening, hinted.edited(beats=list(taps)), scratch)
        results |= {f"{case}.{name}": value for name, value in figures.items()}
    return results


def measure_corrections(piece: Annotated, scratch: Path) -> dict[str, float]:
    opening = read_opening(piece)
    hinted = Analysis([Part(opening.notes, PIANO)]).transcription(
        tempo=opening.tempo, meter=opening.meter, pickup=opening.pickup
    )
    return pinned_figures(opening, hinted, scratch) | tapped_figures(
        piece, opening, hinted, scratch
    )


def measure_edit_speed(midi: Path) -> dict[str, float]:
    """Return the median and the most seconds from an edit to its score, of a note and by a pin."""
    whole = kernscribe.analyse(midi).transcription()
    off_the_barline = [note for note in whole.notes if note.beat != 1]
    chosen = off_the_barline[:: len(off_the_barline) // _TRIALS][:_TRIALS]
    edits: dict[str, Callable[[kernscribe.TranscribedNote], Transcription]] = {
        "a note's edit": lambda note: whole.with_note(note.id, pitch=note.midi + 1),
        "a pin": lambda note: whole.edited(bar_at=[note.onset]),
    }
    results: dict[str, float] = {}
    for name, edit in edits.items():
        seconds = []
        for note in chosen:
            _ = whole.edited().score  # The user is looking at this score.
            start = time.perf_counter()
            _ = edit(note).score
            seconds.append(time.perf_counter() - start)
        results |= {f"{name}, median": float(np.median(seconds)), f"{name}, most": max(seconds)}
    return results
