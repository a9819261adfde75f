"""Play from single notes that FluidSynth rendered once, which is several times as fast.

FluidSynth adds up its notes, and ending a note fades out what would have sounded had it been held.
So a note is the start of a held one, times the fade. The reverberation is then added to the mix,
by convolution. FluidSynth's own drifts slowly, and this one does not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from kernscribe.io.audio import Audio
from pipeline.performance.playing import MidiNote
from pipeline.performance.sound import DRUMS
from pipeline.synthesis.soundfonts import BLOCK, SynthParams, note_span, render, render_click

_LONGEST_NOTE = 30
"""A performance with a note of more seconds than this is left to FluidSynth."""
_VELOCITY_STEP = 8
"""Where velocity changes the timbre or the fade, one note stands for this many velocities."""
_SAME_TIMBRE = 0.9999
"""Two velocities have one timbre if their waveforms correlate at least this well."""
_SHORTEST_HELD = 2**15
"""A held note is rendered for this many samples, or for that times a power of two."""
_HELD_NOTES = 1024
"""A process keeps this many held notes, and as many fades."""
_PROBE_VELOCITY = 84
"""An instrument is measured at this velocity, which is mezzo forte."""
_PROBE_SECONDS = 0.25
"""It is measured on notes of this many seconds."""
_PROBE_KEYS = (43, 50, 57, 64, 71, 78)
"""Its timbre and reverberation are measured on a chord of these MIDI pitches."""
_LONGEST_TAIL = 4
"""A fade or a reverberation is followed for at most this many seconds."""
_INAUDIBLE = 1e-3
"""Either is cut off where it has fallen to this share of its amplitude, which is -60 dB."""
_FFT_ROWS = 4
"""So many blocks are transformed at once, which lets the FFT use vector instructions."""
_TAILS_A_BLOCK = 4
"""A block is at most this many times as long as the impulse response."""
_FFT_STEP = 8192
"""The size of an FFT is a multiple of this many samples, so that there are few sizes."""


@dataclass(frozen=True, eq=False)
class _Instrument:
    """A program of a soundfont. It is compared by identity, which makes it a quick key."""

    program: int
    soundfont: str
    params: SynthParams

    def play(
        self, keys: Sequence[int], velocity: int, held: float, seconds: float, reverb: bool = False
    ) -> Audio:
        """Return `seconds` of a chord that is released after `held` seconds."""
        notes = [MidiNote(0, held, key, velocity, 0) for key in keys]
        params = self.params.model_copy(update={"reverb": reverb})
        return render(notes, seconds, [self.program], self.soundfont, params)


_instrument = cache(_Instrument)


def render_from_bank(
    notes: Sequence[MidiNote],
    seconds: float,
    programs: Sequence[int],
    soundfont: str,
    params: SynthParams,
) -> Audio:
    """Return nearly what `render` does.

    What is no sum of plain notes is passed on to `render`: chorus, drums, vibrato and detuning.
    """
    if params.chorus or DRUMS in programs or not all(map(_is_plain, notes)):
        return render(notes, seconds, programs, soundfont, params)
    length = round(seconds * params.sample_rate)
    mix, sent, stem = (np.zeros(length, np.float32) for _ in range(3))
    for program in dict.fromkeys(programs):
        instrument = _instrument(program, soundfont, params)
        for note in notes:
            if programs[note.voice] == program:
                _add_note(stem, instrument, note)
        mix += stem
        if params.reverb:
            stem *= _reverb_send(instrument)
            sent += stem
        stem.fill(0)
    if params.reverb:
        _add_reverb(mix, sent, params.sample_rate)
    return mix


def _is_plain(note: MidiNote) -> bool:
    return not note.cents and not note.vibrato_rate and note.offset - note.onset <= _LONGEST_NOTE


def _add_note(stem: Audio, instrument: _Instrument, note: MidiNote) -> None:
    onset, offset = note_span(note, len(stem), instrument.params.sample_rate)
    velocity, gain = _stand_in(instrument, note.velocity)
    fade = _fade(instrument, note.midi, velocity)[: len(stem) - offset]
    sound = _held(instrument, note.midi, velocity, offset - onset + len(fade)) * gain
    sound[offset - onset :] *= fade
    stem[onset : onset + len(sound)] += sound


def _held(instrument: _Instrument, midi: int, velocity: int, samples: int) -> Audio:
    """Return the first samples of a note that is not released."""
    rendered = max(_SHORTEST_HELD, 1 << samples.bit_length())
    return _rendered(instrument, midi, velocity, rendered)[:samples]


@lru_cache(maxsize=_HELD_NOTES)
def _rendered(instrument: _Instrument, midi: int, velocity: int, samples: int) -> Audio:
    seconds = samples / instrument.params.sample_rate
    return instrument.play([midi], velocity, seconds, seconds)


@cache
def _chord(instrument: _Instrument, velocity: int, reverb: bool = False) -> Audio:
    return instrument.play(_PROBE_KEYS, velocity, _PROBE_SECONDS, 2 * _PROBE_SECONDS, reverb)


@cache
def _stand_in(instrument: _Instrument, velocity: int) -> tuple[int, float]:
    """Return the velocity whose notes are played for this one, and the gain that they need."""
    near = velocity // _VELOCITY_STEP * _VELOCITY_STEP + _VELOCITY_STEP // 2
    gain = (velocity / near) ** 2  # This is the SoundFont standard's law.
    own, usual = _chord(instrument, near), _chord(instrument, _PROBE_VELOCITY)
    if _dot(own, usual) > _SAME_TIMBRE * math.sqrt(_dot(own, own) * _dot(usual, usual)):
        return _PROBE_VELOCITY, gain * _dot(own, usual) / _dot(usual, usual)
    return near, gain


def _dot(first: Audio, second: Audio) -> float:
    return float((first * second).sum())


@lru_cache(maxsize=_HELD_NOTES)
def _fade(instrument: _Instrument, midi: int, velocity: int) -> Audio:
    """Return the gain of each sample after a key's release, against the same key held down."""
    rate = instrument.params.sample_rate
    length = round((_PROBE_SECONDS + _LONGEST_TAIL) * rate / BLOCK) * BLOCK
    release = note_span(MidiNote(0, _PROBE_SECONDS, midi, 0, 0), length, rate)[1]
    released = instrument.play([midi], velocity, _PROBE_SECONDS, length / rate)
    end = release + BLOCK * (1 + np.flatnonzero(released[release:] != 0).max(initial=0) // BLOCK)
    held = _held(instrument, midi, velocity, int(end))
    released, held = (audio[release:end].reshape(-1, BLOCK) for audio in (released, held))
    gains = np.clip((released * held).sum(axis=1) / (np.square(held).sum(axis=1) + 1e-20), 0, 1)
    blocks = 1 + np.flatnonzero(gains > _INAUDIBLE).max(initial=0)
    centres = (np.arange(len(gains)) + 0.5) * BLOCK
    return np.asarray(np.interp(np.arange(blocks * BLOCK), centres, gains), np.float32)


@cache
def _reverb_send(instrument: _Instrument) -> float:
    """Return the level at which an instrument feeds the reverberation, against its direct sound."""
    dry, wet = (_chord(instrument, _PROBE_VELOCITY, reverb) for reverb in (False, True))
    in_full = np.zeros_like(dry)
    _add_reverb(in_full, dry, instrument.params.sample_rate)
    return math.sqrt(_dot(wet - dry, wet - dry) / (_dot(in_full, in_full) + 1e-20))


@cache
def _impulse_response(rate: int) -> Audio:
    """Return the response of FluidSynth's reverberation, without the direct sound."""
    dry, wet = (render_click(_LONGEST_TAIL, rate, reverb=reverb) for reverb in (False, True))
    response: Audio = (wet - dry)[np.abs(dry).argmax() :] / dry.sum()
    remaining = np.square(response[::-1], dtype=np.float64).cumsum()
    return response[: int((remaining > _INAUDIBLE**2 * remaining[-1]).sum())]


@cache
def _reverb_spectrum(rate: int, size: int) -> NDArray[np.complex64]:
    return scipy.fft.rfft(_impulse_response(rate), size)


def _add_reverb(mix: Audio, sent: Audio, rate: int) -> None:
    """Add the reverberation of `sent` to `mix`, by overlap-add."""
    tail = len(_impulse_response(rate))
    rows = _FFT_ROWS * (1 + len(mix) // (_FFT_ROWS * _TAILS_A_BLOCK * tail))
    size = _FFT_STEP * scipy.fft.next_fast_len(1 + (len(mix) // rows + tail) // _FFT_STEP, True)
    hop = size - tail
    for first in range(0, len(mix), _FFT_ROWS * hop):
        starts = range(first, min(len(mix), first + _FFT_ROWS * hop), hop)
        blocks = np.zeros((_FFT_ROWS, size), np.float32)
        for block, start in zip(blocks, starts, strict=False):
            block[: min(hop, len(sent) - start)] = sent[start : start + hop]
        spectra = scipy.fft.rfft(blocks)
        spectra *= _reverb_spectrum(rate, size)
        for block, start in zip(scipy.fft.irfft(spectra), starts, strict=False):
            mix[start : start + size] += block[: len(mix) - start]
