"""Give each note of a performance its place in the bars."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kernscribe.durations import Quarters
from kernscribe.io.kern.interpretations import MAX_TEMPO
from kernscribe.notation.hints import Hints
from kernscribe.notation.placed import PlacedBar, QuantisedNote
from kernscribe.notation.rhythm.accents import predict_accents
from kernscribe.notation.rhythm.beat_tracking import beat_times, track_beats
from kernscribe.notation.rhythm.chords import Floats, Integers, group_chords, near_in_pitch
from kernscribe.notation.rhythm.evidence import chords_to_timeline
from kernscribe.notation.rhythm.meter import choose_pulse
from kernscribe.notation.rhythm.pulse import Pulse
from kernscribe.notation.rhythm.quantising import quantise
from kernscribe.performance import PlayedNote

_LONGEST_HELD = 8
"""A key that is down for more than this many bars has stopped sounding."""


class Rhythm(NamedTuple):
    """Notes on a grid of bars. Places count quarters from the first bar's downbeat.

    Attributes:
        notes: The notes, in order of place and then of pitch.
        pulse: The first bar's meter, and the beat that was tracked throughout.
        start: Where the score begins: 0, or later if the first bar is a pickup.
        tempo: The opening tempo, in quarters a minute.
        roots: The pitch class of the harmony's root in each `pulse.tactus` from place 0.
        times: Places from `start` on, each with the second at which it was played.
        bars: Every bar, from place 0 up to the one in which the last note is released.
        tempos: The places at which a tempo is marked, each with its quarters a minute. The first
            is `start`, with `tempo`.
    """

    notes: list[QuantisedNote]
    pulse: Pulse
    start: Quarters
    tempo: float
    roots: Integers
    times: list[tuple[Quarters, float]]
    bars: list[PlacedBar]
    tempos: list[tuple[Quarters, float]]


def _mapped(values: Floats, sources: Floats, targets: Floats, slope: float) -> Floats:
    """Interpolate, and go on at `slope` beyond the ends."""
    beyond = values - values.clip(sources[0], sources[-1])
    return np.asarray(np.interp(values, sources, targets) + slope * beyond)


def estimate_rhythm(played: Sequence[PlayedNote], hints: Hints) -> Rhythm:
    chords = group_chords(played)
    line = chords_to_timeline(chords, predict_accents(chords))
    hypothesis = choose_pulse(line, chords, hints)
    pulse, beats = hypothesis.pulse, track_beats(line, hypothesis)
    times, count, bar = beat_times(beats, line), len(pulse.spans), pulse.meter.length
    places = quantise(line, times, near_in_pitch(chords), pulse)
    first = (places[0] + beats[0].place) // count * count - beats[0].place  # The first downbeat.
    if hints.pickup is not None:
        first = (places[0] - -hints.pickup % bar / pulse.tactus) // 1
    onsets = [(place - first) * pulse.tactus for place in places]
    grid = [(number - first) * pulse.tactus for number in range(len(times))]
    quarter = float(np.median(np.diff(times)) / pulse.tactus)

    let_go = _mapped(chords.offsets, chords.times, line.times, 1)
    end = float((onsets[-1] // bar + 1) * bar)
    releases = _mapped(let_go, times, np.array(grid, float), 1 / quarter).clip(max=end).tolist()
    notes = [
        QuantisedNote(
            onsets[chord],
            note.midi,
            _let_go(float(onsets[chord]), release, pulse),
            note.onset,
            index=index,
        )
        for index, (note, chord, release) in enumerate(
            zip(played, chords.chord.tolist(), releases, strict=True)
        )
    ]

    start = _pickup(onsets[0], pulse)
    heard = dict(zip(grid, _mapped(times, line.times, chords.times, 1).tolist(), strict=True))
    heard |= dict(zip(onsets[::-1], chords.times[::-1].tolist(), strict=True))
    heard.setdefault(start, heard[onsets[0]] - quarter * float(onsets[0] - start))
    order = sorted(place for place in heard if place >= start)
    seconds = np.maximum.accumulate([max(0.0, heard[place]) for place in order]).tolist()
    roots = np.take(
        [beat.root for beat in beats], np.arange(len(beats) + count) + first, mode="clip"
    )
    tempo = hints.tempo or min(MAX_TEMPO, max(1, round(60 / quarter)))
    bars = [PlacedBar(number * bar, pulse.meter) for number in range(onsets[-1] // bar + 1)]
    timed = list(zip(order, seconds, strict=True))
    return Rhythm(sorted(notes), pulse, start, tempo, roots, timed, bars, [(start, tempo)])


def estimate_rhythms(
    played: Sequence[PlayedNote], hints: Hints, count: int
) -> list[tuple[Rhythm, Hints]]:
    """Return up to `count` distinct rhythms, likeliest first, each with the hints that give it."""
    first = estimate_rhythm(played, hints)
    meter = first.pulse.meter
    best = replace(
        hints, tempo=first.tempo, meter=meter, pickup=-first.notes[0].onset % meter.length
    )
    tempos = (
        [] if hints.tempo else [t for t in (first.tempo / 2, first.tempo * 2) if 10 <= t <= 1000]
    )
    options = [best, *(replace(best, tempo=tempo) for tempo in tempos)]
    return [(estimate_rhythm(played, each), each) for each in options[:count]]


def _pickup(onset: Quarters, pulse: Pulse) -> Quarters:
    """A piece that starts in the first half of a bar has rests before it; a later one, a pickup."""
    if 2 * onset < pulse.meter.length:
        return Fraction(0)
    return onset if onset.denominator in (1, 2, 4, 8) else onset // pulse.tactus * pulse.tactus


def _let_go(onset: float, release: float, pulse: Pulse) -> float:
    """A key that lingers a little past a barline is not tied over it."""
    bar = float(pulse.meter.length)
    release = min(release, onset + _LONGEST_HELD * bar)
    over = release % bar
    return release - over if over < min(0.35 * (release - onset), 1.3 * pulse.tactus) else release
