"""Notate a MIDI file."""

from collections.abc import Sequence
from fractions import Fraction
from os import PathLike
from pathlib import Path

from kernscribe.instruments import PIANO, Instrument, find_instrument, one_staff
from kernscribe.io.inputs import input_title
from kernscribe.io.midi.reader import read_midi
from kernscribe.notation.analysis import Analysis, Reading
from kernscribe.notation.hints import Hints, parse_hints
from kernscribe.notation.parts import Part, is_single_line
from kernscribe.notation.sequenced.grid import find_grid
from kernscribe.notation.sequenced.parts import find_parts
from kernscribe.performance import PlayedNote
from kernscribe.score import Score


def notes_to_score(played: Sequence[PlayedNote], hints: Hints, *, literal: bool = False) -> Score:
    """Return the score of a piano performance, on two staves."""
    return Analysis([Part(played, PIANO)]).score_for(hints, Reading(literal))


def analyse_midi(path: Path, instrument: Instrument | None = None) -> Analysis:
    """Read a MIDI file's parts, or all its notes as one part for `instrument`.

    Raises:
        ScoreError: The file is unreadable, empty, damaged, past a limit, or holds no notes.
    """
    contents = read_midi(path)
    grid = find_grid(contents)
    if instrument is None:
        parts = [_on_fewest_staves(part) for part in find_parts(contents, on_grid=bool(grid))]
    else:
        parts = [Part(contents.performance.notes, instrument, contents.performance.pedal)]
    return Analysis(parts, input_title(path), has_velocities=True, grid=grid)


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

    Raises:
        ScoreError: The file is unreadable, empty, damaged, past a limit, or holds no notes.
        KernscribeError: A hint or the instrument cannot be used.
    """
    parse_hints(tempo, meter, key, pickup)  # A bad hint is reported before any file is read.
    analysis = analyse_midi(Path(path), None if instrument is None else find_instrument(instrument))
    return analysis.notate(
        tempo=tempo,
        meter=meter,
        key=key,
        pickup=pickup,
        literal=literal,
        concert_pitch=concert_pitch,
        ignore_grid=ignore_grid,
    )
