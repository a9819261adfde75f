"""Decide how long each note is written, which is seldom exactly how long it was held."""

from bisect import bisect_left
from collections.abc import Iterator
from enum import Enum, auto
from itertools import pairwise

from kernscribe.notation.barlines import QUARTER, Barlines
from kernscribe.notation.voices.notes import Chord, HeldChord, StaffNote

_LEGATO = 0.5
"""A struck note that is held for this share of the way to the next has no rest after it."""
_BREATH = 0.6
"""A sustained note has no rest after it if the silence is shorter than this many beats."""
_BREATH_SHARE = 0.3
"""Nor does a short one, if the silence is less than this share of the way to the next note."""
_LATE_RELEASE = 0.3
"""A note that is held for up to this share of a beat is still written to end before that beat."""
_VOICES_APART = 3
"""A note rings on as its own voice only over notes at least this many semitones away."""
_HIGHEST_BASS = 54
"""The highest MIDI pitch of a guitar's bass voice, which the thumb plays on the lower strings."""
_MOST_PICKED = 3
"""A guitar's chord of more notes than this is taken as strummed, with no bass voice."""


class Releases(Enum):
    """What the ends of a part's notes say about their written lengths."""

    EXACT = auto()
    """They are the written ends, as in a sequencer."""
    KEYS = auto()
    """A player let go of keys: often early, and late where another voice moves."""
    RINGING = auto()
    """The notes faded or were lost under others, as on a guitar or a recorded piano."""
    SUSTAINED = auto()
    """One line was bowed, blown or sung, so a silence is a rest and an overlap is an echo."""


def without_overlaps(chords: list[Chord]) -> list[Chord]:
    """Return the chords with every note let go by the next onset."""
    cut = [[_let_go(note, after[0].onset) for note in chord] for chord, after in pairwise(chords)]
    return cut + chords[-1:]


def without_ringing(
    chords: list[Chord], barlines: Barlines, *, melody: bool, bass: bool
) -> list[Chord]:
    """Return a staff's chords with every note let go by the next onset, but for outer voices.

    With `melody`, a highest note may ring over its accompaniment, and with `bass` a lowest note
    under the others. Either must start on a beat, and stops at a beat within its bar.
    """
    cut = without_overlaps(chords)
    busy_until = 0
    for number, chord in enumerate(chords):
        onset = chord[0].onset
        if onset < busy_until or barlines.beat_start(onset) != onset:
            continue
        has_bass = bass and chord[0].midi <= _HIGHEST_BASS and len(chord) <= _MOST_PICKED
        for side in [0] * has_bass + [-1] * melody:
            if end := _outer_voice_end(chords, number, side, barlines):
                cut[number] = list(cut[number])
                cut[number][side] = chord[side]._replace(release=end)
                busy_until = end
                break
    return cut


def _outer_voice_end(chords: list[Chord], number: int, side: int, barlines: Barlines) -> int:
    """Return where a chord's lowest (`side` 0) or highest (-1) note ends as a voice, or else 0."""
    note = chords[number][side]
    end, passed = barlines.next_barline(note.onset), []
    for index in range(number + 1, len(chords)):
        other = chords[index][side]
        distance = note.midi - other.midi if side else other.midi - note.midi
        is_next_bass = not side and other.midi <= _HIGHEST_BASS and distance < 2 * _VOICES_APART
        if other.onset >= end or distance < _VOICES_APART or is_next_bass:
            end = min(end, other.onset)
            break
        passed.append(other.onset)
    rings = note.release - note.onset >= _LEGATO * (end - note.onset)
    is_plain = barlines.beat_start(end) == end
    return end if rings and is_plain and len(passed) > abs(side) else 0


def _let_go(note: StaffNote, tick: int) -> StaffNote:
    """Return a note released by a tick. A trill keeps its length, which its own notes show."""
    is_cut = note.release > tick and note.signs not in ("t", "T")
    return note._replace(release=tick) if is_cut else note


def stream_to_spans(
    stream: list[Chord], onsets: list[int], barlines: Barlines, releases: Releases
) -> Iterator[HeldChord]:
    """Yield a stream's chords with their written ends. `onsets` are all those of its staff."""
    for number, chord in enumerate(stream):
        onset = chord[0].onset
        following = stream[number + 1][0].onset if number + 1 < len(stream) else None
        if releases is Releases.EXACT:
            end = round(max(note.release for note in chord))
            end = end if end > onset else barlines.next_beat(onset)
        else:
            end = _written_end(chord, following, onsets, barlines, releases)
        yield HeldChord(onset, end if following is None else min(end, following), chord)


def _written_end(
    chord: Chord, following: int | None, onsets: list[int], barlines: Barlines, releases: Releases
) -> int:
    """Return the stream's next onset, or where a rest is heard, a beat or another voice's onset."""
    onset = chord[0].onset
    release = sum([note.release for note in chord]) / len(chord)
    after = bisect_left(onsets, onset) + 1
    next_onset = onsets[after] if after < len(onsets) else barlines.edges[-1]
    # The pedal fills a silence up to the barline, but it makes no second voice.
    pedalled = min(chord[0].sounds_until, next_onset, barlines.next_barline(onset))
    release = max(release, pedalled)
    beat = barlines.beat_length(release)
    end = barlines.next_beat(max(onset, release - _LATE_RELEASE * beat - 1))
    later = bisect_left(onsets, release - QUARTER / 10, after)
    if later < len(onsets):
        end = min(end, onsets[later])
    if following != next_onset or following is None or following <= end:
        return end
    gap, barline = following - onset, barlines.next_barline(end - 1)
    if releases is Releases.SUSTAINED:
        is_legato = following - release < min(_BREATH * beat, _BREATH_SHARE * gap)
    else:
        bar = barline - barlines.edges[barlines.bar_at(end - 1)]
        is_legato = release - onset >= _LEGATO * gap and following - end < bar / 2
    return following if is_legato and following <= barline else end
