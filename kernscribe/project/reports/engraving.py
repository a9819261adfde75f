"""Engrave scores with Verovio, alone or as a pair with their differences in colour."""

from collections.abc import Collection
from itertools import count

from kernscribe.io.kern.labels import BARLINE, NULL
from kernscribe.io.svg import verovio_toolkit
from kernscribe.metrics.kinds import find_edits
from kernscribe.project.reports.rendering import data_uri

COLOURS = ("#0057d9", "#d92b00")
"""The colours of the notes that differ: in the reference, and in the prediction."""
_MARK = "@"
"""This sign, which **kern leaves to its users, marks a note for colouring."""
_OPTIONS = {
    "pageWidth": 2900,
    "pageHeight": 60000,
    "adjustPageHeight": True,
    "header": "none",
    "footer": "none",
    "scale": 38,
    "xmlIdSeed": 1,
    "inputFrom": "humdrum",
}


def kern_to_svg(kern: str) -> str:
    toolkit = verovio_toolkit(_OPTIONS)
    toolkit.loadData(f"!!!filter: autobeam\n{kern}")
    return str(toolkit.renderToSVG(1))


def engrave(kern: str) -> str:
    """Return the engraving as a data URI. Shown as an image, an SVG can run no script."""
    return data_uri(kern_to_svg(kern).encode(), "image/svg+xml")


def engrave_pair(reference: str, prediction: str) -> list[str]:
    """Engrave two ``**kern`` texts whose notes are written as in a label."""
    edits = find_edits(_label(reference), _label(prediction))
    wrong = ({edit.reference for edit in edits}, {edit.estimate for edit in edits})
    return [
        engrave(_marked(*each))
        for each in zip((reference, prediction), wrong, COLOURS, strict=True)
    ]


def _music_lines(kern: str) -> list[int]:
    """Return the numbers of the lines that a label has: all notes, and the inner barlines."""
    return [n for n, line in enumerate(kern.split("\n")) if line and line[0] not in "!*"][1:-1]


def _label(kern: str) -> str:
    lines = kern.split("\n")
    return "\n".join(BARLINE if lines[n][0] == BARLINE else lines[n] for n in _music_lines(kern))


def _marked(kern: str, words: Collection[int | None], colour: str) -> str:
    lines, numbers = kern.split("\n"), count()
    for n in _music_lines(kern):
        if lines[n][0] == BARLINE:
            next(numbers)
            continue
        fields = (
            " ".join(w + _MARK * (next(numbers) in words and w != NULL) for w in field.split())
            for field in lines[n].split("\t")
        )
        lines[n] = "\t".join(fields)
    return "\n".join(lines) + f'!!!RDF**kern: {_MARK} = marked note, color="{colour}"\n'
