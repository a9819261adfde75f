"""Notate a MIDI file."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from os import PathLike
from pathlib import Path

from kernscribe.errors import ScoreError
from kernscribe.instruments import PIANO, one_staff
from kernscribe.io.inputs import input_title
from kernscribe.io.midi.reader import read_midi
from kernscribe.notation.analysis import Analysis, Reading, decode_source
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.parts import Part, is_single_line
from kernscribe.notation.revision import Revision, parse_revision
from kernscribe.notation.sequenced.grid import find_grid
from kernscribe.notation.sequenced.parts import find_parts
from kernscribe.notation.transposition import check_semitones
from kernscribe.performance import PlayedNote
from kernscribe.score import Score


def notes_to_score(played: Sequence[PlayedNote], hints: Hints, *, literal: bool = False) -> Score:
    """Return the score of a piano performance, on two staves."""
    return Analysis([Part(played, PIANO)]).score_for(hints, Reading(literal))


def analyse_midi(path: Path, revision: Revision | None = None) -> Analysis:
    """Read a MIDI file's parts, or all its notes as one part if the revision names an instrument.

    Raises:
        ScoreError: The file is unreadable, empty, damaged, past a limit, or holds no notes.
    """
    return decode_source(_MidiSource(path), revision or Revision())


class _MidiSource:
    """A MIDI file that has been read."""

    def __init__(self, path: Path) -> None:
        self._path, self._title, self._contents = path, input_title(path), read_midi(path)
        self._grid = find_grid(self._contents)

    @cached_property
    def _parts(self) -> list[Part]:
        return [_on_fewest_staves(p) for p in find_parts(self._contents, on_grid=bool(self._grid))]

    def __call__(self, revision: Revision) -> Analysis:
        played, instrument = self._contents.performance, revision.instrument
        whole = [Part(played.notes, instrument, played.pedal)] if instrument else self._parts
        parts, grid = [_trimmed(part, revision) for part in whole], self._grid
        notes = [note for part in parts for note in part.notes]
        if not notes:
            raise ScoreError(str(self._path), 0, revision.nothing_left)
        if grid and (revision.start or revision.end):
            grid = grid.only(notes)
        return Analysis(parts, self._title, has_velocities=True, grid=grid)


def _trimmed(part: Part, revision: Revision) -> Part:
    kept = [index for index, note in enumerate(part.notes) if revision.keeps(note.onset)]
    staves = [part.staves[index] for index in kept] if part.staves else ()
    return part._replace(notes=[part.notes[index] for index in kept], staves=staves)


def _on_fewest_staves(part: Part) -> Part:
    """Put a keyboard's part on one staff if it is a lone melody."""
    if part.instrument.staves > 1 and not part.staves and is_single_line(part.notes):
        return part._replace(instrument=one_staff(part.instrument))
    return part


def notate(
    path: str | PathLike[str],
    *,
    tempo: float | None = None,
    meter: str | None = None,
    key: str | None = None,
    pickup: float | Fraction | str | None = None,
    instrument: str | None = None,
    concert_pitch: bool = False,
    literal: bool = False,
    ignore_grid: bool = False,
    transpose: int = 0,
    start: float | None = None,
    end: float | None = None,
    title: str | None = None,
) -> Score:
    """Return the score of a MIDI file. Its title is the file's name.

    A sequencer's file whose notes lie on its own grid keeps its bars, meters, tempos and keys. Any
    other is taken as a performance, whose rhythm is estimated. Each instrument gets its own staves.
    Drums are left out, with a `UserWarning`.

    Args:
        path: A standard MIDI file.
        tempo: Quarter notes a minute, roughly as played.
        meter: A time signature, such as ``"3/4"``.
        key: The key at concert pitch, such as ``"G"``, ``"Bb"`` or ``"F# minor"``.
        pickup: The quarters from the first note to the next barline, such as ``1`` or ``"1/2"``,
            or 0 if that note is on a barline.
        instrument: An instrument to write all the notes for, such as ``"clarinet"``.
        concert_pitch: Print a transposing instrument as it sounds.
        literal: Write every note out, with no ornaments, dynamics or pedal marks.
        ignore_grid: Treat a sequencer's file as a performance.
        transpose: Move the score up by so many semitones, or down if they are negative.
        start: Leave out the notes that begin before this second.
        end: Leave out the notes that begin at this second or later.
        title: The title, in place of the file's name.

    Raises:
        ScoreError: The file is unreadable, empty, damaged, past a limit, or holds no notes.
        KernscribeError: An option cannot be used.
    """
    parse_hints(tempo, meter, key, pickup)  # A bad hint is reported before any file is read.
    check_semitones(transpose)
    revision = parse_revision(instrument=instrument, start=start, end=end)
    return analyse_midi(Path(path), revision).notate(
        tempo=tempo,
        meter=meter,
        key=key,
        pickup=pickup,
        literal=literal,
        concert_pitch=concert_pitch,
        ignore_grid=ignore_grid,
        transpose=transpose,
        title=title,
    )
