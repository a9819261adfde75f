"""Sort the word errors into kinds. Each edit has exactly one, so the kinds add up to the WER.

A word that is wrong in several ways takes the first of these that fits:

- ``barline``: a barline is missing, extra or misplaced.
- ``missing``, ``extra``: a word that only one side has, or an event against a null token.
- ``voice``: the right pitch is in the estimate's row, but in another voice.
- ``pitch``: another pitch, or a note against a rest.
- ``duration``, ``spelling``, ``tie``, ``fermata``: the pitch is right, and this is not.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from typing import NamedTuple

from kernscribe.io.kern.labels import BARLINE, NULL
from kernscribe.io.kern.tokens import TokenError, kern_to_event
from kernscribe.metrics.rates import align
from kernscribe.score import Event

KINDS = ("pitch", "spelling", "duration", "voice", "tie", "barline", "fermata", "missing", "extra")


class Edit(NamedTuple):
    """An error, and the index of its word in each label; None where that label has none."""

    kind: str
    reference: int | None
    estimate: int | None


def find_edits(reference: str, estimate: str) -> list[Edit]:
    ours, theirs = reference.split(), estimate.split()
    edits = list(_edits(ours, theirs, estimate))
    # Two neighbouring voices that swap may be aligned as one word lost and the same word added.
    for index, pair in enumerate(pairwise(edits[:])):
        lost = [edit.reference for edit in pair if edit.estimate is None]
        added = [edit.estimate for edit in pair if edit.reference is None]
        if len(lost) == len(added) == 1 and lost[0] is not None and added[0] is not None:
            i, j = lost[0], added[0]
            swapped = (
                (ours[i - 1 : i + 1], theirs[j : j + 2]),
                (ours[i : i + 2], theirs[j - 1 : j + 1]),
            )
            if _event(ours[i]) and any(len(a) == 2 and a == b[::-1] for a, b in swapped):
                edits[index : index + 2] = [edit._replace(kind="voice") for edit in pair]
    return edits


def _edits(ours: list[str], theirs: list[str], estimate: str) -> Iterator[Edit]:
    rows = [row for line in estimate.split("\n") for row in [line.split()] * len(line.split())]
    for chunk in align(ours, theirs).alignments[0]:
        if chunk.type != "equal":
            left = range(chunk.ref_start_idx, chunk.ref_end_idx)
            for i, j in zip_longest(left, range(chunk.hyp_start_idx, chunk.hyp_end_idx)):
                words = ("" if i is None else ours[i], "" if j is None else theirs[j])
                yield Edit(_kind(*words, [] if j is None else rows[j]), i, j)


def count_kinds(reference: str, estimate: str) -> dict[str, int]:
    counts = Counter(edit.kind for edit in find_edits(reference, estimate))
    return {kind: counts[kind] for kind in KINDS}


def _event(word: str) -> Event | None:
    try:
        return kern_to_event(word)
    except TokenError:
        return None


def _midis(event: Event | None) -> list[int]:
    return [note.pitch.midi for note in event.notes] if event else []


def _kind(expected: str, found: str, row: list[str]) -> str:
    if BARLINE in (expected, found):
        return "barline"
    if not found or (found == NULL and expected):
        return "missing"
    ours, theirs = _event(expected), _event(found)
    if ours is None:
        return "extra"
    if theirs is None or _midis(ours) != _midis(theirs):
        elsewhere = ours.notes and any(_midis(_event(word)) == _midis(ours) for word in row)
        return "voice" if elsewhere else "pitch"
    if ours.duration != theirs.duration:
        return "duration"
    if [note.pitch for note in ours.notes] != [note.pitch for note in theirs.notes]:
        return "spelling"
    return "tie" if ours.notes != theirs.notes or ours.fermata == theirs.fermata else "fermata"
