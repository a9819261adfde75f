"""The public `Transcription`: a document that can be saved, opened and corrected."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import index
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from kernscribe.durations import Quarters
from kernscribe.errors import KernscribeError
from kernscribe.instruments import find_instrument
from kernscribe.io import atomic
from kernscribe.io.writing import check_format, score_to_bytes
from kernscribe.notation.barlines import quarters_to_ticks, ticks_to_quarters
from kernscribe.notation.document import Document
from kernscribe.notation.document.beat_map import in_force
from kernscribe.notation.document.extent import printed_extent
from kernscribe.notation.document.rendering import document_to_score
from kernscribe.notation.edits import notes as edit
from kernscribe.notation.edits.options import noted, noted_options, with_options
from kernscribe.notation.edits.parts import warn_of_range, with_instrument
from kernscribe.notation.edits.pins import pinned_seconds
from kernscribe.notation.options import Options, parse_number
from kernscribe.notation.pitch.spelling import spell_in_key
from kernscribe.notation.saved import SUFFIX
from kernscribe.pitch import Pitch, name_to_pitch
from kernscribe.score import Score

Hand = Literal["left", "right"]
Length = float | Fraction | str
"""A number of quarters, such as ``1.5`` or ``"1/3"``."""

_HANDS: tuple[Hand, Hand] = ("left", "right")
_PARTS_OF_A_QUARTER = (64, 96, 72, 80, 112)
"""A place or a length that is typed is a whole number of one of these parts of a quarter."""


@dataclass(frozen=True, kw_only=True)
class TranscribedNote:
    """One note of a `Transcription`, with its ties joined.

    Attributes:
        id: Its number, which no edit changes. In MusicXML and SVG, note 7 has the id ``n7``.
        pitch: Its name at concert pitch and before any transposition, such as ``"F#4"``.
        midi: The same as a MIDI pitch.
        place: The quarters from the start of the first bar, as if that bar were whole and nothing
            were trimmed.
        length: Its written length, in quarters.
        bar: The printed number of the bar in which it starts.
        beat: The beat of that bar on which it starts, counted from 1.
        part: Its part, counted from 0 at the top.
        hand: On a keyboard, its staff.
        onset: The second at which it was played.
        offset: The second at which it was let go.
    """

    id: int
    pitch: str
    midi: int
    place: Quarters
    length: Quarters
    bar: int
    beat: Fraction
    part: int
    hand: Hand | None
    onset: float
    offset: float


@dataclass(frozen=True, repr=False)
class Transcription:
    """A piece's notes, barlines and options, with all that its user has corrected.

    `Analysis.transcription` makes one, and `open` reads one. It never changes: each edit returns
    another, which differs only in what the edit names. Two are equal if they hold the same, by
    whatever edits they came to it.

    Every edit raises `KernscribeError` if it cannot be made.
    """

    _document: Document

    @classmethod
    def open(cls, path: str | PathLike[str]) -> "Transcription":
        """Read a ``.kernscribe`` file.

        Raises:
            ScoreError: The file is unreadable, past a limit, damaged, or of a later version.
        """
        from kernscribe.notation.saved.reader import read_document  # Pydantic is slow to load.

        return cls(read_document(Path(path)))

    def write(self, path: str | PathLike[str]) -> None:
        """Write a ``.kernscribe`` file, or any format of `write_score`, whole or not at all."""
        atomic.write_bytes(file := Path(path), self.to_bytes(check_format(file, SUFFIX)))

    def to_bytes(self, suffix: str = SUFFIX) -> bytes:
        """Return what `write` would put in a file with this extension, such as ``".musicxml"``."""
        if (suffix := check_format(Path(f"score.{suffix.removeprefix('.')}"), SUFFIX)) != SUFFIX:
            return score_to_bytes(self.score, suffix, steady=bool(self.options.steady))
        from kernscribe.notation.saved.writer import document_to_json

        return document_to_json(self._document).encode(errors="replace")

    @cached_property
    def score(self) -> Score:
        """Its score. Each of that score's notes has the `id` of one of `notes`."""
        return document_to_score(self._document)

    @cached_property
    def notes(self) -> tuple[TranscribedNote, ...]:
        """The notes that are printed, by place and then from low to high."""
        document, extent = self._document, printed_extent(self._document)
        beat_map, notes = document.beat_map, []
        for note in extent.notes:
            bar = beat_map.bar_at(note.tick)
            offset = ticks_to_quarters(note.tick - beat_map.edges[bar])
            notes.append(
                TranscribedNote(
                    id=note.id,
                    pitch=note.pitch.name,
                    midi=note.pitch.midi,
                    place=ticks_to_quarters(note.tick),
                    length=ticks_to_quarters(note.end - note.tick),
                    bar=extent.first_number + bar - extent.bars.start,
                    beat=1 + offset / beat_map.bars[bar].meter.beat,
                    part=note.part,
                    hand=_HANDS[note.staff] if document.parts[note.part].staves > 1 else None,
                    onset=note.onset,
                    offset=note.offset,
                )
            )
        return tuple(notes)

    @property
    def barlines(self) -> tuple[float, ...]:
        """The second at which each printed bar starts, but for a pickup."""
        beat_map, extent = self._document.beat_map, printed_extent(self._document)
        edges = [beat_map.edges[bar] for bar in extent.bars if beat_map.edges[bar] >= extent.start]
        return tuple(beat_map.seconds_at(edges).clip(0).tolist())

    @property
    def pins(self) -> tuple[float, ...]:
        """The seconds of the barlines that are pinned."""
        return tuple(pinned_seconds(self._document.beat_map))

    @property
    def options(self) -> Options:
        """The options that still hold: the hints, the trimming, and how it is printed."""
        return self._document.options

    @property
    def edits(self) -> tuple[Mapping[str, Any], ...]:
        """A record of each edit so far: its method's name as ``edit``, and its arguments."""
        return deepcopy(self._document.edits)

    def edited(self, **options: Any) -> "Transcription":
        """Return it under further `Options`, as ``kernscribe notate`` applies them to a saved one.

        Only a `tempo`, or `ignore_grid`, has the rhythm guessed again. Pins and edited notes are
        kept even then.
        """
        given = Options(**options)
        return Transcription(noted_options(with_options(self._document, given), given))

    def with_instrument(self, instrument: str, part: int) -> "Transcription":
        """Give one part to an instrument, with a `UserWarning` if notes are out of its range."""
        document = with_instrument(self._document, find_instrument(instrument), part)
        warn_of_range(document, part)
        return self._after(document, "with_instrument", instrument=instrument, part=part)

    def with_note(
        self,
        id: int,
        *,
        pitch: str | int | None = None,
        place: Length | None = None,
        length: Length | None = None,
        hand: Hand | None = None,
        part: int | None = None,
        plain: bool = False,
    ) -> "Transcription":
        """Change a note. If it then overlaps its neighbours, it is written in a voice of its own.

        Args:
            id: The note.
            pitch: A name such as ``"Gb4"``, which also sets the spelling, or a MIDI pitch.
            place: As in `TranscribedNote`.
            length: Its written length, in quarters.
            hand: The staff of a keyboard.
            part: The part to move it to.
            plain: Take away its ornament and its grace notes.
        """
        document = self._document
        note = old = edit.find_note(document, id)
        if plain:
            note = edit.without_ornaments(note)
        if place is not None:
            note = edit.with_place(document, note, self._ticks(place, "a place"))
        if length is not None:
            note = edit.with_length(document, note, self._ticks(length, "a length", least=1))
        if pitch is not None:
            note = edit.with_pitch(document, note, self._pitch(pitch, note.tick))
        note = edit.with_staff(
            document, note, note.part if part is None else part, self._staff(hand)
        )
        values = {"pitch": pitch, "place": place, "length": length, "hand": hand, "part": part}
        changed = edit.with_notes(document, [old], [note])
        return self._after(changed, "with_note", id=id, **values, plain=plain or None)

    def add_note(
        self,
        pitch: str | int,
        place: Length,
        length: Length,
        *,
        part: int = 0,
        hand: Hand | None = None,
    ) -> "Transcription":
        """Add a note, whose id is the highest so far. The arguments are those of `with_note`."""
        tick, ticks = self._ticks(place, "a place"), self._ticks(length, "a length", least=1)
        added = edit.added(
            self._document, self._pitch(pitch, tick), tick, ticks, part, self._staff(hand)
        )
        values = {"pitch": pitch, "place": place, "length": length, "hand": hand, "part": part}
        return self._after(added, "add_note", **values)

    def delete_note(self, id: int) -> "Transcription":
        """Put a rest in place of a note, or take it out of its chord."""
        note = edit.find_note(self._document, id)
        return self._after(edit.with_notes(self._document, [note], []), "delete_note", id=id)

    def split_note(self, id: int, length: Length | None = None) -> "Transcription":
        """Strike a note again after so many quarters, or halfway. The second gets a new id."""
        note = edit.find_note(self._document, id)
        first = ticks_to_quarters(note.end - note.tick) / 2 if length is None else length
        changed = edit.split(self._document, note, self._ticks(first, "a length", least=1))
        return self._after(changed, "split_note", id=id, length=first)

    def join_notes(self, first: int, second: int) -> "Transcription":
        """Make one note of two of the same pitch. It keeps the id of the earlier."""
        notes = (edit.find_note(self._document, each) for each in (first, second))
        return self._after(
            edit.joined(self._document, *notes), "join_notes", first=first, second=second
        )

    def __repr__(self) -> str:
        document = self._document
        return f"<Transcription of {document.source!r}, with {len(document.notes)} notes>"

    def __hash__(self) -> int:
        return hash((self._document.notes, self._document.beat_map))

    def _after(self, document: Document, name: str, **values: Any) -> "Transcription":
        printed_extent(document)  # It refuses an edit after which the trimming leaves nothing.
        return Transcription(noted(document, name, values))

    def _refusal(self, cause: object) -> KernscribeError:
        return KernscribeError(f"{self._document.source}: {cause}")

    def _ticks(self, value: Length, what: str, *, least: int = 0) -> int:
        quarters = parse_number(value, f"{self._document.source}: {what}")
        if all(parts % quarters.denominator for parts in _PARTS_OF_A_QUARTER):
            raise self._refusal(f"{what} of {value} quarters is no note value")
        if (ticks := quarters_to_ticks(quarters)) < least:
            raise self._refusal(f"{what} cannot be {value} quarters")
        return ticks

    def _pitch(self, pitch: str | int, tick: int) -> Pitch:
        if not isinstance(pitch, str):
            pitch = spell_in_key(index(pitch), in_force(self._document.keys, tick)).name
        try:
            return name_to_pitch(pitch, most=2)
        except ValueError as error:
            raise self._refusal(error) from None

    def _staff(self, hand: Hand | None) -> int | None:
        if hand is not None and hand not in _HANDS:
            raise self._refusal(f"a hand is 'left' or 'right', not {str(hand)[:40]!r}")
        return None if hand is None else _HANDS.index(hand)
