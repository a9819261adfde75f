"""The page for one sample: score, audio, spectrogram, tokens and prediction."""

from pathlib import Path

import librosa
import numpy as np
from matplotlib.figure import Figure

from kernscribe.features.spectrogram import pitch_to_hz
from kernscribe.io.kern.labels import BARLINE
from kernscribe.io.kern.writer import score_to_kern
from kernscribe.metrics.kinds import find_edits
from kernscribe.performance import is_speech
from kernscribe.project.reports.engraving import engrave, engrave_pair
from kernscribe.project.reports.rendering import audio_uri, figure_uri, render_page
from kernscribe.project.reports.roll import roll_values
from kernscribe.project.storage import index, tables
from kernscribe.project.storage.layout import TABLES
from kernscribe.project.storage.tables import Record
from kernscribe.transcription.decoding.repair import target_to_score

_DECADES_SHOWN = 3.5
"""The spectrogram's colours span this many powers of ten below its peak."""
_SPEECH_TICKS = np.array([250, 500, 1000, 2000, 4000, 7000])
"""The frequencies that are marked on a spectrogram of speech, in Hz."""


def sample_page(sample: str, root: Path) -> str:
    """Return the page for a sample of the project in `root`."""
    row = tables.find_row("index", "id", sample, root=root)
    assert row
    prediction = None
    if (root / TABLES["predictions"][1]).exists():
        prediction = tables.find_row("predictions", "id", sample, root=root)
    if prediction and prediction["reference"] != row["label"]:  # An earlier run made it.
        prediction = None
    shared = {
        "sample": row,
        "prediction": prediction,
        "audio": audio_uri(row, root),
        "spectrogram": figure_uri(_spectrogram_figure(row, root)) if row["frames"] else None,
    }
    if index.is_segment(row):
        return render_page("segment.html", roll=roll_values(row["label"], prediction), **shared)
    if prediction:
        scores = engrave_pair(prediction["reference_kern"], prediction["prediction_kern"])
        edits = find_edits(row["label"], prediction["prediction"])
        tokens = [
            _token_rows(row["label"], {edit.reference for edit in edits}),
            _token_rows(prediction["prediction"], {edit.estimate for edit in edits}),
        ]
    else:
        scores = [engrave(score_to_kern(target_to_score(index.row_to_target(row))))]
        tokens = [_token_rows(row["label"], set())]
    return render_page("sample.html", scores=scores, tokens=tokens, **shared)


def _token_rows(label: str, wrong: set[int | None]) -> list[tuple[bool, list[tuple[str, bool]]]]:
    """Return whether each row is a barline, and its words, each with whether it is wrong."""
    rows, done = [], 0
    for line in label.split("\n"):
        words = line.split()
        rows.append((line == BARLINE, [(word, n in wrong) for n, word in enumerate(words, done)]))
        done += len(words)
    return rows


def _spectrogram_figure(row: Record, root: Path) -> Figure:
    settings = index.read_features(root)
    decibels = 20 * index.read_spectrogram(row, settings.bins, root).astype(np.float32)
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    axes = figure.subplots()
    seconds, half_frame = len(decibels) / settings.frame_rate, 0.5 / settings.frame_rate
    image = axes.imshow(
        decibels.T,
        origin="lower",
        aspect="auto",
        cmap="magma",
        vmin=decibels.max() - 20 * _DECADES_SHOWN,
        extent=(-half_frame, seconds - half_frame, -0.5, settings.bins - 0.5),
    )
    lowest, highest = librosa.hz_to_midi(settings.frequencies[[0, -1]]).round().astype(int)
    named = (0,) if settings.kind == "mel" else (0, 4, 7)
    pitches = np.array([midi for midi in range(lowest, highest) if midi % 12 in named], float)
    if is_speech(row["label"]):
        hertz = _SPEECH_TICKS[settings.frequencies[-1] > _SPEECH_TICKS]
        axes.set_yticks(settings.places(hertz), [f"{each:,} Hz" for each in hertz])
    else:
        axes.set_yticks(settings.places(pitch_to_hz(pitches)), librosa.midi_to_note(pitches))
    axes.set_xlabel("seconds")
    times = np.array(row["bar_times"][:-1]) - row["bar_times"][0]
    for time in times[1:]:
        axes.axvline(time, color="white", linewidth=0.8)
    bars = [f"bar {number}\n{time:.2f} s" for number, time in enumerate(times, 1)]
    if not index.is_segment(row):
        axes.secondary_xaxis("top").set_xticks(times, bars, fontsize=8)
    figure.colorbar(image, label="dB", pad=0.01)
    return figure
