"""Read the manual's Markdown: its pages, code blocks, headings and rows of parameters."""

import re

from tests.helpers.imports import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("kernscribe/packaged/**/README.md")),
]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def read(name):
    return (ROOT / name).read_text("utf-8")


def prose(page):
    return _BLOCK.sub("", read(page))


def blocks(page, language):
    return [code for kind, code in _BLOCK.findall(read(page)) if kind == language]


def shell_lines(page):
    return [line for code in blocks(page, "sh") for line in code.replace("\\\n", " ").splitlines()]


def code(page):
    """Return a page's shell commands and its inline code, one a line."""
    inline = re.findall(r"`([^`]+)`", prose(page).replace("\n", " "))
    return "\n".join([*shell_lines(page), *inline])


def anchors(page):
    """Return the anchor of each heading, as GitHub makes it."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def parameter_rows():
    """Return each row's full key: any key in its heading, and then the one in its first cell."""
    keys, prefix = [], ""
    for line in prose("docs/parameters.md").splitlines():
        if heading := re.fullmatch(r"#+ (?:`(.+)`|.+)", line):
            prefix = f"{heading[1]}." if heading[1] else ""
        elif row := re.match(r"\| `([^`]+)` \|", line):
            keys.append(prefix + row[1])
    return keys
