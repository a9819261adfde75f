"""What was heard in a recording or read from a MIDI file, kept so that it can be notated anew."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from kernscribe.errors import KernscribeError
from kernscribe.io.text import plain_words
from kernscribe.notation.alternatives import (
    Alternative,
    check_count,
    have_same_notes,
    to_alternative,
)
from kernscribe.notation.document import Document
from kernscribe.notation.document.from_parts import parts_to_document
from kernscribe.notation.document.from_score import score_to_document
from kernscribe.notation.document.rendering import document_to_score
from kernscribe.notation.edits.again import with_ornaments
from kernscribe.notation.edits.options import LASTING, after_guess, hints_for_guess, noted_options
from kernscribe.notation.guessing import Guesser
from kernscribe.notation.hints import Hints
from kernscribe.notation.options import REVISING, Options, Seconds, options_among, without
from kernscribe.notation.parts import Part
from kernscribe.notation.revision import Revision
from kernscribe.notation.sequenced.grid import Grid
from kernscribe.notation.transcription import Transcription
from kernscribe.performance import PlayedNote
from kernscribe.score import Score

__all__ = ["Alternative", "Analysis", "Part"]

Source = Callable[[Revision], "Analysis"]
"""What a network gave for a recording, or a MIDI file's contents, which any revision decodes."""


_HEARING = ("instrument", "tuning", "start", "end")
"""The options that are done with once a piece has been revised."""


class Reading(NamedTuple):
    """How the notes are taken: each one `literal`ly, and as a performance despite any grid."""

    literal: bool = False
    ignore_grid: bool = False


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
        self._name = self.title or "the piece"
        self._guessers: dict[bool, Guesser] = {}

    def revised(
        self,
        *,
        instrument: str | None = None,
        tuning: float | None = None,
        key: str | None = None,
        start: Seconds | None = None,
        end: Seconds | None = None,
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
        wanted = revision.updated(options_among(locals()).revision)
        return self if wanted == revision else decode_source(source, wanted, self._name)

    def transcription(self, **options: Any) -> Transcription:
        """Return the likeliest transcription under some `Options`, to be saved or corrected.

        It is what the command writes with those options. An instrument, a tuning, a key, a start
        or an end has the piece `revised` first.

        Raises:
            KernscribeError: An option cannot be used.
        """
        given = Options(**options)
        return self._revised_for(given)._transcription(without(given, *_HEARING))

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
        return self._transcription(options_among(locals())).score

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
        return self._alternatives(count, options_among(locals()))

    def score_for(self, hints: Hints, reading: Reading) -> Score:
        """Return the likeliest score."""
        return _to_score(self._guesser(reading).best(hints), reading)

    def candidates_for(
        self, hints: Hints, reading: Reading, count: int
    ) -> Iterator[tuple[Score, Hints, Reading]]:
        """Yield about `count` scores, likeliest first, each with its arguments to `score_for`."""
        for document, own, its in self._own_guesses(hints, reading, count):
            yield _to_score(document, its), own, its

    def _revised_for(self, options: Options) -> "Analysis":
        changes = {name: v for name, v in options.given().items() if name in REVISING}
        is_needless = not changes.keys() - {"key"} and not (changes and self._origin)
        return self if is_needless else self.revised(**changes)

    def _transcription(self, options: Options) -> Transcription:
        hints = hints_for_guess(options)
        return self._finished(self._guess(hints, _reading(options)), options, hints)

    def _alternatives(self, count: int, options: Options) -> list[Alternative]:
        check_count(count)
        if options.scale:
            raise KernscribeError("the alternatives differ in their scale, so none can be given")
        found: list[Alternative] = []
        for transcription, own in self._candidates(options, count):
            if not any(have_same_notes(transcription.score, other.score) for other in found):
                found.append(to_alternative(transcription, own.given()))
            if len(found) == count:
                break
        return found

    def _candidates(self, options: Options, count: int) -> Iterator[tuple[Transcription, Options]]:
        """Yield the likely transcriptions, each with the options that give it."""
        for document, hints, reading in self._guesses(options.hints, _reading(options), count):
            own = replace(with_hints(options, hints), ignore_grid=reading.ignore_grid or None)
            yield self._finished(document, own, hints), own

    def _guess(self, hints: Hints, reading: Reading) -> Document:
        """Return the likeliest document. A subclass may make its own score for that."""
        if type(self).score_for is Analysis.score_for:
            return self._guesser(reading).best(hints)
        return score_to_document(self.score_for(hints, reading))

    def _guesses(
        self, hints: Hints, reading: Reading, count: int
    ) -> Iterator[tuple[Document, Hints, Reading]]:
        if type(self).candidates_for is Analysis.candidates_for:
            return self._own_guesses(hints, reading, count)
        scores = self.candidates_for(hints, reading, count)
        return ((score_to_document(score), own, its) for score, own, its in scores)

    def _own_guesses(
        self, hints: Hints, reading: Reading, count: int
    ) -> Iterator[tuple[Document, Hints, Reading]]:
        if self._grid and not reading.ignore_grid:
            yield self._guesser(reading).best(hints), hints, reading
            reading = reading._replace(ignore_grid=True)
        for document, own in self._guesser(reading).alternatives(hints, count):
            yield document, own, reading

    def _guesser(self, reading: Reading) -> Guesser:
        if not self.parts:
            raise KernscribeError(f"{self._name} has no notes")
        if (on_grid := bool(self._grid) and not reading.ignore_grid) not in self._guessers:
            self._guessers[on_grid] = Guesser(self._heard, self._grid if on_grid else None)
        return self._guessers[on_grid]

    @cached_property
    def _heard(self) -> Document:
        document = parts_to_document(self.parts, self._played, self._bends)
        return replace(document, has_velocities=self._has_velocities)

    def _finished(self, guess: Document, options: Options, hints: Hints) -> Transcription:
        """Return a guess under some hints, with the options that are edits applied."""
        guess = replace(guess, source=self._name, options=Options(title=self.title))
        edits = without(options, *LASTING, "ignore_grid")
        return Transcription(noted_options(after_guess(guess, options, hints), edits))


def _reading(options: Options) -> Reading:
    return Reading(bool(options.literal), bool(options.ignore_grid))


def _to_score(document: Document, reading: Reading) -> Score:
    if reading.literal:
        document = replace(with_ornaments(document, wanted=False), options=Options(literal=True))
    return document_to_score(document)


def with_hints(options: Options, hints: Hints) -> Options:
    """Return some options with the tempo, meter and pickup of a guess."""
    meter = hints.meter and str(hints.meter)
    return replace(options, tempo=hints.tempo, meter=meter, pickup=hints.pickup)


def decode_source(source: Source, revision: Revision, name: object) -> Analysis:
    """Return a source's analysis under a revision, which can be `revised` in turn.

    Its messages call it by the `name` of its file.
    """
    analysis = source(revision)
    analysis._origin, analysis._name = (source, revision), str(name)
    return analysis


def alternatives_under(analysis: Analysis, count: int, options: Options) -> list[Alternative]:
    """Return `Analysis.alternatives` under any options, as a command has them."""
    return analysis._revised_for(options)._alternatives(count, without(options, *_HEARING))
