"""A piano roll of a segment's notes, or a line of its phones, together with a prediction."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from kernscribe.performance import PlayedNote, is_speech, label_to_notes
from kernscribe.phones import PHONES
from kernscribe.project.reports.rendering import figure_uri


def roll_figure(reference: Sequence[PlayedNote], prediction: Sequence[PlayedNote]) -> Figure:
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplots()
    for notes, name, height, colour, edge in (
        (reference, "reference", 0.9, "#b5cdf5", "#0057d9"),
        (prediction, "prediction", 0.3, "#d92b00", "none"),
    ):
        if notes:
            onsets, offsets, pitches, _ = zip(*notes, strict=True)
            lengths = [offset - onset for onset, offset in zip(onsets, offsets, strict=True)]
            style = {"color": colour, "edgecolor": edge, "linewidth": 0.4, "label": name}
            axes.barh(pitches, lengths, height, onsets, **style)  # type: ignore[arg-type]
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    axes.set(xlabel="seconds", ylabel="MIDI pitch", xlim=(0, None))
    return figure


def phones_figure(reference: Sequence[PlayedNote], prediction: Sequence[PlayedNote]) -> Figure:
    """Draw each phone as a named box. Neighbours are staggered, so that short ones can be read."""
    lines = [("reference", reference, "#b5cdf5"), ("prediction", prediction, "#f7c1b3")]
    lines = lines[: 1 + bool(prediction)]
    figure = Figure(figsize=(11, 0.6 + 0.7 * len(lines)), layout="constrained")
    axes = figure.subplots()
    for line, (_, phones, colour) in enumerate(lines):
        for place, (onset, offset, number, _) in enumerate(phones):
            height, start = line + (0.2 if place % 2 else -0.2), max(0, onset)
            axes.barh(height, offset - start, 0.4, start, color=colour)
            axes.text((start + offset) / 2, height, PHONES[number], ha="center", va="center")
    axes.set_yticks(range(len(lines)), [name for name, *_ in lines])
    axes.set(xlabel="seconds", xlim=(0, None), ylim=(len(lines) - 0.5, -0.5))
    return figure


def roll_values(label: str, prediction: dict[str, object] | None) -> dict[str, str]:
    """Return what ``roll.html`` shows. A system that gives no times has its symbols listed."""
    text = str(prediction["prediction"]) if prediction else ""
    has_times = "." in text  # Only times have decimals.
    draw, symbols = (phones_figure, "phones") if is_speech(label) else (roll_figure, "pitches")
    figure = draw(label_to_notes(label), label_to_notes(text) if has_times else [])
    return {"picture": figure_uri(figure), "symbols": symbols, "untimed": "" if has_times else text}
