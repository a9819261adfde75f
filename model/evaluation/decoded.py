"""Decode the output of a system of timed notes, and score its notes, its tokens, or both."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from kernscribe.metrics.notes import match_notes, score_notes, score_parts
from kernscribe.metrics.ratios import Ratios
from kernscribe.metrics.tokens import score_tokens
from kernscribe.performance import PlayedNote, label_to_notes, label_to_parts
from kernscribe.phones import fold
from kernscribe.tokenisers import LogProbs
from kernscribe.tokenisers.notes.base import Decoded, NoteTokeniser, Run


class NoteComparison(NamedTuple):
    """A reference in the forms that the estimate has, and their scores.

    `matches` holds the indices of the notes that agree in pitch and onset, the reference's first.
    In speech, the tokens are the phones, folded into the classes that are scored.
    """

    reference: Decoded
    estimate: Decoded
    scores: Ratios
    matches: list[tuple[int, int]]


def decode_and_score(
    tokeniser: NoteTokeniser,
    outputs: LogProbs,
    label: str,
    frame_rate: float,
    options: Any,
    run: Run,
) -> NoteComparison:
    """Compare one sample's output with its `label`. The rest are `decode`'s arguments."""
    estimate, notes = tokeniser.decode(outputs, frame_rate, options, run), label_to_notes(label)
    if tokeniser.is_speech:
        return _compare_phones(tokeniser, notes, estimate)
    reference, matches = Decoded(), []
    scores: Ratios = {}
    if estimate.notes is not None:
        reference = reference._replace(notes=list(notes))
        matches = match_notes(notes, estimate.notes, offset_ratio=None)
        scores |= score_notes(notes, estimate.notes, matches)
    if estimate.parts is not None:
        scores |= score_parts(label_to_parts(label), estimate.parts)
    if estimate.tokens is not None:
        tokens = tokeniser.targets(notes, len(outputs), frame_rate)[:, 0].tolist()
        reference = reference._replace(tokens=tokens)
        scores |= score_tokens(tokens, estimate.tokens)
    return NoteComparison(reference, estimate, scores, matches)


def _compare_phones(
    tokeniser: NoteTokeniser, phones: Sequence[PlayedNote], estimate: Decoded
) -> NoteComparison:
    """Give the phone error rate, ``per``. Times count only in that they order the phones."""
    true = fold(phone.midi for phone in phones)
    if estimate.notes is not None:
        heard = fold(phone.midi for phone in estimate.notes)
    else:
        heard = fold(tokeniser.describe(token)[1] or 0 for token in estimate.tokens or ())
    scores = {"per": score_tokens(true, heard)["ter"]}
    return NoteComparison(Decoded(list(phones), true), estimate._replace(tokens=heard), scores, [])
