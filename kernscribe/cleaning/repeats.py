"""The order in which bars are played, from expansion lists or else from repeat signs."""

from collections import defaultdict

from kernscribe.cleaning.options import Repeats
from kernscribe.errors import ScoreError
from kernscribe.io.kern.draft import Draft, Finding

MAX_BARS = 100_000
"""The most bars that a score may have, once its repeats are unfolded."""
MAX_VOICE_BARS = 2_000_000
"""The limit on the number of bars times the number of voices."""


def playing_order(draft: Draft, repeats: Repeats, findings: list[Finding]) -> list[int]:
    """Return the indices into ``draft.bars`` of the bars to keep, in the order they are played."""
    sections: defaultdict[str, list[int]] = defaultdict(list)
    for index, bar in enumerate(draft.bars):
        sections[bar.section].append(index)
    labels = None if repeats == "written" else _expansion(draft, repeats, sections, findings)
    if labels is not None:
        _check_length(draft, sum(len(sections[label]) for label in labels))
        return [index for label in labels for index in sections[label]]
    _check_length(draft, len(draft.bars))
    if repeats == "written":
        return list(range(len(draft.bars)))
    first_endings = {
        index
        for label, indices in sections.items()
        if label.endswith("1") and f"{label[:-1]}2" in sections
        if draft.bars[indices[-1]].ends_repeat or _is_between_repeats(draft, label)
        for index in indices
    }
    if repeats == "skip":
        return [index for index in range(len(draft.bars)) if index not in first_endings]
    order: list[int] = []
    start = 0
    for index, bar in enumerate(draft.bars):
        start = index if bar.starts_repeat else start
        order.append(index)
        if bar.ends_repeat:
            order += [i for i in range(start, index + 1) if i not in first_endings]
            start = index + 1
    _check_length(draft, len(order))
    return order


def _expansion(
    draft: Draft, repeats: Repeats, sections: dict[str, list[int]], findings: list[Finding]
) -> list[str] | None:
    name = "" if repeats == "play" else "norep"
    if name not in draft.expansions:
        return None
    line, labels = draft.expansions[name]
    if unknown := [label for label in labels if label not in sections]:
        detail = f"ignored an expansion list that names the missing section {unknown[0][:40]!r}"
        findings.append(Finding(line, 0, "repair", "bad_expansion", detail))
        return None
    labels = ["", *labels] if "" in sections and "" not in labels else labels
    # Even a "norep" list may hold a da capo.
    return labels if repeats == "play" else list(dict.fromkeys(labels))


def _is_between_repeats(draft: Draft, label: str) -> bool:
    labels = draft.expansions.get("", (0, []))[1]
    return label in labels[:-1] and labels[labels.index(label) + 1] == label[:-1]


def _check_length(draft: Draft, bars: int) -> None:
    if bars > MAX_BARS or bars * draft.voice_count > MAX_VOICE_BARS:
        limit = f"{MAX_BARS:,} bars, or {MAX_VOICE_BARS:,} over all voices"
        raise ScoreError(draft.source, 0, f"is longer than the limit of {limit}")
