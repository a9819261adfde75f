"""A PDF of engraved A4 pages."""

from kernscribe.io.svg import engrave_pages
from kernscribe.io.text import plain_words
from kernscribe.score import Score

_TYPESET = """
#set document(title: sys.inputs.title, date: none)
#set page(paper: "a4", margin: 0pt)
#for number in range(int(sys.inputs.pages)) {
  page(image(bytes(sys.inputs.at(str(number))), format: "svg", width: 100%))
}
"""


def score_to_pdf(score: Score) -> bytes:
    """Return the pages as a PDF, made by Typst, which needs no system font or library."""
    import typst

    pages = engrave_pages(score, trimmed=False)
    inputs = {"title": plain_words(score.reference("OTL"))}
    inputs |= {"pages": str(len(pages)), **{str(number): page for number, page in enumerate(pages)}}
    return typst.compile(_TYPESET.encode(), format="pdf", sys_inputs=inputs)
