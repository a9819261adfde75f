"""Read a sample's audio back from the file of its take."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import damaged_file_error
from kernscribe.project.storage.tables import Record


def read_audio(sample: Record, start: float, root: Path = Path()) -> tuple[NDArray[np.int16], int]:
    """Return the audio of a row of the index from a second of its take, and the sample rate."""
    take = tables.find_row("takes", "performance", sample["performance"], root=root)
    assert take
    rate = take["sample_rate"]
    first, stop = (take["start"] + round(at * rate) for at in (start, sample["bar_times"][-1]))
    try:
        return soundfile.read(root / take["audio"], start=first, stop=stop, dtype="int16")[0], rate
    except soundfile.SoundFileError as error:
        raise damaged_file_error(root / take["audio"], "synthesize", error) from None
