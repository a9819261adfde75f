"""A synthetic bowed or blown instrument, whose pitch and sound run on from note to note."""

from collections.abc import Sequence

import numpy as np

from kernscribe.io.audio import Audio
from pipeline.performance.humaniser import smooth_noise
from pipeline.performance.playing import MidiNote
from pipeline.synthesis import additive
from pipeline.synthesis.additive import Floats, decibels_to_gain, points, smoothed

_BOWED = range(40, 52)
"""The General MIDI programs of bowed strings."""
_OVERLAP = 0.03
"""Notes that overlap by more seconds than this are played on different strings."""
_STRING_LEAP = 5
"""A leap of this many semitones crosses to another string, and the first one rings on."""


def bow_or_blow(
    notes: Sequence[MidiNote], seconds: float, rate: int, program: int, rng: np.random.Generator
) -> Audio:
    """Return a part, on an instrument of the `program`'s family that is drawn for each call."""
    is_bowed = program in _BOWED
    # A wooden body has many narrow resonances, which turn vibrato into a flutter of each partial.
    octaves = np.linspace(4, 15, 2048)
    body = rng.uniform(2, 7) * smooth_noise(octaves, (0.8, 4), rng)
    for _ in range(3 * is_bowed):
        body += rng.uniform(1, 3.5) * smooth_noise(octaves, (0.05, 0.5), rng)
    body -= rng.uniform(4, 16) * np.maximum(0, octaves - np.log2(rng.uniform(900, 4500)))
    lowest = np.log2(440) + (min(note.midi for note in notes) - 69) / 12
    body -= rng.uniform(0, 22) * np.maximum(0, lowest + 0.7 - octaves)
    slope = rng.uniform(0.5, 1.1) if is_bowed else rng.uniform(0.2, 2)
    evens_db = 0 if is_bowed or rng.random() < 0.7 else -rng.uniform(5, 25)
    times, seed = additive.control_times(seconds), rng.integers(2**32)

    def play(line: list[MidiNote]) -> Audio:
        manner = np.random.default_rng(seed)  # Every string is played in the same manner.
        glide, scoop, wobble = manner.uniform((0.002, 0, 0.01), (0.014, 0.4, 0.07))
        hertz = additive.pitch_curve(line, times, rng, glide=glide, scoop=scoop, wobble=wobble)
        level, scratch = _envelopes(line, times, manner, rng, is_bowed=is_bowed)
        ratios = additive.harmonic_numbers(hertz.min(), rate)
        decibels = np.interp(np.log2(hertz[:, None] * ratios), octaves, body)
        gains = decibels_to_gain(decibels + evens_db * (ratios % 2 == 0)) * ratios**-slope
        gains /= np.linalg.norm(gains, axis=1, keepdims=True) ** 0.6
        gains /= np.median(np.linalg.norm(gains, axis=1))
        # A louder note is also a brighter one.
        gains *= level[:, None] ** (1 + manner.uniform(0, 0.25) * np.log2(ratios))
        colour = decibels_to_gain(
            np.interp(np.log2(additive.noise_frequencies(rate)), octaves, body)
        )
        noise = level * decibels_to_gain(manner.uniform(-48, -22)) + scratch
        tone = additive.partials_to_audio(hertz, ratios, gains, rate, rng)
        return tone + additive.shaped_noise(noise[:, None] * colour / colour.std(), rate, rng)

    return np.asarray(sum(map(play, _strings(notes, crossing=is_bowed))))


def _strings(notes: Sequence[MidiNote], *, crossing: bool) -> list[list[MidiNote]]:
    """Share the notes among monophonic lines, as among the strings of a violin."""
    lines: list[list[MidiNote]] = []
    for note in notes:
        free = [line for line in lines if line[-1].offset <= note.onset + _OVERLAP]
        line = min(free, key=lambda line: abs(line[-1].midi - note.midi), default=None)
        is_leap = line and crossing and abs(line[-1].midi - note.midi) >= _STRING_LEAP
        if line is None or (is_leap and len(lines) < 2):
            lines.append([note])
        else:
            line.append(note)
    return lines


def _envelopes(
    notes: Sequence[MidiNote],
    times: Floats,
    manner: np.random.Generator,
    rng: np.random.Generator,
    *,
    is_bowed: bool,
) -> tuple[Floats, Floats]:
    """Return the amplitude of the tone, and of the noise with which a bow or tongue starts it."""
    attack, ring = manner.uniform(0.008, 0.07), manner.uniform(0.015, 0.12 if is_bowed else 0.04)
    slurs, scratch_db = manner.uniform(0, 0.9), manner.uniform(-42, -16)
    level, scratch = np.zeros(len(times)), np.zeros(len(times))
    previous: MidiNote | None = None
    for note in notes:
        span, length = points(note.onset, note.offset + 4 * ring), note.offset - note.onset
        age = np.maximum(0, times[span] - note.onset)
        touches = previous and note.onset - previous.offset < _OVERLAP
        is_slurred = touches and previous and previous.midi != note.midi and rng.random() < slurs
        start = rng.uniform(0.5, 1) if is_slurred else rng.uniform(0, 0.2) * bool(touches)
        rise = 1 - (1 - start) * np.exp(-age / min(length / 3, attack * rng.uniform(0.5, 1.5)))
        progress = np.minimum(age / length, 1)
        shape = rng.normal(-1.5, 3) * progress + rng.uniform(-1, 4) * np.sin(np.pi * progress)
        gain = (note.velocity / 100) ** 1.5 * decibels_to_gain(shape)
        level[span.start :] = 0
        level[span] = gain * rise * np.exp(-np.maximum(0, age - length) / ring)
        scratch[span] = gain * decibels_to_gain(scratch_db - 15 * bool(is_slurred) - 250 * age)
        previous = note
    flutter = decibels_to_gain(manner.uniform(0.2, 1.2) * smooth_noise(times, (0.05, 0.6), rng))
    return smoothed(level, 0.005) * flutter, scratch
