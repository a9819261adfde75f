"""Tell what kind of source a recording is of, and which instrument to write it for."""

from collections.abc import Sequence

import numpy as np

from kernscribe.instruments import INSTRUMENTS, MELODY, PIANO, Instrument
from kernscribe.io.progress import QUIET
from kernscribe.performance import SOURCES, DetailedNote
from kernscribe.tokenisers.notes.peak_picking import pick_notes, source_probabilities
from kernscribe.transcription.model_folder import TrainedModel
from kernscribe.transcription.notes import Recording, run_window
from kernscribe.transcription.windows import map_windows, place_windows

DOUBTFUL = {"band": "a full band", "drums": "drums", "speech": "speech"}
"""The sources that cannot be transcribed well, and what a warning calls them."""
FAMILIES = {
    "keyboard": "piano",
    "plucked": "plucked",
    "voice": "voice",
    "bowed": "line",
    "wind": "line",
}
"""The kind of source of each family of instruments."""

_EXCERPT = 4.0
"""The source is judged from excerpts of this many seconds..."""
_EXCERPTS = 12
"""...of which at most this many are taken, evenly from those that are not silent."""
_AUDIBLE = 0.05
"""An excerpt is silent if its peak is below this share of the recording's level."""
_STEP = 0.05
"""The notes that sound together are counted once in this many seconds."""
_ALONE = 0.25
"""One instrument plays if notes sound together for less than this share of the time."""
_WIDEST_STOP = 16
"""A double stop spans at most this many semitones, a tenth."""
_LOWEST_GUITAR = 38
"""A guitar reaches this MIDI pitch, with its lowest string tuned down."""
_LOWEST_CELLO = 36
"""Below this MIDI pitch, the bass clef needs more than two ledger lines."""


def classify_source(model: TrainedModel, recording: Recording, cents: float) -> str:
    """Return the likeliest of `SOURCES`."""
    windows = place_windows(len(recording.peaks), model.frame_rate, _EXCERPT, 0)
    threshold = _AUDIBLE * model.level / recording.gain
    audible = [w for w in windows if recording.peaks[w.start : w.stop].max() > threshold]
    chosen = np.linspace(0, len(audible) - 1, min(_EXCERPTS, len(audible))).round().astype(int)
    outputs = map_windows(
        lambda window: run_window(model, recording, window, cents),
        [audible[n] for n in chosen],
        QUIET,
    )
    joined = np.concatenate([output for _, output in outputs])
    odds = dict(zip(SOURCES, source_probabilities(joined).tolist(), strict=True))
    # The network often doubts how many sustaining instruments there are, but the notes tell.
    several = odds.pop("parts")
    odds["line"] += several
    source = max(odds, key=odds.__getitem__)
    if source != "line":
        return source
    notes = pick_notes(joined, model.frame_rate, model.decoding, source)
    return "parts" if _are_parts(notes, several / odds["line"]) else source


def _are_parts(notes: Sequence[DetailedNote], probability: float) -> bool:
    """Return whether sustained notes need several staves, given the network's `probability`.

    Notes that mostly sound together are parts, unless one string instrument could play them as
    double stops. Then, and in a texture that is partly accompanied, the network decides.
    """
    if not notes:
        return False
    onsets, offsets, pitches = np.array([note[:3] for note in notes]).T
    times = np.arange(0, offsets.max(), _STEP)[:, None]
    sounding = (onsets <= times) & (times < offsets)
    counts = sounding.sum(axis=1)
    together = (counts > 1).sum() / max(1, (counts > 0).sum())
    if together < _ALONE:
        return False
    highest = np.where(sounding, pitches, 0).max(axis=1)
    spans = (highest - np.where(sounding, pitches, 127).min(axis=1))[counts > 1]
    return probability > 0.5 or bool(together > 0.5 and np.median(spans) > _WIDEST_STOP)


def choose_instrument(source: str, notes: Sequence[DetailedNote]) -> Instrument:
    """Return the instrument for which a source's notes are written, by their register."""
    low, middle = np.quantile([note.midi for note in notes], [0.1, 0.5])
    if source == "plucked":
        is_bass = middle < 45 or (low < _LOWEST_GUITAR and middle < 52)
        return INSTRUMENTS["bass" if is_bass else "guitar"]
    if source == "line":
        return INSTRUMENTS["double-bass"] if low < _LOWEST_CELLO and middle < 45 else MELODY
    return INSTRUMENTS["voice"] if source in ("voice", "speech") else PIANO


def describe(instrument: Instrument) -> str:
    """Return what a part is written as, such as "Guitar, on one staff"."""
    if instrument == MELODY:
        return "One bowed or blown instrument, on one staff"
    staves = "a grand staff" if instrument.staves > 1 else "one staff"
    return f"{instrument.name}, on {staves}"
