"""Find the trills, mordents, turns, grace notes and arpeggios of a performance.

This is done in seconds, before the rhythm is estimated, so that the search for the beat sees only
the main notes. An ornament is told from measured notes by its shape, and by being quick both in
itself and beside the music around it.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from kernscribe.instruments import Instrument
from kernscribe.io.kern.tokens import ARPEGGIO
from kernscribe.notation.rhythm.chords import GAP
from kernscribe.performance import PlayedNote


class _Speed(NamedTuple):
    """How quick an ornament's notes are.

    They follow within `always` seconds. They may take up to `at_most` seconds if that is no more
    than `share` of the usual time between the onsets around them.
    """

    always: float
    at_most: float
    share: float

    def admits(self, gap: float, usual: float) -> bool:
        return gap <= max(self.always, min(self.at_most, self.share * usual))


_TRILL = _Speed(0.08, 0.135, 0.75)
_MORDENT = _Speed(0.05, 0.11, 0.55)
_TURN = _Speed(0.075, 0.11, 0.55)
_GRACE = _Speed(0.045, 0.11, 0.4)
_GRACE_GROUP = _Speed(0.04, 0.09, 0.3)
_ROLL = _Speed(0.03, 0.09, 0.3)
_TOGETHER = 0.025
"""Notes that start within this many seconds were struck together."""
_LONGEST_STEP = 0.17
"""No note of an ornament comes more than this many seconds after the one before."""
_WIDEST_GRACE = 4
"""A grace note lies at most this many semitones from the note that follows it."""
_SHORTEST_TRILL = 5
"""A trill that does not come to rest on its main note has at least this many notes."""
_TRILL_BREAK = 0.25
"""A trill goes on through a gap of this many seconds, in which a note failed to sound."""
_MAIN_NOTE = 1.8
"""The note on which a short ornament ends lasts this many times as long as the quick ones."""
_SHORTEST_MAIN = 0.1
"""The note after a grace note is held for more than this many seconds."""
_SOFTER_MAIN = 12
"""Its velocity is at most this much lower than the grace note's."""
_ROLL_BEAT = 0.3
"""A rolled chord's beat is taken to come this share of the way from its first note to its last."""
_AUDIBLE_ROLL = 0.075
"""A chord on a keyboard gets an arpeggio's sign if it is spread over this many seconds."""
_AUDIBLE_STRUM = 0.16
"""The same for other instruments, on which every chord is spread a little."""
_CONTEXT = 12
"""The usual time between onsets is measured over this many of them on each side."""


class Ornament(NamedTuple):
    """What is written at a main note, and all the notes that were played for it."""

    signs: str
    graces: tuple[int, ...]
    played: tuple[PlayedNote, ...]


class MainNote(NamedTuple):
    """A note to write. `source` is its index among the notes that were played."""

    note: PlayedNote
    source: int
    ornament: Ornament | None = None


def plain_notes(notes: Sequence[PlayedNote]) -> list[MainNote]:
    """Return every note as a main note, in order of onset."""
    return sorted(MainNote(note, source) for source, note in enumerate(notes))


def find_ornaments(notes: Sequence[PlayedNote], instrument: Instrument) -> list[MainNote]:
    """Return the main notes in order of onset. Each note played is one, or is in one's ornament."""
    plain = plain_notes(notes)
    runs, context = _runs(plain), _Context(plain)
    short = [run for run in runs if len(run) <= _SHORTEST_TRILL]
    found = [m for run in runs if len(run) > _SHORTEST_TRILL for m in _with_trills(run, context)]
    # A long trill is no measure of how quick the music is, so the short ornaments come second.
    context = _Context(_in_order([*found, *(main for run in short for main in run)]))
    for run in short:
        ornament = _short_ornament(run, context) if len(run) > 1 else None
        found += [ornament] if ornament else _with_trills(run, context)
    found = _join_trills(_in_order(found))
    if instrument.polyphony > 2:
        spread = _AUDIBLE_ROLL if instrument.family == "keyboard" else _AUDIBLE_STRUM
        found = _in_order(_line_up_rolls(found, context, spread))
    return found


def _in_order(notes: Iterable[MainNote]) -> list[MainNote]:
    return sorted(notes, key=lambda main: main[:2])


class _Context:
    """The music around an ornament."""

    def __init__(self, notes: list[MainNote]) -> None:
        self._notes = [main.note for main in notes]
        self._onsets = [note.onset for note in self._notes]
        self._chords = self._onsets[:1] + [
            b for a, b in pairwise(self._onsets) if b - a > _TOGETHER
        ]

    def usual_gap(self, start: float, stop: float) -> float:
        """Return the median seconds between the onsets before `start` and after `stop`."""
        first, last = (bisect_left(self._chords, t - _TOGETHER) for t in (start, stop))
        sides = (
            self._chords[max(0, first - _CONTEXT) : first + 1],
            self._chords[last : last + _CONTEXT],
        )
        return median([b - a for side in sides for a, b in pairwise(side)] or [1.0])

    def wait(self, note: PlayedNote) -> float:
        """Return the seconds from a note to the next one within a fifth of it, up to 1."""
        first, last = (bisect_left(self._onsets, note.onset + t) for t in (_TOGETHER, 1))
        near = (n.onset for n in self._notes[first:last] if abs(n.midi - note.midi) <= 7)
        return next(near, note.onset + 1) - note.onset


def _runs(notes: list[MainNote]) -> list[list[MainNote]]:
    """Chain the notes that follow each other quickly by small intervals. Most stay alone."""
    runs: list[list[MainNote]] = []
    active: list[list[MainNote]] = []
    for main in notes:
        onset, _, midi, _ = main.note
        active = [run for run in active if onset - run[-1].note.onset <= _LONGEST_STEP]
        near = [
            run
            for run in active
            if 0 < abs(midi - run[-1].note.midi) <= _WIDEST_GRACE
            and onset - run[-1].note.onset > _TOGETHER
        ]
        if near:
            min(near, key=lambda run: abs(midi - run[-1].note.midi)).append(main)
        else:
            runs.append([main])
            active.append(runs[-1])
    return runs


def _with_trills(run: list[MainNote], context: _Context) -> Iterator[MainNote]:
    """Yield the main notes of a run, in which each trill is one. Its ending is grace notes."""
    start = 0
    while start < len(run):
        stop = _trill_end(run, start, context)
        if stop is None:
            yield run[start]
            start += 1
            continue
        main = min(run[start : start + 2], key=lambda each: each.note.midi)
        step = abs(run[start].note.midi - run[start + 1].note.midi)
        yield _merged(run[start:stop], main, "tT"[step - 1])
        ending = [each.note.midi - main.note.midi for each in run[stop : stop + 3]]
        if len(ending) == 3 and ending[0] in (-1, -2) and not ending[1]:
            yield _with_graces(run[stop : stop + 3])
            stop += 3
        start = stop


def _trill_end(run: list[MainNote], start: int, context: _Context) -> int | None:
    """Return the index after the trill that starts at `start`, if one does."""
    if len(run) - start < _SHORTEST_TRILL:
        return None
    pair, stop = (run[start].note.midi, run[start + 1].note.midi), start + 2
    while stop < len(run) and run[stop].note.midi == pair[(stop - start) % 2]:
        stop += 1
    if run[stop - 1].note.midi == max(pair):
        stop -= 1  # A last upper note is the one to which the trill leads.
    if stop - start < _SHORTEST_TRILL or max(pair) - min(pair) > 2:
        return None
    first, last = run[start].note.onset, run[stop - 1].note.onset
    gap = (last - first) / (stop - start - 1)
    return stop if _TRILL.admits(gap, context.usual_gap(first, last)) else None


def _join_trills(notes: list[MainNote]) -> list[MainNote]:
    """Mend the trills that a missed note broke, or that start with a longer note."""
    joined: list[MainNote | None] = []
    strokes: dict[int, list[int]] = {}
    for main in notes:
        if main.ornament and main.ornament.signs in ("t", "T"):
            pitches = {note.midi for note in main.ornament.played}
            earlier = sorted(
                (n for midi in pitches for n in strokes.get(midi, ())[-6:]), reverse=True
            )
            run, taken = [main], []
            for index in earlier:
                before = joined[index]
                if not before or not pitches >= {note.midi for note in _played(before)}:
                    break
                if _played(run[0])[0].onset - _played(before)[-1].onset > _TRILL_BREAK:
                    break
                run.insert(0, before)
                taken.append(index)
                if before.ornament:
                    break
            if not run[0].ornament:  # No trill came before, so only a first note can belong.
                keep = int(len(run) == 2 and run[0].note.midi == main.note.midi)
                run, taken = run[-1 - keep :], taken[:keep]
            for index in taken:
                joined[index] = None
            main = _merged(run, main, main.ornament.signs)
        strokes.setdefault(main.note.midi, []).append(len(joined))
        joined.append(main)
    return _in_order(filter(None, joined))


def _played(main: MainNote) -> tuple[PlayedNote, ...]:
    return main.ornament.played if main.ornament else (main.note,)


def _short_ornament(run: list[MainNote], context: _Context) -> MainNote | None:
    """Return the main note of a run that is a mordent, a turn, a short trill or grace notes."""
    first, last = run[0].note, run[-1].note
    gap = (last.onset - first.onset) / (len(run) - 1)
    if gap > _TRILL.at_most or context.wait(last) < _MAIN_NOTE * gap:
        return None
    steps = [each.note.midi - last.midi for each in run[:-1]]
    shape = [(step > 0) - (step < 0) for step in steps] if max(map(abs, steps)) <= 2 else []
    usual = context.usual_gap(first.onset, last.onset)
    if shape in ([0, 1], [0, -1]) and _MORDENT.admits(gap, usual):
        return _merged(run, run[-1], {1: "w", 2: "W", -1: "m", -2: "M"}[steps[1]])
    if shape in ([1, 0, 1], [0, 1, 0, 1]) and _TRILL.admits(gap, usual):
        return _merged(run, run[-1], "tT"[steps[-1] - 1])
    if shape[-3:] in ([1, 0, -1], [-1, 0, 1]) and not any(shape[:-3]) and _TURN.admits(gap, usual):
        return _merged(run, run[-1], "S" if shape[-1] < 0 else "$")
    speed = _GRACE if len(run) == 2 else _GRACE_GROUP
    if len(run) <= 4 and _are_graces(run, gap) and speed.admits(gap, usual):
        return _with_graces(run)
    return None


def _are_graces(run: list[MainNote], gap: float) -> bool:
    """Return whether quick notes lead to the last one, and are neither a slip nor a loose chord."""
    *quick, main = (each.note for each in run)
    is_main = main.offset - main.onset > max(_SHORTEST_MAIN, _MAIN_NOTE * gap)
    is_heard = main.velocity >= max(note.velocity for note in quick) - _SOFTER_MAIN
    is_melodic = all(
        abs(a.midi - b.midi) <= 2 or (a.offset < b.onset + gap and gap > GAP)
        for a, b in pairwise([*quick, main])
    )
    is_let_go = quick[0].offset < (main.onset + main.offset) / 2 or gap > 2 * _TOGETHER
    return is_main and is_heard and is_melodic and is_let_go


def _merged(run: list[MainNote], main: MainNote, sign: str) -> MainNote:
    """Return one note with a sign, which lasts as long as the whole run."""
    played = tuple(note for each in run for note in _played(each))
    note = main.note._replace(onset=played[0].onset, offset=played[-1].offset)
    return MainNote(note, main.source, Ornament(sign, (), played))


def _with_graces(run: list[MainNote]) -> MainNote:
    played = tuple(each.note for each in run)
    return run[-1]._replace(ornament=Ornament("", tuple(n.midi for n in played[:-1]), played))


def _line_up_rolls(notes: list[MainNote], context: _Context, spread: float) -> Iterator[MainNote]:
    """Yield the notes with each rolled chord's on one onset. It gets a sign if `spread` so long."""
    start = 0
    for stop in range(1, len(notes) + 1):
        if (
            stop < len(notes)
            and notes[stop].note.onset - notes[stop - 1].note.onset <= _ROLL.at_most
        ):
            continue
        group, start = notes[start:stop], stop
        wait = notes[stop].note.onset - group[-1].note.onset if stop < len(notes) else 1.0
        first, last = group[0].note.onset, group[-1].note.onset
        if last - first < _AUDIBLE_ROLL or not _is_roll(group, wait, context):
            yield from group
            continue
        for note, source, _ in group:
            ornament = Ornament(ARPEGGIO * (last - first >= spread), (), (note,))
            yield MainNote(
                note._replace(onset=first + _ROLL_BEAT * (last - first)), source, ornament
            )


def _is_roll(group: list[MainNote], wait: float, context: _Context) -> bool:
    """Return whether notes in quick succession rise through a chord, and are then held."""
    if not 3 <= len(group) <= 10 or any(main.ornament for main in group):
        return False
    notes = [main.note for main in group]
    first, last = notes[0].onset, notes[-1].onset
    gaps = [b.onset - a.onset for a, b in pairwise(notes)]
    rises = all(b.midi - a.midi >= 2 for a, b in pairwise(notes))
    is_even = sum(gap > _TOGETHER / 2 for gap in gaps) >= 2
    held = sum(note.offset > last for note in notes[:-1]) >= len(gaps) / 2
    gap = (last - first) / len(gaps)
    is_quick = wait > _MAIN_NOTE * gap and _ROLL.admits(gap, context.usual_gap(first, last))
    return rises and is_even and held and is_quick
