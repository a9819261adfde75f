"""Fill a page's template, with all text escaped, and embed pictures and sound in it."""

import base64
import io
from pathlib import Path

import jinja2
import soundfile
from matplotlib.figure import Figure

from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import damaged_file_error
from kernscribe.project.storage.tables import Record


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


def audio_uri(sample: Record, root: Path) -> str:
    """Return the audio of a row of the index, cut from its take."""
    take = tables.find_row("takes", "performance", sample["performance"], root=root)
    assert take
    rate, flac = take["sample_rate"], io.BytesIO()
    start, stop = (take["start"] + round(sample["bar_times"][i] * rate) for i in (0, -1))
    try:
        audio, _ = soundfile.read(root / take["audio"], start=start, stop=stop, dtype="int16")
    except soundfile.SoundFileError as error:
        raise damaged_file_error(root / take["audio"], "synthesize", error) from None
    soundfile.write(flac, audio, rate, format="FLAC")
    return data_uri(flac.getvalue(), "audio/flac")
