"""A piano roll of a segment's notes, with a prediction over them."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from kernscribe.performance import PlayedNote, label_to_notes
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


def roll_values(label: str, prediction: dict[str, object] | None) -> dict[str, str]:
    """Return what ``roll.html`` shows. A system that gives no times has its pitches listed."""
    text = str(prediction["prediction"]) if prediction else ""
    has_times = bool(prediction and prediction["note_f1"] is not None)
    figure = roll_figure(label_to_notes(label), label_to_notes(text) if has_times else [])
    return {"picture": figure_uri(figure), "pitches": "" if has_times else text}
