"""Score what a system of timed notes decoded: its notes, its tokens, or both."""

from collections.abc import Sequence

from kernscribe.metrics.notes import score_notes
from kernscribe.metrics.ratios import Ratios
from kernscribe.metrics.tokens import score_tokens
from kernscribe.performance import PlayedNote
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser


def as_decoded(
    tokeniser: NoteTokeniser, notes: Sequence[PlayedNote], like: Decoded, frames: int, rate: float
) -> Decoded:
    """Return a reference in the forms that `like` has."""
    tokens = None if like.tokens is None else tokeniser.targets(notes, frames, rate)[:, 0].tolist()
    return Decoded(None if like.notes is None else list(notes), tokens)


def score_decoded(reference: Decoded, estimate: Decoded) -> Ratios:
    ratios: Ratios = {}
    if reference.notes is not None and estimate.notes is not None:
        ratios |= score_notes(reference.notes, estimate.notes)
    if reference.tokens is not None and estimate.tokens is not None:
        ratios |= score_tokens(reference.tokens, estimate.tokens)
    return ratios
