"""Turn a plain hymn into a figured chorale, with notes between its chords and with fermatas.

Openly licensed hymns move in block chords. The chorales that people play have passing notes and
suspensions in every part, and a fermata at the end of each line.
"""

import random
from dataclasses import replace
from fractions import Fraction

from kernscribe.pitch import Key, Pitch
from kernscribe.score import ZERO, Bar, Event, Note, Score, timed

_EIGHTH = Fraction(1, 2)
_SIXTEENTH = Fraction(1, 4)
_MELODY_ODDS = 0.35
"""The top voice is figured this much as often as the others."""
_ODDS = {"passing": 0.85, "suspension": 0.3, "run": 0.15, "neighbour": 0.2, "octave": 0.15}
"""The chance of each figure in a place that allows it, at the greatest density."""
_SHORTEST_LINE = 6
"""A line of a hymn has at least this many quarters, its last chord included."""
_USUAL_LINE = 7
"""A line may end on a chord of one quarter if it then has at least this many."""


def figured(score: Score, rng: random.Random) -> Score:
    """Return the score with figures and fermatas. No voice leaves its range, or a bar's length."""
    if not any(bar.has_fermata for bar in score.bars):
        score = _with_fermatas(score)
    density, top = rng.uniform(0.4, 1), score.voice_count - 1
    voices = [
        _figured_voice(score, voice, density * (_MELODY_ODDS if voice == top else 1), rng)
        for voice in range(score.voice_count)
    ]
    bars = (
        replace(bar, voices=tuple((tuple(voice[number]),) for voice in voices))
        for number, bar in enumerate(score.bars)
    )
    return replace(score, bars=tuple(bars))


def _with_fermatas(score: Score) -> Score:
    """Put a fermata on each chord that may end a line: a long one, or one on a strong beat."""
    bars, start, line_start = [], ZERO, ZERO
    for bar in score.bars:
        held = []
        for offset, length in _block_chords(bar):
            line = start + offset + length - line_start
            is_strong = length >= 1 and (offset == 0 or (offset == 2 and bar.length == 4))
            if line >= (_SHORTEST_LINE if length >= 2 else _USUAL_LINE) and is_strong:
                held.append(offset)
                line_start += line
        bars.append(_held_at(bar, held))
        start += bar.length
    return replace(score, bars=tuple(bars))


def _block_chords(bar: Bar) -> list[tuple[Fraction, Fraction]]:
    """Return the offset and length of each chord whose notes all start and end together."""
    spans = [
        {(offset, event.duration) for offset, event in timed(voice[0]) if _is_plain(event)}
        for voice in bar.voices
    ]
    return sorted(set.intersection(*spans))


def _held_at(bar: Bar, offsets: list[Fraction]) -> Bar:
    return bar.map_layers(
        lambda layer: tuple(e._replace(fermata=offset in offsets) for offset, e in timed(layer))
    )


def _is_plain(event: Event) -> bool:
    """Return whether an event is one note, with no tie and no fermata."""
    return len(event.notes) == 1 and not event.fermata and not any(event.notes[0][1:])


def _figured_voice(
    score: Score, voice: int, density: float, rng: random.Random
) -> list[list[Event]]:
    """Return a voice's events, bar by bar."""
    placed = [
        (number, offset, event)
        for number, bar in enumerate(score.bars)
        for offset, event in timed(bar.voices[voice][0])
    ]
    pitches = [note.pitch.midi for _, _, event in placed for note in event.notes]
    compass = range(min(pitches, default=0), max(pitches, default=0) + 1)
    bars: list[list[Event]] = [[] for _ in score.bars]
    last: list[Event] = []
    for index, (number, offset, event) in enumerate(placed):
        following = placed[index + 1][2] if index + 1 < len(placed) else None
        events = [event]
        if _is_plain(event) and event.duration in (1, 2) and offset.denominator == 1:
            pitch, key = event.notes[0].pitch, score.bars[number].key
            before = last[-1].notes[0].pitch if last and _is_plain(last[-1]) else None
            after = following.notes[0].pitch if following and following.notes else None
            for name, figure in _figures(before, pitch, after, key).items():
                fits = all(each.midi in compass for each, _ in figure)
                if fits and rng.random() < density * _ODDS[name]:
                    events = [
                        event._replace(duration=length * event.duration, notes=(Note(each),))
                        for each, length in figure
                    ]
                    if name == "suspension" and rng.random() < 0.5:
                        _tie(last, events)
                    break
        bars[number] += events
        last = bars[number]
    return bars


def _figures(
    before: Pitch | None, pitch: Pitch, after: Pitch | None, key: Key
) -> dict[str, list[tuple[Pitch, Fraction]]]:
    """Return the figures that may replace a quarter, each as its pitches and lengths."""
    figures = {}
    if after:
        steps = _degree(after) - _degree(pitch)
        between = [_moved(pitch, n if steps > 0 else -n, key) for n in range(1, abs(steps))]
        if abs(steps) == 2:
            figures["passing"] = [(pitch, _EIGHTH), (between[0], _EIGHTH)]
        elif abs(steps) == 3:
            figures["run"] = [(pitch, _EIGHTH), *((each, _SIXTEENTH) for each in between)]
            figures["neighbour"] = [(pitch, _EIGHTH), (between[1], _EIGHTH)]
        elif abs(steps) < 2:  # It steps away from the next note, or down from a repeated one.
            figures["neighbour"] = [(pitch, _EIGHTH), (_moved(pitch, -steps or -1, key), _EIGHTH)]
        else:
            leap = Pitch(pitch.midi + (12 if steps > 0 else -12), pitch.fifths)
            figures["octave"] = [(pitch, _EIGHTH), (leap, _EIGHTH)]
    if before and _degree(before) - _degree(pitch) == 1:
        figures["suspension"] = [(before, _EIGHTH), (pitch, _EIGHTH)]
    return figures


def _tie(first: list[Event], second: list[Event]) -> None:
    """Tie the last event of one list to the first of another."""
    first[-1] = first[-1]._replace(notes=(first[-1].notes[0]._replace(tied_out=True),))
    second[0] = second[0]._replace(notes=(second[0].notes[0]._replace(tied_in=True),))


def _degree(pitch: Pitch) -> int:
    """Return how many letters a pitch lies above the C of octave 0."""
    return 7 * pitch.octave + "CDEFGAB".index(pitch.letter)


def _moved(pitch: Pitch, steps: int, key: Key) -> Pitch:
    """Return the pitch that lies so many letters higher, with the key signature's accidental."""
    octave, letter = divmod(_degree(pitch) + steps, 7)
    natural = Pitch.from_letter("CDEFGAB"[letter], 0, octave)
    alter = (key.sharps + 5 - natural.fifths) // 7
    return Pitch.from_letter(natural.letter, alter, octave)
