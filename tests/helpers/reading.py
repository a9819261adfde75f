"""Short ways to clean a file, and to state what its score must hold."""

from dataclasses import replace
from pathlib import Path

from kernscribe.cleaning.files import clean_converted
from kernscribe.cleaning.options import KEEP_ALL
from kernscribe.io.kern.tokens import event_to_kern
from kernscribe.io.score_files import identify

FAULTS = Path(__file__).parents[1] / "fixtures/faults"


def clean_text(text, suffix, **options):
    """Clean the only score in some MusicXML or ABC, keeping everything but for `options`."""
    [converted] = identify(text.encode(), suffix, "text").convert()
    return clean_converted(converted, replace(KEEP_ALL, **options), source="text")


def voices(score):
    """Return each voice as text, lowest first, with " / " between bars and " & " between layers."""
    return [
        " / ".join(
            " & ".join(
                " ".join(event_to_kern(e).replace(" ", "+") for e in layer) for layer in voice
            )
            for voice in bars
        )
        for bars in zip(*(bar.voices for bar in score.bars), strict=True)
    ]


def reasons(cleaned):
    return sorted({finding.reason for finding in cleaned.findings})
