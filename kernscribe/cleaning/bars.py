"""Make every voice of a bar last as long as the bar, or report the bar as lost."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from math import lcm

from kernscribe.durations import Quarters, ticks_to_quarters, written_values
from kernscribe.io.kern.draft import DraftBar, Entry, Finding, LayerId
from kernscribe.score import ZERO, Bar, rests, tied_events

MAX_GRID = 1_000_000
"""The most parts into which the tuplets of one bar may divide a quarter note."""
MAX_BAR_QUARTERS = 1_000_000
"""The length of the longest bar, in quarter notes."""

Layers = dict[LayerId, list[Entry]]


@dataclass(frozen=True)
class Located:
    """A bar with the line of each event, indexed like ``bar.voices``, for later findings."""

    bar: Bar
    lines: tuple[tuple[tuple[int, ...], ...], ...]


class _UnmendableError(Exception):
    """A bar that cannot be repaired. The arguments are a finding's line, reason and detail."""


def mend_bar(
    draft: DraftBar, following: DraftBar | None, voice_count: int, findings: list[Finding]
) -> Located | None:
    """Return `draft` as a full bar, or None if it is lost.

    A note that sounds on past the barline is split there, and the remainder is moved to
    `following`. Each repair or loss is appended to `findings`.
    """
    mender = _Mender(draft, following)
    try:
        layers = mender.mend()
    except _UnmendableError as error:
        findings.append(Finding(error.args[0], draft.number or 0, "loss", *error.args[1:]))
        return None
    findings += mender.findings
    voices: list[list[list[Entry]]] = [[] for _ in range(voice_count)]
    for (voice, layer), entries in sorted(layers.items()):
        if not layer or any(entry.event.notes for entry in entries):
            voices[voice].append(entries)
    voices = [voice or [[Entry(draft.line, r) for r in rests(mender.length)]] for voice in voices]
    onsets = _onsets_by_line(layers) if draft.markings else {}
    markings = [m._replace(offset=onsets.get(line, ZERO)) for line, m in draft.markings]
    bar = Bar(
        tuple(tuple(tuple(e.event for e in layer) for layer in voice) for voice in voices),
        draft.meter,
        draft.key,
        tuple(markings),
        draft.number or 0,
        draft.after_gap,
    )
    return Located(bar, tuple(tuple(tuple(e.line for e in ly) for ly in v) for v in voices))


def _total(entries: list[Entry]) -> Quarters:
    ratios = [entry.event.duration.as_integer_ratio() for entry in entries]
    grid = lcm(*{denominator for _, denominator in ratios})
    return ticks_to_quarters(sum(n * grid // d for n, d in ratios), grid)


def _is_silent(entries: list[Entry]) -> bool:
    return not any(entry.event.notes for entry in entries)


def _onsets_by_line(layers: Layers) -> dict[int, Quarters]:
    """Return the onset of each line, which is when all of its layers have ended their events."""
    rows: defaultdict[int, list[tuple[LayerId, Quarters]]] = defaultdict(list)
    for name, entries in layers.items():
        for line, event in entries:
            rows[line].append((name, event.duration))
    free = dict.fromkeys(layers, ZERO)
    onsets, now, must_advance = {}, ZERO, False
    for line in sorted(rows):
        onset = max(now, *(free[name] for name, _ in rows[line]))
        if must_advance and onset == now:
            onset = min(time for time in free.values() if time > now)
        onsets[line] = now = onset
        for name, duration in rows[line]:
            free[name] = max(free[name], now) + duration
        must_advance = all(duration for _, duration in rows[line])
    return onsets


class _Mender:
    def __init__(self, draft: DraftBar, following: DraftBar | None) -> None:
        self.draft = draft
        self.following = following
        self.layers = {name: list(entries) for name, entries in draft.layers.items()}
        self.findings: list[Finding] = []
        self.length = ZERO

    def mend(self) -> Layers:
        draft = self.draft
        if draft.fault:
            raise _UnmendableError(*draft.fault)
        grid = 1
        for denominator in {e.event.duration.denominator for v in self.layers.values() for e in v}:
            grid = lcm(grid, denominator)
            if grid > MAX_GRID:
                detail = f"its tuplets divide a quarter into more than {MAX_GRID:,} parts"
                raise _UnmendableError(draft.line, "bad_rhythm", detail)
        totals = {name: _total(entries) for name, entries in self.layers.items()}
        self.length = self._agreed_length(totals)
        if not 0 < self.length <= MAX_BAR_QUARTERS:
            detail = f"it must last more than 0 and at most {MAX_BAR_QUARTERS:,} quarters"
            raise _UnmendableError(draft.line, "bad_rhythm", detail)
        wrong = {name: total for name, total in totals.items() if total != self.length}
        for name, total in wrong.items():
            if total > self.length:
                self._shorten(name, total)
        short = [name for name, total in wrong.items() if total < self.length]
        onsets = _onsets_by_line(self.layers) if short else {}
        for name in short:
            self._pad(name, onsets, totals[name])
        return self.layers

    def _report(self, line: int, name: LayerId, reason: str, detail: str) -> None:
        number = self.draft.number or 0
        self.findings.append(
            Finding(line, number, "repair", reason, f"voice {name[0] + 1} {detail}")
        )

    def _hangs_over(self, name: LayerId) -> bool:
        """Whether a layer opens the next bar with a null token, so that its last event goes on."""
        following = self.following
        if following is None or name not in following.layers:
            return False
        entries = following.layers[name]
        starts = [e.line for v in following.layers.values() for e in v[:1] if e.event.duration]
        return not entries or any(start < entries[0].line for start in starts)

    def _agreed_length(self, totals: dict[LayerId, Quarters]) -> Quarters:
        """Return the length of the bar, by a vote among its layers.

        The meter's length wins if some voice has it, unless more voices agree on a longer one.
        """
        expected = self.draft.meter.length if self.draft.meter else ZERO
        first, *others = totals.values() or [ZERO]
        if first == expected and all(total == first for total in others):
            return first
        if expected and all(_is_whole_rest(entries) for entries in self.layers.values()):
            return expected
        voters = [name for name, total in totals.items() if total]
        for narrower in (
            lambda name: not name[1],
            lambda name: not self._hangs_over(name),
            lambda name: not _is_silent(self.layers[name]) or totals[name] == expected,
        ):
            voters = list(filter(narrower, voters)) or voters
        votes = Counter(totals[name] for name in voters)
        if not votes:
            return ZERO
        if expected in votes and all(
            n <= votes[expected] for t, n in votes.items() if t > expected
        ):
            return expected
        longest = max(votes)
        if expected > longest:
            return longest
        return max(votes, key=lambda total: (votes[total], total))

    def _shorten(self, name: LayerId, total: Quarters) -> None:
        entries, excess = self.layers[name], total - self.length
        line, last = entries[-1]
        if self.following and last.duration > excess and self._hangs_over(name):
            inside, outside = written_values(last.duration - excess), written_values(excess)
            pieces = tied_events(last, inside + outside)
            entries[-1:] = [Entry(line, event) for event in pieces[: len(inside)]]
            carried = [Entry(self.following.line, event) for event in pieces[len(inside) :]]
            self.following.layers[name][:0] = carried
            self._report(line, name, "crosses_barline", "was split at the barline that it crosses")
            return
        removed, fermata = ZERO, False
        while removed < excess and not entries[-1].event.notes:
            line, rest = entries.pop()
            removed, fermata = removed + rest.duration, fermata or rest.fermata
        if removed < excess:
            detail = f"voice {name[0] + 1} lasts {total} quarters in a bar of {self.length}"
            raise _UnmendableError(self.draft.line, "voice_too_long", detail)
        entries += [Entry(line, r._replace(fermata=fermata)) for r in rests(removed - excess)]
        self._report(line, name, "rest_too_long", f"had {excess} quarters of rest too many")

    def _pad(self, name: LayerId, onsets: dict[int, Quarters], total: Quarters) -> None:
        """Add rests where the other voices' lines show them to be missing, or else at the end."""
        entries = self.layers[name]
        placed, end = [], ZERO
        for line, event in entries:
            if onsets[line] > end:
                placed += [Entry(line, rest) for rest in rests(onsets[line] - end)]
            placed.append(Entry(line, event))
            end = max(end, onsets[line]) + event.duration
        if end > self.length:
            if name[1]:
                detail = f"a split spine of voice {name[0] + 1} runs past the barline"
                raise _UnmendableError(self.draft.line, "voice_too_long", detail)
            placed, end = entries, total
        line = entries[-1].line if entries else self.draft.line
        self.layers[name] = placed + [Entry(line, rest) for rest in rests(self.length - end)]
        if not name[1]:  # A split spine may well last for only part of a bar.
            missing = self.length - total
            self._report(
                line, name, "voice_too_short", f"was padded with {missing} quarters of rest"
            )


def _is_whole_rest(entries: list[Entry]) -> bool:
    """Whether a layer is one whole rest, which stands for a silent bar in any meter."""
    return len(entries) == 1 and _is_silent(entries) and entries[0].event.duration == 4
