"""Move a score by a number of semitones, into the keys that are easiest to read."""

from dataclasses import replace

from kernscribe.errors import KernscribeError
from kernscribe.pitch import Interval
from kernscribe.score import Bar, Event, Score

MAX_SEMITONES = 36
"""A score can be transposed by at most this many semitones, up or down."""
_MOST_SHARPS = 7
"""A key signature has at most this many sharps or flats."""
_WRITABLE = range(12, 128)
"""The MIDI pitches that every format can hold, from C0 to G9."""


def check_semitones(semitones: int) -> None:
    """Refuse a transposition that cannot be made."""
    if semitones not in range(-MAX_SEMITONES, MAX_SEMITONES + 1):
        raise KernscribeError(
            f"a transposition must be a whole number of semitones from -{MAX_SEMITONES} "
            f"to {MAX_SEMITONES}, not {semitones}"
        )


def simplest_interval(semitones: int, sharps: list[int]) -> Interval:
    """Return the spelling of a move that leaves key signatures with the fewest accidentals."""
    if not semitones % 12:
        return Interval(semitones, 0)
    choices = range(7 * semitones % 12 - 24, 24, 12)
    return Interval(semitones, min(choices, key=lambda f: sum(abs(each + f) for each in sharps)))


def transpose_score(score: Score, semitones: int) -> Score:
    """Return the score moved up by so many semitones, or down if they are negative.

    Raises:
        KernscribeError: A note would leave the range that can be written.
    """
    if not semitones:
        return score
    pitches = {note.pitch.midi for bar in score.bars for e in bar.events() for note in e.notes}
    pitches |= {note.midi for notes in (score.played, score.ornament_notes) for note in notes}
    if any(midi + semitones not in _WRITABLE for midi in pitches):
        raise KernscribeError(
            f"a transposition by {semitones} semitones takes notes outside C0 to G9"
        )
    moved = score.transposed(simplest_interval(semitones, [bar.key.sharps for bar in score.bars]))
    return replace(moved, bars=tuple(map(_readable, moved.bars)))


def _readable(bar: Bar) -> Bar:
    """Respell a bar whose key has no signature, and any note that needs a triple accidental."""
    sharps = bar.key.sharps
    twin = Interval(0, (12 if sharps < 0 else -12) * (abs(sharps) > _MOST_SHARPS))

    def respelt(event: Event) -> Event:
        notes = (n._replace(pitch=n.pitch.transposed(twin).simplified()) for n in event.notes)
        return event._replace(notes=tuple(notes))

    return replace(bar.map_events(respelt), key=bar.key.transposed(twin))
