"""Fill a page's template, with all text escaped, and embed pictures and sound in it."""

import base64
import io
from pathlib import Path

import jinja2
import soundfile
from matplotlib.figure import Figure

from kernscribe.project.storage.tables import Record
from kernscribe.project.storage.takes import read_audio


def render_page(template: str, **values: object) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(template).render(values)


def data_uri(data: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def figure_uri(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=110, metadata={"Software": None})
    return data_uri(png.getvalue(), "image/png")


def audio_uri(sample: Record, root: Path) -> str | None:
    """Return the audio of a row of the index, cut from its take, or None if it has none."""
    if not sample["frames"]:
        return None
    flac = io.BytesIO()
    soundfile.write(flac, *read_audio(sample, sample["bar_times"][0], root), format="FLAC")
    return data_uri(flac.getvalue(), "audio/flac")
