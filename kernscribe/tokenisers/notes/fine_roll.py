"""The targets of the ``notes`` system: piano rolls with pitch in cents, and the kind of source.

A frame has a value for each of the 88 keys in each of `PLANES`, and then one for each of `SOURCES`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kernscribe.io.kern.labels import Target
from kernscribe.performance import (
    KEYS,
    LOWEST_KEY,
    SOURCES,
    DetailedNote,
    PlayedNote,
    is_on_piano,
    label_to_details,
)
from kernscribe.pitch import Interval
from kernscribe.tokenisers import LogProbs, Tokens
from kernscribe.tokenisers.notes.base import TIME_UNIT, Decoded, NoteTokeniser, Run
from kernscribe.tokenisers.notes.peak_picking import (
    CENTS,
    FRAME,
    KEY,
    ONSET,
    PLANES,
    VELOCITY,
    NoteOptions,
    pick_notes,
    source_probabilities,
)
from kernscribe.tokenisers.notes.roll import SCALE

_ONSET_WIDTH = 1.5
"""An onset's target falls from 1 to 0 over this many frames on each side of its exact time."""
_TIMES = [0, 1, 4]
"""The columns of a table of notes that are times: the onset, the offset and the release."""
_PITCH = 2
"""The column of the MIDI pitch."""


@dataclass(frozen=True)
class Tokeniser(NoteTokeniser):
    """A sample's table has a first row that holds its source, and then one for each note.

    The source is an index into `SOURCES`, or -1 where the corpus does not say.
    """

    Options = NoteOptions
    headline = "mean_f1"
    classes = len(PLANES) * KEYS + len(SOURCES)

    def encode(self, target: Target) -> Tokens:
        source, notes = label_to_details(target.label)
        table = np.zeros((1 + len(notes), len(DetailedNote._fields)))
        table[1:] = np.reshape(notes, table[1:].shape)
        table[:, _TIMES] = np.maximum(table[:, _TIMES], -1) / TIME_UNIT
        table[0, 0] = SOURCES.index(source) if source else -1
        return np.rint(table).astype(np.int16)

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens | None:
        moved = tokens.copy()
        moved[1:, _PITCH] += interval.semitones
        return moved if all(map(is_on_piano, moved[1:, _PITCH].tolist())) else None

    def excerpt(self, tokens: Tokens, start: float, stop: float) -> Tokens:
        notes = tokens[1:]
        notes = notes[(notes[:, 0] * TIME_UNIT < stop) & (notes[:, 1] * TIME_UNIT > start)]
        notes[:, _TIMES] -= round(start / TIME_UNIT)
        return np.concatenate([tokens[:1], notes])

    def targets(self, notes: Sequence[PlayedNote], frames: int, frame_rate: float) -> Tokens:
        return self.rolls(
            [DetailedNote(*note, note.offset) for note in notes], -1, frames, frame_rate
        )

    def table_targets(self, tokens: Tokens, frames: int, frame_rate: float) -> Tokens:
        """Return the targets of a sample's table, with all its details."""
        notes = [
            DetailedNote(on * TIME_UNIT, off * TIME_UNIT, midi, velocity, up * TIME_UNIT, cents)
            for on, off, midi, velocity, up, cents in tokens[1:].tolist()
        ]
        return self.rolls(notes, int(tokens[0, 0]), frames, frame_rate)

    def rolls(
        self, notes: Sequence[DetailedNote], source: int, frames: int, frame_rate: float
    ) -> Tokens:
        """Return (frames, classes) of targets, times `SCALE`."""
        targets = np.zeros((frames, self.classes), np.float32)
        roll = targets[:, : -len(SOURCES)].reshape(frames, len(PLANES), KEYS)
        if source >= 0:
            targets[:, source - len(SOURCES)] = 1
        for note in filter(lambda note: is_on_piano(note.midi), notes):
            key, onset = note.midi - LOWEST_KEY, note.onset * frame_rate
            first = round(onset)
            for frame in range(max(0, first - 1), min(frames, first + 2)):
                nearness = 1 - abs(frame - onset) / _ONSET_WIDTH
                roll[frame, ONSET, key] = max(roll[frame, ONSET, key], nearness)
                roll[frame, VELOCITY, key] = note.velocity / 127
            for plane, end, value in (
                (FRAME, note.offset, 1),
                (KEY, note.release, 1),
                (CENTS, note.offset, note.cents / 100),
            ):
                stop = max(0, first + 1, round(end * frame_rate))
                roll[max(0, first) : stop, plane, key] = value
        return np.rint(SCALE * targets).astype(np.int16)

    def decode(
        self, outputs: LogProbs, frame_rate: float, options: NoteOptions, run: Run | None = None
    ) -> Decoded:
        """Decode the notes as suits the likeliest source."""
        notes = pick_notes(outputs, frame_rate, options, _likeliest_source(outputs))
        return Decoded([PlayedNote(*note[:4]) for note in notes])

    def other_scores(self, outputs: LogProbs, label: str) -> dict[str, tuple[float, float]]:
        source, _ = label_to_details(label)
        return {"source_accuracy": (_likeliest_source(outputs) == source, 1)} if source else {}


def _likeliest_source(outputs: LogProbs) -> str:
    return SOURCES[int(source_probabilities(outputs).argmax())]
