"""What was heard in a recording or read from a MIDI file, kept so that it can be notated anew."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from kernscribe.errors import KernscribeError
from kernscribe.io.text import plain_words
from kernscribe.notation.alternatives import (
    Alternative,
    check_count,
    have_same_notes,
    score_to_alternative,
)
from kernscribe.notation.assembly import PartToWrite, assemble_score
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.instrumentation import at_concert_pitch
from kernscribe.notation.ornaments import find_ornaments, plain_notes
from kernscribe.notation.parts import Part, is_single_line
from kernscribe.notation.revision import Revision, parse_revision
from kernscribe.notation.rhythm.chords import without_spurious_overlaps
from kernscribe.notation.rhythm.placement import Rhythm, estimate_rhythm, estimate_rhythms
from kernscribe.notation.sequenced.grid import Grid
from kernscribe.notation.transposition import check_semitones, transpose_score
from kernscribe.notation.voices.lengths import Releases
from kernscribe.performance import PlayedNote
from kernscribe.score import Score

__all__ = ["Alternative", "Analysis", "Part"]

Source = Callable[[Revision], "Analysis"]
"""What a network gave for a recording, or a MIDI file's contents, which any revision decodes."""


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
        tuning: For a recording, the frequency in Hz at which the written A above middle C sounds.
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
        tuning: float | None = None,
    ) -> None:
        self.parts = tuple(part for part in parts if part.notes)
        self.title = plain_words(title)
        self.tuning = tuning
        self._origin: tuple[Source, Revision] | None = None
        self._has_velocities, self._grid = has_velocities, grid
        self._played, self._bends = tuple(played), tuple(bends)
        self._prepared: dict[Reading, _Prepared] = {}
        self._last_rhythm: tuple[tuple[Reading, Hints], Rhythm] | None = None

    def revised(
        self,
        *,
        instrument: str | None = None,
        tuning: float | None = None,
        key: str | None = None,
        start: float | None = None,
        end: float | None = None,
    ) -> "Analysis":
        """Return the same piece with its notes found anew, without reading or hearing it again.

        What is not given stays as it is. `tuning` and `key` do nothing to a MIDI file.

        Args:
            instrument: What plays, such as ``"guitar"``.
            tuning: The frequency in Hz of the A above middle C.
            key: The key that it is known to be in. If no tuning is given and the music sounds a
                semitone from this key, the notes are moved into it, with a `UserWarning`.
            start: Leave out the notes that begin before this second.
            end: Leave out the notes that begin at this second or later.

        Raises:
            KernscribeError: An argument cannot be used, or no notes are left.
        """
        if self._origin is None:
            raise KernscribeError("only what kernscribe.analyse returns can be revised")
        source, revision = self._origin
        changes = parse_revision(
            instrument=instrument, tuning=tuning, key=key, start=start, end=end
        )
        wanted = revision.updated(changes)
        return self if wanted == revision else decode_source(source, wanted)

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
        transpose: int = 0,
        title: str | None = None,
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
            transpose: Move the score up by so many semitones, or down if they are negative. `key`
                is the key before that.
            title: The title, in place of the file's name.

        Raises:
            KernscribeError: A hint cannot be used.
        """
        hints = parse_hints(tempo, meter, key, pickup)
        check_semitones(transpose)
        score = self.score_for(hints, Reading(literal, ignore_grid))
        return self._finished(score, concert_pitch, transpose, title)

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
        transpose: int = 0,
        title: str | None = None,
    ) -> list[Alternative]:
        """Return up to `count` distinct notations, likeliest first. See `notate` for the options.

        There are fewer if the hints leave fewer choices.

        Raises:
            KernscribeError: A hint or the count cannot be used.
        """
        check_count(count)
        check_semitones(transpose)
        hints, found = parse_hints(tempo, meter, key, pickup), list[Alternative]()
        for score, own, reading in self.candidates_for(hints, Reading(literal, ignore_grid), count):
            options = {
                "tempo": own.tempo,
                "meter": own.meter and str(own.meter),
                "pickup": own.pickup,
                "key": key,
                "concert_pitch": concert_pitch,
                "transpose": transpose or None,
                "title": title,
                **reading._asdict(),
            }
            finished = self._finished(score, concert_pitch, transpose, title)
            if not any(have_same_notes(finished, other.score) for other in found):
                found.append(score_to_alternative(finished, options))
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

    def _finished(
        self, score: Score, concert_pitch: bool, semitones: int, title: str | None
    ) -> Score:
        if title := self.title if title is None else plain_words(title):
            score = replace(score, references=(("OTL", title),))
        if self._played:
            pedal = tuple(span for part in self.parts for span in part.pedal)
            score = replace(score, played=self._played, bends=self._bends, pedal=pedal)
        score = transpose_score(score, int(semitones))
        return at_concert_pitch(score) if concert_pitch else score


def decode_source(source: Source, revision: Revision) -> Analysis:
    """Return a source's analysis under a revision, which can be `revised` in turn."""
    analysis = source(revision)
    analysis._origin = source, revision
    return analysis
