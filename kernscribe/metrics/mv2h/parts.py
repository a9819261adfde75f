"""The five parts of MV2H, for two pieces on one time line."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple, TypeVar

from kernscribe.metrics.mv2h.piece import Note, Piece, Span

T = TypeVar("T")


class Tolerances(NamedTuple):
    """How far an onset, a duration and the ends of a bar or beat may be out, in milliseconds."""

    onset: int = 50
    duration: int = 100
    grouping: int = 50


class Mv2h(NamedTuple):
    """The five parts of MV2H, each from 0 to 1. Their `mean` is the metric itself."""

    multi_pitch: float
    voice: float
    meter: float
    value: float
    harmony: float

    @property
    def mean(self) -> float:
        return sum(self) / len(self)

    @property
    def without_harmony(self) -> float:
        """The mean of the other four parts, which the audio-to-score task of MIREX 2026 reports."""
        return (sum(self) - self.harmony) / (len(self) - 1)


def mv2h_aligned(reference: Piece, estimate: Piece, tolerances: Tolerances | None = None) -> Mv2h:
    """Return MV2H. A part is 1 where neither piece has anything for it to judge."""
    tolerances = tolerances or Tolerances()
    pairs = _matched_notes(reference.notes, estimate.notes, tolerances.onset)
    voice, value = _voice_and_value(reference.notes, estimate.notes, pairs, tolerances)
    if not pairs:
        voice = value = float(not reference.notes and not estimate.notes)
    groupings = _matched_spans(reference.groupings, estimate.groupings, tolerances.grouping)
    harmony = []
    if reference.keys:
        harmony.append(_agreement(reference.keys, estimate.keys, reference.end, _key_score))
    if reference.chords:
        harmony.append(_agreement(reference.chords, estimate.chords, reference.end, str.__eq__))
    return Mv2h(
        _f1(len(pairs), len(reference.notes) + len(estimate.notes)),
        voice,
        _f1(groupings, len(reference.groupings) + len(estimate.groupings)),
        value,
        sum(harmony) / len(harmony) if harmony else float(not estimate.keys + estimate.chords),
    )


def _f1(matches: float, total: float) -> float:
    return 2 * matches / total if total else 1.0


def _matched_notes(reference: list[Note], estimate: list[Note], tolerance: int) -> dict[int, int]:
    """Pair each estimated note with the first free reference note of its pitch and time."""
    by_pitch: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for index, note in sorted(enumerate(reference), key=lambda pair: pair[1].onset):
        by_pitch[note.pitch].append((note.onset, index))
    pairs = {}
    for index, note in enumerate(estimate):
        free = by_pitch[note.pitch]
        first = bisect_left(free, (note.onset - tolerance, 0))
        if first < len(free) and free[first][0] <= note.onset + tolerance:
            pairs[index] = free.pop(first)[1]
    return pairs


def _successors(notes: list[Note], indices: Iterable[int]) -> dict[int, list[int]]:
    """Map each of `indices` to those that start next in the same voice, once it has ended."""
    starting: defaultdict[int, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in indices:
        starting[notes[index].voice][notes[index].start].append(index)
    successors = {}
    for voice in starting.values():
        times = sorted(voice)
        for index in (index for group in voice.values() for index in group):
            following = bisect_left(times, notes[index].stop)
            successors[index] = voice[times[following]] if following < len(times) else []
    return successors


def _voice_and_value(
    reference: list[Note], estimate: list[Note], pairs: dict[int, int], tolerances: Tolerances
) -> tuple[float, float]:
    """Score the links between matched notes, and the values of those that are rightly linked."""
    written = _successors(reference, range(len(reference)))
    expected, found = _successors(reference, pairs.values()), _successors(estimate, pairs)
    chords = Counter((estimate[i].voice, estimate[i].start, estimate[i].stop) for i in pairs)
    right = total = 0.0
    values = []
    for index, match in pairs.items():
        note, ours = estimate[index], [estimate[i] for i in found[index]]
        theirs = [reference[i] for i in expected[match]]
        if links := len(ours) + len(theirs):  # Each chord's links weigh 1 in all.
            weight = 2 / (links * chords[note.voice, note.start, note.stop])
            right += weight * len(_matched_notes(theirs, ours, tolerances.onset))
            total += weight * links
        theirs = [reference[i] for i in written[match]]
        if not ours + theirs or _matched_notes(theirs, ours, tolerances.onset):
            length = reference[match].stop - reference[match].start
            error = abs(note.stop - note.start - length)
            values.append(
                1.0 if error < tolerances.duration else max(0, 1 - error / max(1, length))
            )
    return min(1.0, _f1(right, total)), sum(values) / len(values) if values else 0.0


def _matched_spans(reference: list[Span], estimate: list[Span], tolerance: int) -> int:
    free = sorted(reference)
    for start, stop in estimate:
        near = range(
            bisect_left(free, (start - tolerance,)), bisect_left(free, (start + tolerance + 1,))
        )
        errors = {
            i: abs(free[i][0] - start) + abs(free[i][1] - stop)
            for i in near
            if abs(free[i][1] - stop) <= tolerance
        }
        if errors:
            del free[min(errors, key=errors.__getitem__)]
    return len(reference) - len(free)


def _key_score(reference: tuple[int, bool], estimate: tuple[int, bool]) -> float:
    """As in MIREX: a fifth away earns 0.5, the relative key 0.3, and the parallel key 0.2."""
    interval = (estimate[0] - reference[0]) % 12
    if reference[1] == estimate[1]:
        return {0: 1.0, 5: 0.5, 7: 0.5}.get(interval, 0.0)
    return {0: 0.2, 9 if reference[1] else 3: 0.3}.get(interval, 0.0)


def _agreement(
    reference: list[tuple[int, T]],
    estimate: list[tuple[int, T]],
    end: int,
    score: Callable[[T, T], float],
) -> float:
    """Return the mean score over time of two sequences of changes, from the reference's first."""
    start = reference[0][0]
    times = [[time for time, _ in changes] for changes in (reference, estimate)]
    cuts = sorted(
        {start, max(end, start + 1), *(t for t in times[0] + times[1] if start < t < end)}
    )
    total = 0.0
    for left, right in pairwise(cuts):
        ours, theirs = (bisect_right(changes, left) - 1 for changes in times)
        if theirs >= 0:
            total += (right - left) * score(reference[ours][1], estimate[theirs][1])
    return total / (cuts[-1] - start)
