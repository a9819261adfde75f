"""Engrave a score with Verovio, as A4 pages or as one tall SVG."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

import verovio

from kernscribe.io.musicxml.writer import score_to_musicxml
from kernscribe.io.text import plain_words
from kernscribe.score import Score

_WIDTH = 2600
"""A page's width in Verovio's units. Printed on A4, a staff is then about 6 mm high."""
_HEIGHT = 3677
"""A page's height in the same units, which gives it the shape of A4."""
_OPTIONS = {
    "pageWidth": _WIDTH,
    "pageHeight": _HEIGHT,
    **{f"pageMargin{side}": 140 for side in ("Left", "Right", "Bottom")},
    "pageMarginTop": 220,
    "spacingSystem": 10,
    "header": "none",
    "footer": "none",
    "svgViewBox": True,
    "smuflTextFont": "none",
    "xmlIdSeed": 1,
    "inputFrom": "musicxml",
}
_TITLE = (
    f'<text x="{_WIDTH // 2}" y="170" text-anchor="middle" font-family="Times, serif" '
    'font-size="72">{}</text>'
)
_SIZE = re.compile(r'viewBox="0 0 \d+ (\d+)"')
_MUSIC_FONT_QUARTER = re.compile(r'<tspan font-family="Leipzig" font-size="\d+px">\ueca5')
_SCREEN_SCALE = 0.4
"""An SVG is shown with this many pixels for each of Verovio's units."""
_LOCK = threading.Lock()
"""Verovio's toolkits share the counter from which ids are made, so only one works at a time."""


def verovio_toolkit(options: Mapping[str, object]) -> Any:
    """Return a Verovio toolkit with these options, which works in any thread."""
    verovio.enableLog(verovio.LOG_OFF)
    # Importing Verovio tells only the importing thread where its fonts are.
    verovio.setDefaultResourcePath(str(files("verovio") / "data"))
    toolkit = verovio.toolkit()
    toolkit.setOptions(dict(options))
    return toolkit


@contextmanager
def loaded_toolkit(score: Score, options: Mapping[str, object]) -> Iterator[Any]:
    """Give a toolkit that has laid out a score on A4 pages, or as `options` say otherwise."""
    document = score_to_musicxml(score)
    with _LOCK:
        toolkit = verovio_toolkit({**_OPTIONS, **options})
        toolkit.loadData(document)
        yield toolkit


def draw_pages(toolkit: Any) -> list[str]:
    """Return an SVG for each page that a toolkit has laid out."""
    pages = (toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount()))
    # The metronome's note is text in a music font, which few programs load from an SVG.
    return [_MUSIC_FONT_QUARTER.sub('<tspan font-size="480px">\u2669', page) for page in pages]


def engrave_pages(score: Score, *, trimmed: bool) -> list[str]:
    """Return an SVG for each page. A `trimmed` page is only as tall as its music."""
    with loaded_toolkit(score, {"adjustPageHeight": trimmed}) as toolkit:
        pages = draw_pages(toolkit)
    # Verovio's own heading is placed in a way that only browsers follow.
    opening, closing, end = pages[0].rpartition("</svg>")
    title = _TITLE.format(escape(plain_words(score.reference("OTL"))))
    return [opening + title + closing + end, *pages[1:]]


def score_to_svg(score: Score) -> str:
    """Return one SVG that holds all the pages, each below the one before."""
    placed, top = [], 0
    for page in engrave_pages(score, trimmed=True):
        height = int(_SIZE.findall(page)[0])
        placed.append(
            page.replace("<svg ", f'<svg y="{top}" width="{_WIDTH}" height="{height}" ', 1)
        )
        top += height
    size = f'width="{_WIDTH * _SCREEN_SCALE:.0f}" height="{top * _SCREEN_SCALE:.0f}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {_WIDTH} {top}">\n'
        f'<rect width="100%" height="100%" fill="white"/>\n{"".join(placed)}</svg>\n'
    )
