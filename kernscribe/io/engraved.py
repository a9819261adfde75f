"""Engrave a score for a screen, and say when each drawn note sounds in the recording."""

from dataclasses import dataclass

from kernscribe.io.places import places_to_seconds
from kernscribe.io.playback import performed_notes
from kernscribe.io.svg import draw_pages, loaded_toolkit
from kernscribe.performance import PlayedNote
from kernscribe.score import Score

_UNITS_A_PIXEL = 2.4
"""Verovio's units in one pixel, at which a staff is 30 pixels high."""
_SCREEN_OPTIONS = {
    **{f"pageMargin{side}": 30 for side in ("Left", "Right", "Top", "Bottom")},
    "adjustPageHeight": True,
}
_ONE_LINE = {"breaks": "none", "adjustPageWidth": True}
_SHORTEST = 0.05
"""A drawn note, even a grace note, counts as sounding for at least this many seconds."""


@dataclass(frozen=True)
class Engraving:
    """A score as a program shows and plays it. Times are seconds of the recording or MIDI file.

    Attributes:
        pages: SVG documents without the title, each only as tall as its music.
        times: The ``id`` of each note's element in `pages`, with its onset and offset.
        notes: What the score says to play, at concert pitch, with ties joined and ornaments played.
    """

    pages: tuple[str, ...]
    times: dict[str, tuple[float, float]]
    notes: tuple[PlayedNote, ...]


def engrave(score: Score, *, width: int | None = None) -> Engraving:
    """Engrave a score, and place its notes in time. One with no `times` follows its own tempos.

    Args:
        score: The score.
        width: The pixels that a line may take. By default, all the bars are on one line.
    """
    layout = _ONE_LINE if width is None else {"pageWidth": round(width * _UNITS_A_PIXEL)}
    with loaded_toolkit(score, _SCREEN_OPTIONS | layout) as toolkit:
        pages, timemap = draw_pages(toolkit), toolkit.renderToTimemap()
    seconds = places_to_seconds(score, [entry["qstamp"] for entry in timemap]).tolist()
    onsets, offsets = (
        {name: at for entry, at in zip(timemap, seconds, strict=True) for name in entry.get(e, ())}
        for e in ("on", "off")
    )
    times = {name: (at, max(at + _SHORTEST, offsets.get(name, at))) for name, at in onsets.items()}
    written = performed_notes(score)
    spans = places_to_seconds(score, [note[:2] for note in written]).tolist()
    notes = (PlayedNote(a, b, note.midi) for (a, b), note in zip(spans, written, strict=True))
    return Engraving(tuple(pages), times, tuple(notes))
