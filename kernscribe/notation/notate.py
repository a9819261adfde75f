"""Notate a MIDI file, or a saved transcription."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from os import PathLike
from pathlib import Path

from kernscribe.errors import ScoreError
from kernscribe.instruments import PIANO, one_staff
from kernscribe.io.inputs import input_title, open_input, rereadable
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.text import bytes_to_text
from kernscribe.notation.analysis import Analysis, Reading, decode_source
from kernscribe.notation.hints import Hints
from kernscribe.notation.options import Beats, Factor, Seconds, options_among
from kernscribe.notation.parts import Part, is_single_line
from kernscribe.notation.revision import Revision
from kernscribe.notation.saved import FORMAT, MAX_SAVED_BYTES, SUFFIX
from kernscribe.notation.saved.analysis import analyse_saved
from kernscribe.notation.sequenced.grid import find_grid, with_note_ids
from kernscribe.notation.sequenced.parts import find_parts
from kernscribe.performance import PlayedNote
from kernscribe.score import Score


def notes_to_score(played: Sequence[PlayedNote], hints: Hints, *, literal: bool = False) -> Score:
    """Return the score of a piano performance, on two staves."""
    return Analysis([Part(played, PIANO)]).score_for(hints, Reading(literal))


def analyse_notes(path: Path, revision: Revision) -> Analysis:
    """Read a saved transcription, or else a MIDI file. A pipe is told by how it starts."""
    with rereadable(path):
        if path.suffix.lower() != SUFFIX and not _starts_as_saved(path):
            return analyse_midi(path, revision)
        return analyse_saved(path, revision)


def _starts_as_saved(path: Path) -> bool:
    with open_input(path) as source:
        text = bytes_to_text(source.read(MAX_SAVED_BYTES, 1024))
    return text.lstrip().startswith("{") and FORMAT in text


def analyse_midi(path: Path, revision: Revision | None = None) -> Analysis:
    """Read a MIDI file's parts, or all its notes as one part if the revision names an instrument.

    Raises:
        ScoreError: The file is unreadable, empty, damaged, past a limit, or holds no notes.
    """
    return decode_source(_MidiSource(path), revision or Revision(), path)


class _MidiSource:
    """A MIDI file that has been read."""

    def __init__(self, path: Path) -> None:
        self._path, self._title = path, input_title(path)
        self._contents = with_note_ids(read_midi(path))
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
    start: Seconds | None = None,
    end: Seconds | None = None,
    title: str | None = None,
    scale: Factor | None = None,
    bar_at: Sequence[Seconds] = (),
    beats: Beats | None = None,
) -> Score:
    """Return the score of a MIDI file, whose title is the file's name, or of a saved transcription.

    A sequencer's file whose notes lie on its own grid keeps its bars, meters, tempos and keys. Any
    other is taken as a performance, whose rhythm is estimated. Each instrument gets its own staves.
    Drums are left out, with a `UserWarning`. `Options` describes the keywords.

    Raises:
        ScoreError: The file is unreadable, empty, damaged, past a limit, or holds no notes.
        KernscribeError: An option cannot be used.
    """
    options = options_among(locals())  # A bad option is reported before any file is read.
    return analyse_notes(Path(path), options.revision).transcription(**options.given()).score
