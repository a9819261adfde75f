"""What was heard in a recording or read from a MIDI file, kept so that it can be notated anew."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from kernscribe.durations import Quarters
from kernscribe.errors import KernscribeError
from kernscribe.io.text import plain_words
from kernscribe.notation.assembly import PartToWrite, assemble_score
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.instrumentation import at_concert_pitch
from kernscribe.notation.ornaments import find_ornaments, plain_notes
from kernscribe.notation.parts import Part, is_single_line
from kernscribe.notation.rhythm.chords import without_spurious_overlaps
from kernscribe.notation.rhythm.placement import Rhythm, estimate_rhythm, estimate_rhythms
from kernscribe.notation.sequenced.grid import Grid
from kernscribe.notation.voices.lengths import Releases
from kernscribe.performance import PlayedNote
from kernscribe.score import Meter, Score, timed

__all__ = ["Alternative", "Analysis", "Part"]

MAX_ALTERNATIVES = 20
"""At most this many alternatives can be asked for."""


@dataclass(frozen=True)
class Alternative:
    """One way to notate a piece.

    Attributes:
        score: The score.
        meter: Its first time signature.
        tempo: Its first tempo, in quarters a minute.
        pickup: The quarters from its first note to the next barline, or 0 if that note is on one.
        options: The keyword arguments with which `Analysis.notate` gives this score again.
    """

    score: Score
    meter: Meter
    tempo: float
    pickup: Quarters
    options: dict[str, Any]


class Reading(NamedTuple):
    """How the notes are taken: each one `literal`ly, and as a performance despite any grid."""

    literal: bool = False
    ignore_grid: bool = False


class _Prepared(NamedTuple):
    """The parts' main notes, then all those notes in order, and each one's part and index."""

    parts: list[PartToWrite]
    notes: list[PlayedNote]
    owners: list[tuple[int, int]]


class Analysis:
    """The notes of a piece, from which scores are made without reading or hearing it again.

    A subclass that holds something other than notes overrides `score_for` and `candidates_for`.

    Args:
        parts: What each instrument played, from the top of the score down.
        title: The title of the scores.
        has_velocities: Whether the notes' velocities tell how loudly they were played.
        played: For a recording, the notes as they were heard, which MIDI output keeps. The ends of
            such notes are trusted less than those of a MIDI file.
        bends: How many cents each of `played` lay from its MIDI pitch.
        grid: The bars and keys of a sequencer's file, if the notes lie on them.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        title: str = "",
        *,
        has_velocities: bool = False,
        played: Sequence[PlayedNote] = (),
        bends: Sequence[float] = (),
        grid: Grid | None = None,
    ) -> None:
        self.parts = tuple(part for part in parts if part.notes)
        self.title = plain_words(title)
        self._has_velocities, self._grid = has_velocities, grid
        self._played, self._bends = tuple(played), tuple(bends)
        self._prepared: dict[Reading, _Prepared] = {}
        self._last_rhythm: tuple[tuple[Reading, Hints], Rhythm] | None = None

    def notate(
        self,
        *,
        tempo: float | None = None,
        meter: str | None = None,
        key: str | None = None,
        pickup: float | Fraction | str | None = None,
        literal: bool = False,
        concert_pitch: bool = False,
        ignore_grid: bool = False,
    ) -> Score:
        """Return the likeliest score in which every hint that is given holds.

        Args:
            tempo: Quarter notes a minute, roughly as played.
            meter: A time signature, such as ``"3/4"``.
            key: The key at concert pitch, such as ``"G"``, ``"Bb"`` or ``"F# minor"``.
            pickup: The quarters from the first note to the next barline, such as ``1`` or
                ``"1/2"``, or 0 if that note is on a barline.
            literal: Write every note out, with no ornaments, dynamics or pedal marks.
            concert_pitch: Print a transposing instrument as it sounds.
            ignore_grid: Treat a sequencer's MIDI file as a performance.

        Raises:
            KernscribeError: A hint cannot be used.
        """
        hints = parse_hints(tempo, meter, key, pickup)
        return self._finished(self.score_for(hints, Reading(literal, ignore_grid)), concert_pitch)

    def alternatives(
        self,
        count: int = 5,
        *,
        tempo: float | None = None,
        meter: str | None = None,
        key: str | None = None,
        pickup: float | Fraction | str | None = None,
        literal: bool = False,
        concert_pitch: bool = False,
        ignore_grid: bool = False,
    ) -> list[Alternative]:
        """Return up to `count` distinct notations, likeliest first. See `notate` for the options.

        There are fewer if the hints leave fewer choices.

        Raises:
            KernscribeError: A hint or the count cannot be used.
        """
        check_count(count)
        hints, found = parse_hints(tempo, meter, key, pickup), list[Alternative]()
        for score, own, reading in self.candidates_for(hints, Reading(literal, ignore_grid), count):
            options = {
                "tempo": own.tempo,
                "meter": own.meter and str(own.meter),
                "pickup": own.pickup,
                "key": key,
                "concert_pitch": concert_pitch,
                **reading._asdict(),
            }
            given = {name: v for name, v in options.items() if v is not None and v is not False}
            if not any(_same_notes(score, other.score) for other in found):
                found.append(_described(self._finished(score, concert_pitch), given))
            if len(found) == count:
                break
        return found

    def score_for(self, hints: Hints, reading: Reading) -> Score:
        """Return the likeliest score."""
        notes, grid = self._prepare(reading).notes, self._grid_for(reading)
        wanted = reading, replace(hints, key=None)  # A new key needs no new rhythm.
        last = self._last_rhythm
        if last is None or last[0] != wanted:
            rhythm = grid.rhythm(notes, hints) if grid else estimate_rhythm(notes, hints)
            last = self._last_rhythm = wanted, rhythm
        return self._assemble(last[1], hints, reading)

    def candidates_for(
        self, hints: Hints, reading: Reading, count: int
    ) -> Iterator[tuple[Score, Hints, Reading]]:
        """Yield about `count` scores, likeliest first, each with its arguments to `score_for`."""
        if self._grid_for(reading):
            yield self.score_for(hints, reading), hints, reading
            reading = reading._replace(ignore_grid=True)
        for rhythm, own in estimate_rhythms(self._prepare(reading).notes, hints, count):
            yield self._assemble(rhythm, own, reading), own, reading

    def _grid_for(self, reading: Reading) -> Grid | None:
        return None if reading.ignore_grid else self._grid

    def _prepare(self, reading: Reading) -> _Prepared:
        if not self.parts:
            raise KernscribeError(f"{self.title or 'the piece'} has no notes")
        if reading not in self._prepared:
            parts = [self._part_to_write(part, reading) for part in self.parts]
            merged = sorted(
                (main.note, (number, index))
                for number, part in enumerate(parts)
                for index, main in enumerate(part.mains)
            )
            notes, owners = [note for note, _ in merged], [owner for _, owner in merged]
            self._prepared[reading] = _Prepared(parts, notes, owners)
        return self._prepared[reading]

    def _part_to_write(self, part: Part, reading: Reading) -> PartToWrite:
        notes, instrument = part.notes, part.instrument
        if self._grid_for(reading):
            return PartToWrite(part, plain_notes(notes), Releases.EXACT)
        if instrument.family == "plucked":
            releases = Releases.RINGING
        elif instrument.staves > 1:
            releases = Releases.RINGING if self._played else Releases.KEYS
        else:
            is_line = bool(self._played) or is_single_line(notes)
            releases = Releases.SUSTAINED if is_line else Releases.KEYS
        mains = plain_notes(notes) if reading.literal else find_ornaments(notes, instrument)
        trimmed = without_spurious_overlaps([main.note for main in mains])
        mains = [main._replace(note=note) for main, note in zip(mains, trimmed, strict=True)]
        return PartToWrite(part, mains, releases)

    def _assemble(self, rhythm: Rhythm, hints: Hints, reading: Reading) -> Score:
        prepared, grid = self._prepare(reading), self._grid_for(reading)
        return assemble_score(
            prepared.parts,
            prepared.owners,
            rhythm,
            key=hints.key,
            signatures=grid.keys(hints) if grid else (),
            dynamics=self._has_velocities and not reading.literal,
            pedal=not reading.literal,
        )

    def _finished(self, score: Score, concert_pitch: bool) -> Score:
        if self.title:
            score = replace(score, references=(("OTL", self.title),))
        if self._played:
            pedal = tuple(span for part in self.parts for span in part.pedal)
            score = replace(score, played=self._played, bends=self._bends, pedal=pedal)
        return at_concert_pitch(score) if concert_pitch else score


def check_count(count: int) -> None:
    """Refuse a number of alternatives that cannot be given."""
    if not 1 <= count <= MAX_ALTERNATIVES:
        raise KernscribeError(f"alternatives must be from 1 to {MAX_ALTERNATIVES}, not {count}")


def _same_notes(one: Score, other: Score) -> bool:
    """Return whether two scores differ in their tempos at most."""
    return [(b.meter, b.voices) for b in one.bars] == [(b.meter, b.voices) for b in other.bars]


def _described(score: Score, options: dict[str, Any]) -> Alternative:
    bar = next(bar for bar in score.bars if any(event.notes for event in bar.events()))
    layers = (layer for voice in bar.voices for layer in voice)
    first = min(offset for layer in layers for offset, event in timed(layer) if event.notes)
    meter = bar.meter or Meter(4, 4)
    pickup = (bar.length - first) % meter.length
    return Alternative(score, meter, score.tempos[0] or 0, pickup, options)
