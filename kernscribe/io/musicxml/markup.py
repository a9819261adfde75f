"""Build MusicXML as text, which is several times faster than building a tree."""

from html import escape

from kernscribe.io.text import plain_words


def tag(name: str, *children: object, **attributes: object) -> str:
    """Return an element. Its children are markup, so users' words go through `words` first."""
    opening = name
    for key, value in attributes.items():
        opening += f' {key.replace("_", "-")}="{value}"'
    return f"<{opening}>{''.join(map(str, children))}</{name}>" if children else f"<{opening}/>"


def words(text: str) -> str:
    """Return a user's text as the content of an element."""
    return escape(plain_words(text), quote=False)
