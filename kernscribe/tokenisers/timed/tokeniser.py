"""The heads of the ``notator`` network, and the table of notes from which its targets are made."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from kernscribe.errors import KernscribeError
from kernscribe.io.kern.labels import Target
from kernscribe.performance import PlayedNote, label_to_parts
from kernscribe.pitch import Interval
from kernscribe.tokenisers import Tokens
from kernscribe.tokenisers.scores.rows import BEATS, Head, tempo_class
from kernscribe.tokenisers.timed.onsets import Ints, Onsets
from kernscribe.tokenisers.timed.written import (
    TICKS,
    Value,
    read_values,
    sounds,
    spans,
    text_to_meter,
)

COLUMNS = range(12)
PART, MIDI, FIFTHS, ONSET, OFFSET, PLACE, LENGTH, POSITION, METER, TEMPO, SHARPS, FERMATA = COLUMNS
"""The columns of a sample's table, which has a row for each note."""
UNWRITTEN = -1
"""The place of a note that was heard, but is not in the score."""
TIME_UNIT = 0.004
"""A table's times count this many seconds, so that 16 bits hold two minutes."""
TEMPOS = np.geomspace(20, 640, 61)
"""The classes of the ``tempo`` head, in quarters a minute, 6% apart."""
LEGATO, OTHER = 0, 1
"""The first classes of the ``length`` head: the note lasts until its part's next one, or it has
none of the lengths that are the other classes."""
FLATTEST = -16
"""The three classes of the ``spelling`` head each cover twelve fifths, from this many above the
signature that fits the notes best."""
FARTHEST_KEY = 13
"""The ``key`` head covers signatures up to this many fifths from that one."""
PART_HEADS = ("length", "spelling", "fermata", "real")
"""The output has a copy of each of these heads for each part."""
_MOST_VALUES = 40
"""At most this many of the commonest steps, and of the commonest lengths, get a class."""


@dataclass(frozen=True)
class Tokeniser:
    """The vocabularies of the heads. Steps and lengths are in `TICKS`.

    Attributes:
        voices: The number of parts.
        meters: The time signatures.
        steps: The distances from one row to the next. A step of 0 joins the two.
        lengths: The commonest lengths of notes, with their ties joined.
        ties: The commonest way to write each note or silence within a bar. ``3/4 r 48: 48 48`` says
            that in 3/4, a silence of 96 ticks from tick 48 is written as two rests of 48.
        scale_weights: The weights for `scale_scores`, which ``export`` fits. With none, the
            ``tempo`` head alone chooses the scale of the note values.
    """

    voices: int
    meters: tuple[str, ...]
    steps: tuple[int, ...]
    lengths: tuple[int, ...]
    ties: tuple[str, ...]
    scale_weights: tuple[float, ...] = ()

    @classmethod
    def fit(cls, targets: Iterable[Target]) -> Self:
        meters: set[str] = set()
        steps, lengths, voices = Counter[int](), Counter[int](), 0
        ways: defaultdict[tuple[str, int], Counter[str]] = defaultdict(Counter)
        for target in targets:
            voices, names = target.voices, [str(text_to_meter(meter)) for meter in target.meters]
            meters.update(names)
            places = set[int]()
            for values in read_values(target):
                notes = [sound for sound in sounds(values) if sound[0].note]
                places.update(note[0].place for note in notes)
                lengths.update(map(_length, notes))
                for span in spans(values):
                    where = (
                        f"{names[span[0].bar]} {'n' if span[0].note else 'r'} {span[0].position}"
                    )
                    ways[where, _length(span)][" ".join([str(v.length) for v in span])] += 1
            steps.update(np.diff(sorted(places)).tolist())
        ties = (f"{where}: {own.most_common(1)[0][0]}" for (where, _), own in sorted(ways.items()))
        return cls(
            voices,
            tuple(sorted(meters)),
            tuple(sorted({0, TICKS, *dict(steps.most_common(_MOST_VALUES))})),
            tuple(sorted({TICKS, *dict(lengths.most_common(_MOST_VALUES))} - {0})),
            tuple(ties),
        )

    @cached_property
    def heads(self) -> dict[str, Head]:
        """The heads. That of ``step`` has a last class for any other step, and ``real`` says
        whether a doubtful note was played at all."""
        sizes = {
            "tempo": len(TEMPOS),
            "meter": len(self.meters),
            "beat": BEATS,
            "subdivision": TICKS,
            "step": len(self.steps) + 1,
            "key": 2 * FARTHEST_KEY + 1,
            "length": 2 + len(self.lengths),
            "spelling": 3,
            "fermata": 2,
            "real": 2,
        }
        return Head.side_by_side(sizes, dict.fromkeys(PART_HEADS, self.voices))

    @property
    def classes(self) -> int:
        return self.heads["real"].stop

    @cached_property
    def usual_values(self) -> dict[tuple[str, bool, int, int], list[int]]:
        """`ties` as a table, by meter, whether it is a note, position and length."""
        table = {}
        for entry in self.ties:
            meter, kind, position, *rest = entry.replace(":", "").split()
            values = [int(value) for value in rest if int(value)]
            table[meter, kind == "n", int(position), sum(values)] = values
        return table

    def encode(self, target: Target) -> Tokens:
        """Return the table of a sample's notes: how each is written, and when it was played."""
        if target.notes is None:
            raise KernscribeError(
                "params.yaml: the notator needs a corpus of scores that are performed here, "
                "since the notes of a recording have no times"
            )
        parts = zip(read_values(target), label_to_parts(target.notes), strict=False)
        rows = [
            (part, *row)
            for part, (values, played) in enumerate(parts)
            for row in self._notes(target, values, played)
        ]
        table = np.rint(rows).reshape(-1, len(COLUMNS))
        return np.asarray(table[table.max(axis=1) <= np.iinfo(np.int16).max], np.int16)

    def _notes(
        self, target: Target, values: list[Value], played: list[PlayedNote]
    ) -> Iterator[tuple[float, ...]]:
        """Pair each written note with the next played note of its pitch."""
        meters = [str(text_to_meter(meter)) for meter in target.meters]
        classes = [self.meters.index(name) if name in self.meters else -1 for name in meters]
        waiting: defaultdict[int, list[PlayedNote]] = defaultdict(list)
        for note in sorted(played, reverse=True):
            waiting[note.midi].append(note)
        for sound in sounds(values):
            first = sound[0]
            if not first.note or not (own := waiting[first.note.pitch.midi]):
                continue
            # Uneven playing may carry a note of the bar before over the first barline.
            time = target.times[first.row] if first.row < len(target.times) else 0
            while len(own) > 1 and abs(own[-2].onset - time) < abs(max(0, own[-1].onset) - time):
                own.pop()
            onset, offset, *_ = own.pop()
            yield (
                *first.note.pitch,
                *(max(0, onset) / TIME_UNIT, offset / TIME_UNIT),
                *(first.place, _length(sound), first.position),
                *(classes[first.bar], target.tempos[first.bar], target.sharps, sound[-1].fermata),
            )

    def transposed(self, tokens: Tokens, interval: Interval) -> Tokens:
        moved = tokens.copy()
        moved[:, MIDI] += interval.semitones
        moved[:, [FIFTHS, SHARPS]] += interval.fifths
        return moved

    def frames_needed(self, tokens: Tokens) -> int:
        return 0

    def targets(self, table: Tokens, onsets: Onsets, speed: float = 1) -> Tokens:
        """Return each row's class in each copy of each head, or -1 where a head does not apply.

        Args:
            table: The notes, as `encode` gives them.
            onsets: The rows into which they were grouped, as they were played.
            speed: How many times as fast as in the table they were played.
        """
        notes, starts = table[onsets.notes].astype(np.int64), onsets.starts
        is_real = starts & (notes[:, :, PLACE] != UNWRITTEN)
        rows = notes[np.arange(len(notes)), is_real.argmax(axis=1)]
        has_place = is_real.any(axis=1)
        places, signature = rows[:, PLACE], onsets.signature
        steps, placed = np.full(len(rows), -1), np.flatnonzero(has_place)
        steps[placed[:-1]] = _classes(np.diff(places[placed]).clip(0), self.steps, len(self.steps))
        following = np.vstack([notes[:, :, PLACE], np.full((1, self.voices), -1)])
        next_places = np.take_along_axis(following, onsets.only(is_real).following, 0)
        is_legato = next_places == notes[:, :, PLACE] + notes[:, :, LENGTH]
        lengths = 2 + _classes(notes[:, :, LENGTH], self.lengths, OTHER - 2)
        by_row = [
            tempo_class(rows[:, TEMPO].clip(1) * speed, TEMPOS),
            rows[:, METER],
            (rows[:, POSITION] // TICKS).clip(max=BEATS - 1),
            rows[:, POSITION] % TICKS,
            steps,
            (rows[:, SHARPS] - signature).clip(-FARTHEST_KEY, FARTHEST_KEY) + FARTHEST_KEY,
        ]
        by_part = [
            np.where(is_legato, LEGATO, lengths),
            ((notes[:, :, FIFTHS] - signature - FLATTEST) // 12).clip(0, 2),
            notes[:, :, FERMATA],
        ]
        columns = [
            *(np.where(has_place, classes, -1) for classes in by_row),
            *(np.where(is_real, classes, -1) for classes in by_part),
            np.where(onsets.doubts > 0, is_real, -1),
        ]
        return np.column_stack(columns).astype(np.int16)


def _length(values: list[Value]) -> int:
    return values[-1].place + values[-1].length - values[0].place


def _classes(values: Ints, known: tuple[int, ...], other: int) -> Ints:
    """Return each value's index among those that are `known`, which are in order, or `other`."""
    table = np.array(known)
    found = np.searchsorted(table, values).clip(max=len(known) - 1)
    return np.where(table[found] == values, found, other)
