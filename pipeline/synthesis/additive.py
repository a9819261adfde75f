"""Additive synthesis: partials and noise whose pitch and spectrum change smoothly.

Pitch and gains are given at control points, `CONTROL_RATE` a second, and interpolated between.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from kernscribe.features.spectrogram import pitch_to_hz
from kernscribe.io.audio import Audio
from pipeline.performance.humaniser import smooth_noise
from pipeline.performance.playing import MidiNote

Floats = NDArray[Any]
"""An array of floats. Gains are float32 for speed, and times and phases are float64."""

CONTROL_RATE = 200
"""Control points a second."""
MAX_PARTIALS = 48
"""A tone has at most this many partials."""
_NOISE_BINS = 129
"""How finely the spectrum of noise is shaped."""


def control_times(seconds: float) -> Floats:
    """Return the times of the control points that cover so many seconds."""
    return np.arange(round(seconds * CONTROL_RATE) + 3) / CONTROL_RATE


def points(start: float, stop: float) -> slice:
    """Return the control points between two times in seconds."""
    return slice(max(0, round(start * CONTROL_RATE)), max(0, round(stop * CONTROL_RATE)))


def smoothed(curve: Floats, seconds: float) -> Floats:
    """Return a curve, with time along its first axis, blurred by a Gaussian of this width."""
    sigma = seconds * CONTROL_RATE
    return np.asarray(scipy.ndimage.gaussian_filter1d(curve, sigma, axis=0, mode="nearest"))


def decibels_to_gain(decibels: Floats | float) -> Floats:
    return np.asarray(np.exp(np.asarray(decibels, np.float32) * np.float32(np.log(10) / 20)))


def pitch_curve(
    notes: Sequence[MidiNote],
    times: Floats,
    rng: np.random.Generator,
    *,
    glide: float,
    scoop: float,
    wobble: float,
) -> Floats:
    """Return one continuous pitch in Hz, whose median over each note is that note's pitch.

    Args:
        notes: A monophonic line, in order.
        times: The control points.
        rng: The source of every random choice.
        glide: The width in seconds of a move from one note to the next.
        scoop: The usual size in semitones of the slide into a note, and of the fall from it.
        wobble: The standard deviation in semitones of the pitch within a note.
    """
    targets, gestures = np.zeros(len(times)), np.zeros(len(times))
    previous_end = -np.inf
    for note in notes:
        change = max(0.0, note.onset - rng.uniform(0, 0.8) * min(0.2, note.onset - previous_end))
        targets[points(change if previous_end > 0 else 0, times[-1] + 1)] = _pitch(note)
        age, left = times - note.onset, note.offset - times
        span = points(change, note.offset + 0.05)
        slide = np.exp(-np.maximum(age[span], -0.02) / rng.uniform(0.02, 0.07))
        fall = np.exp(-np.maximum(left[span], 0) / rng.uniform(0.02, 0.06))
        gestures[span] = scoop * (rng.normal(-0.6, 0.8) * slide + rng.normal(-0.4, 0.6) * fall)
        depth = note.vibrato_cents / 100 * np.clip(age[span] / rng.uniform(0.05, 0.5), 0, 1)
        gestures[span] += depth * np.sin(2 * np.pi * note.vibrato_rate * age[span])
        previous_end = note.offset
    curve = smoothed(targets, glide) + smoothed(gestures, 0.008)
    curve += wobble * (smooth_noise(times, (0.12, 1), rng) + 0.2 * rng.normal(size=len(times)))
    corrections = np.zeros(len(times))
    for note in notes:
        span = points(note.onset, note.offset + 1 / CONTROL_RATE)
        corrections[span.start :] = _pitch(note) - np.median(curve[span])
    return pitch_to_hz(curve + smoothed(corrections, 0.015))


def _pitch(note: MidiNote) -> float:
    return note.midi + note.cents / 100


def harmonic_numbers(fundamental: float, rate: int) -> Floats:
    """Return 1, 2, 3 and so on, for the harmonics of a pitch in Hz that this rate can hold."""
    return np.arange(1.0, 1 + min(MAX_PARTIALS, max(1, int(rate / 2 / fundamental))))


def partials_to_audio(
    fundamental: Floats, ratios: Floats, gains: Floats, rate: int, rng: np.random.Generator
) -> Audio:
    """Return a sum of sines.

    Args:
        fundamental: The pitch in Hz at each control point.
        ratios: Each partial's frequency, as a multiple of the fundamental.
        gains: The amplitudes, (control points, partials).
        rate: The sample rate.
        rng: The source of the starting phases.
    """
    positions = np.arange(int((len(gains) - 1) * rate / CONTROL_RATE)) * (CONTROL_RATE / rate)
    hertz = np.interp(positions, np.arange(len(gains)), fundamental)
    phase = (2 * np.pi / rate * np.cumsum(hertz)).astype(np.float32)
    before, share = positions.astype(np.intp), (positions % 1).astype(np.float32)
    counts = np.bincount(before, minlength=len(gains) - 1)
    audible = (gains * (fundamental[:, None] * ratios < 0.48 * rate)).astype(np.float32).T
    audio = np.zeros(len(phase), np.float32)
    for ratio, gain in zip(ratios.tolist(), audible, strict=True):
        if gain.max() > 1e-4 * audible.max():
            envelope = gain[:-1].repeat(counts) + np.diff(gain).repeat(counts) * share
            audio += envelope * np.sin(phase * np.float32(ratio) + np.float32(rng.uniform(0, 7)))
    return audio


def noise_frequencies(rate: int) -> Floats:
    """Return the frequencies in Hz at which `shaped_noise` takes its gains."""
    return np.linspace(1, rate / 2, _NOISE_BINS)


def shaped_noise(gains: Floats, rate: int, rng: np.random.Generator) -> Audio:
    """Return noise with gains of (control points, `noise_frequencies`), and about their level."""
    size = 2 * (_NOISE_BINS - 1)
    hop, samples = size // 2, int((len(gains) - 1) * rate / CONTROL_RATE)
    rows = np.minimum(np.arange(samples // hop + 2) * hop * CONTROL_RATE // rate, len(gains) - 1)
    white = rng.standard_normal((len(rows), size + 2), np.float32).view(np.complex64)
    grains = scipy.fft.irfft(white * gains[rows].astype(np.float32), norm="ortho")
    grains *= np.sin(np.pi * (np.arange(size) + 0.5) / size)
    return np.asarray((grains[:-1, hop:] + grains[1:, :hop]).ravel()[:samples], np.float32)
