"""Engraved pages, by Verovio: one tall SVG, or a PDF of A4 pages."""

import re
from xml.sax.saxutils import escape

import verovio

from kernscribe.score import Score
from kernscribe.text import plain_words
from kernscribe.writers.musicxml import score_to_musicxml

_WIDTH, _HEIGHT = 2600, 3677
"""A4's shape, in Verovio's units. On that paper, a staff is about 6 mm high."""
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
_TYPESET = """
#set document(title: sys.inputs.title)
#set page(paper: "a4", margin: 0pt)
#for number in range(int(sys.inputs.pages)) {
  page(image(bytes(sys.inputs.at(str(number))), format: "svg", width: 100%))
}
"""


def _pages(score: Score, *, trimmed: bool) -> list[str]:
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions(_OPTIONS | {"adjustPageHeight": trimmed})
    toolkit.loadData(score_to_musicxml(score))
    pages = [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]
    # Verovio's own heading is placed in a way that only browsers follow.
    opening, closing, end = pages[0].rpartition("</svg>")
    title = _TITLE.format(escape(plain_words(score.reference("OTL"))))
    pages[0] = opening + title + closing + end
    # The metronome's note is text in a music font, which few programs load from an SVG.
    return [_MUSIC_FONT_QUARTER.sub('<tspan font-size="480px">\u2669', page) for page in pages]


def score_to_svg(score: Score) -> str:
    placed, top = [], 0
    for page in _pages(score, trimmed=True):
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


def score_to_pdf(score: Score) -> bytes:
    """Typst turns the pages into a PDF. It brings its own fonts, and needs no system library."""
    import typst

    pages = _pages(score, trimmed=False)
    inputs = {"title": plain_words(score.reference("OTL"))}
    inputs |= {"pages": str(len(pages)), **{str(number): page for number, page in enumerate(pages)}}
    return typst.compile(_TYPESET.encode(), format="pdf", sys_inputs=inputs)
