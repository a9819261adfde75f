"""Play a sample library: each note is a nearby recorded note, resampled to its pitch."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from kernscribe.errors import KernscribeError
from kernscribe.features.spectrogram import pitch_to_hz
from kernscribe.io.audio import Audio, audio_blocks
from kernscribe.pitch import Pitch
from pipeline.performance.playing import MidiNote
from pipeline.performance.sound import Library, family_of

_OVERSAMPLING = 2
"""Samples are kept at this many times the output's rate, so linear interpolation is enough."""
_LONGEST = 8.0
"""The seconds of a sample that are kept."""
_BORROW = 2.5
"""A performance may take its samples from this many semitones away, which changes the tone."""
_NOTE_NAME = re.compile(r"([a-g])([#sb]?)(-?[0-9])", re.IGNORECASE)


class Sample(NamedTuple):
    """A recorded note from its onset, its fractional MIDI pitch, and the level of its attack."""

    audio: Audio
    pitch: float
    level: float


@cache
def _files_by_key(library: Library) -> dict[int, list[Path]]:
    """Return a library's files by the MIDI pitch that their names give."""
    keys = defaultdict(list)
    for name, path in library.paths().items():
        match = library.pitch.search(name)
        if match and match[1].isdigit():
            key = int(match[1])
        elif match and (note := _NOTE_NAME.fullmatch(match[1])):
            alter = {"": 0, "#": 1, "s": 1, "b": -1}[note[2].lower()]
            key = Pitch.from_letter(note[1], alter, int(note[3])).midi
        else:
            raise KernscribeError(
                f"params.yaml: {library.name}: the pattern {library.pitch.pattern!r} finds no "
                f"note name or number in {name}"
            )
        keys[key + library.transpose].append(path)
    return dict(keys)


@lru_cache(maxsize=512)
def _layers(library: Library, key: int, rate: int) -> list[Sample]:
    """Return a key's samples, from the softest to the loudest."""
    retune = family_of(library.programs[0]) != "piano"  # A piano's stretched tuning is kept.
    samples = [_load(path, key, rate, retune=retune) for path in _files_by_key(library)[key]]
    return sorted(samples, key=lambda sample: sample.level)


def _load(path: Path, key: int, rate: int, *, retune: bool) -> Sample:
    audio = np.concatenate(list(audio_blocks(path, rate)))
    opening = np.abs(audio[:rate])
    onset = max(0, int(np.argmax(opening > 0.06 * opening.max())) - round(0.002 * rate))
    audio = audio[onset : onset + round(_LONGEST * rate)].copy()
    fade = min(len(audio), rate // 10)
    audio[-fade:] *= np.linspace(1, 0, fade, dtype=np.float32)
    level = float(np.sqrt(np.mean(np.square(audio[: rate // 3])))) + 1e-9
    return Sample(audio, _measured_pitch(audio, key, rate) if retune else key, level)


def _measured_pitch(audio: Audio, key: int, rate: int) -> float:
    """Return the pitch, within half a semitone of `key`, whose first harmonics are strongest."""
    steady = audio[rate // 10 : rate]
    spectrum = np.abs(scipy.fft.rfft(steady * np.hanning(len(steady)), 4 * rate))
    pitches = key + np.linspace(-0.5, 0.5, 51)
    bins = np.rint(4 * pitch_to_hz(pitches)[:, None] * np.arange(1, 5)).astype(int)
    return float(pitches[spectrum.take(bins, mode="clip").sum(axis=1).argmax()])


def play_samples(
    notes: Sequence[MidiNote], seconds: float, rate: int, library: Library, rng: np.random.Generator
) -> Audio:
    """Return a part, with a velocity curve, a release and a tone that are drawn for each call."""
    keys, inner_rate = np.array(sorted(_files_by_key(library))), _OVERSAMPLING * rate
    borrow, curve = rng.uniform(-_BORROW, _BORROW), rng.uniform(1.2, 2.1)
    release, damping = rng.uniform(0.025, 0.13), max(0, rng.uniform(-0.6, 0.9))
    is_struck = family_of(library.programs[0]) in ("piano", "plucked")
    audio = np.zeros(round(seconds * rate), np.float32)
    for note in notes:
        layers = _layers(library, int(keys[np.abs(keys - note.midi - borrow).argmin()]), inner_rate)
        rank = int(np.clip(note.velocity / 120 + rng.normal(0, 0.08), 0, 0.999) * len(layers))
        sample = layers[rank]
        # Dampers stop the bass strings more slowly.
        own_release = release * 2 ** ((60 - note.midi) / 40)
        length = round((note.offset - note.onset + 5 * own_release) * rate)
        ages = np.arange(min(length, len(audio)), dtype=np.float32) / rate
        semitones = note.midi + note.cents / 100 - sample.pitch
        vibrato = (
            note.vibrato_cents / 100 * np.sin(np.float32(2 * np.pi * note.vibrato_rate) * ages)
        )
        places = np.cumsum(_OVERSAMPLING * np.exp2((semitones + vibrato) / 12), dtype=np.float64)
        places = places[: np.searchsorted(places, len(sample.audio) - 1)]
        before = places.astype(np.intp)
        low, high = sample.audio[before], sample.audio[before + 1]
        tone = low + (high - low) * (places - before).astype(np.float32)
        loudest = layers[-1].level if is_struck else 1
        gain = (note.velocity / 127) ** curve * loudest / sample.level
        tone *= gain * np.exp(-damping * is_struck * ages[: len(tone)])
        add_note(audio, tone, note, own_release, rate)
    return audio


def add_note(audio: Audio, tone: Audio, note: MidiNote, release: float, rate: int) -> None:
    """Mix `tone` into `audio` at a note's onset. After its offset, it dies away.

    `release` is the time constant of that decay, in seconds. `tone` is changed in place.
    """
    start, held = round(note.onset * rate), round((note.offset - note.onset) * rate)
    tone = tone[: max(0, min(len(audio) - start, held + round(5 * release * rate)))]
    tone[held:] *= np.exp(np.arange(len(tone[held:]), dtype=np.float32) / (-release * rate))
    audio[start : start + len(tone)] += tone
