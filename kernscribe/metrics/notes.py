"""The five F1 scores of piano transcription, by mir_eval's rules. The reference comes first.

A note is right if its pitch is, and its onset is within 50 ms. Its offset is right within 50 ms or
a fifth of its length. Velocities are right within a tenth of their range, after the best linear
fit. ``frame_f1`` counts the pitches that sound every 10 ms. A note that was sounding before its
segment began counts only there.
"""

from collections.abc import Sequence
from itertools import zip_longest

import mir_eval
import numpy as np
from numpy.typing import NDArray

from kernscribe.metrics.ratios import Ratios, f1, summed
from kernscribe.performance import PlayedNote

SCORES = ("note_f1", "offset_f1", "velocity_f1", "offset_velocity_f1", "frame_f1")
FRAME_RATE = 100
"""The frames a second at which ``frame_f1`` compares the sounding pitches."""
OFFSET_TOLERANCE = 0.2
"""How far an offset may be out, as a share of the note's length, if that is over 50 ms."""
VELOCITY_TOLERANCE = 0.1
"""How far a velocity may be out, as a share of the reference's range of velocities."""

Notes = Sequence[PlayedNote]


def _arrays(notes: Notes) -> tuple[NDArray[np.float64], ...]:
    onsets, offsets, pitches, velocities = np.array(notes, float).reshape(-1, 4).T
    intervals = np.column_stack([onsets, np.maximum(offsets, onsets + 1e-4)])
    return intervals, mir_eval.util.midi_to_hz(pitches), velocities


def match_notes(reference: Notes, estimate: Notes, **options: object) -> list[tuple[int, int]]:
    """Return pairs of indices: mir_eval's matching, run on each pitch apart to save time."""
    pairs = []
    for midi in {note.midi for note in reference} & {note.midi for note in estimate}:
        ours, theirs = (
            [i for i, n in enumerate(notes) if n.midi == midi and n.onset >= 0]
            for notes in (reference, estimate)
        )
        matched = mir_eval.transcription.match_notes(
            *_arrays([reference[i] for i in ours])[:2],
            *_arrays([estimate[i] for i in theirs])[:2],
            **options,
        )
        pairs += [(ours[a], theirs[b]) for a, b in matched]
    return pairs


def _with_velocity(reference: Notes, estimate: Notes, pairs: list[tuple[int, int]]) -> int:
    if not pairs:
        return 0
    everything = [note.velocity for note in reference if note.onset >= 0]
    true, estimated = np.array([(reference[a].velocity, estimate[b].velocity) for a, b in pairs]).T
    true = (true - min(everything)) / max(1, np.ptp(everything))
    inputs = np.column_stack([estimated, np.ones(len(estimated))])
    return int(
        (np.abs(inputs @ np.linalg.lstsq(inputs, true)[0] - true) < VELOCITY_TOLERANCE).sum()
    )


def _roll(notes: Notes, frames: int) -> NDArray[np.bool_]:
    roll = np.zeros((128, frames), bool)
    for onset, offset, midi, _ in notes:
        roll[midi, max(0, round(onset * FRAME_RATE)) : max(0, round(offset * FRAME_RATE))] = True
    return roll


def score_parts(reference: Sequence[Notes], estimate: Sequence[Notes]) -> Ratios:
    """Return ``part_f1``, in which a note must also be in its part, and that F1 for each part.

    Those are ``part1_f1`` for the lowest, and so on.
    """
    scores = {}
    for number, pair in enumerate(zip_longest(reference, estimate, fillvalue=()), 1):
        sizes = (sum(note.onset >= 0 for note in notes) for notes in pair)
        scores[f"part{number}_f1"] = f1(len(match_notes(*pair, offset_ratio=None)), *sizes)
    return summed({"part_f1": score} for score in scores.values()) | scores


def score_notes(
    reference: Notes, estimate: Notes, onsets: list[tuple[int, int]] | None = None
) -> Ratios:
    """Return the five `SCORES`, and three more.

    ``precision`` and ``recall`` are those of ``note_f1``, and ``mean_f1`` is the mean of
    ``note_f1`` and ``offset_f1``. A caller that has matched the notes by onset already may pass
    those pairs as `onsets`.
    """
    sizes = [sum(note.onset >= 0 for note in notes) for notes in (reference, estimate)]
    if onsets is None:
        onsets = match_notes(reference, estimate, offset_ratio=None)
    both = match_notes(reference, estimate, offset_ratio=OFFSET_TOLERANCE)
    matched = [
        len(onsets),
        len(both),
        *(_with_velocity(reference, estimate, p) for p in (onsets, both)),
    ]
    frames = round(FRAME_RATE * max((n.offset for n in (*reference, *estimate)), default=0)) + 1
    true, estimated = _roll(reference, frames), _roll(estimate, frames)
    return {
        **{name: f1(count, *sizes) for name, count in zip(SCORES, matched, strict=False)},
        "frame_f1": f1(
            *(int(np.count_nonzero(roll)) for roll in (true & estimated, true, estimated))
        ),
        "mean_f1": (len(onsets) + len(both), sum(sizes)),
        "precision": (len(onsets), sizes[1]),
        "recall": (len(onsets), sizes[0]),
    }
