"""Scores of a sequence of tokens, as in Olshausen and Kastrati (2026). The reference comes first.

``token_f1`` takes each sequence as a bag, in no order. ``ter`` is the edit distance over the
reference's length.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from rapidfuzz.distance import Levenshtein

from kernscribe.metrics.ratios import Ratios, f1


def score_tokens(reference: Sequence[int], estimate: Sequence[int]) -> Ratios:
    shared = (Counter(reference) & Counter(estimate)).total()
    return {
        "token_f1": f1(shared, len(reference), len(estimate)),
        "ter": (Levenshtein.distance(reference, estimate), len(reference)),
        "length_ratio": (len(estimate), len(reference)),
    }


def aligned_tokens(
    reference: Sequence[int], estimate: Sequence[int]
) -> list[tuple[int | None, int | None]]:
    """Pair the tokens by the fewest edits. A missed or an extra token is paired with None."""
    pairs: list[tuple[int | None, int | None]] = []
    for edit in Levenshtein.opcodes(reference, estimate):
        ours, theirs = (
            reference[edit.src_start : edit.src_end],
            estimate[edit.dest_start : edit.dest_end],
        )
        pairs += zip_longest(ours, theirs)
    return pairs
