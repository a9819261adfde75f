"""Mix a performance: each part with its own equaliser, level and reverberation, and then noise."""

from collections.abc import Callable

import numpy as np
import scipy  # Its modules load on first use, and a plain performance needs none.
from numpy.typing import NDArray

from kernscribe.io.audio import Audio
from kernscribe.project.storage.tables import Record
from pipeline.performance.humaniser import smooth_noise
from pipeline.performance.playing import MidiNote, Rendition
from pipeline.performance.sound import DRUMS, SOUNDFONT, SPEECH, Sound, Style
from pipeline.synthesis.note_bank import render_from_bank
from pipeline.synthesis.phone import degrade
from pipeline.synthesis.players import play_voice
from pipeline.synthesis.rooms import in_room
from pipeline.synthesis.soundfonts import SynthParams, render

_LEVEL = 0.03
"""Each part is scaled to this root mean square, before its dynamics."""
_EQUALISER_TAPS = 512
"""An equaliser's filter is this many samples long."""
_FORMANT_SHIFT = 4
"""A part may use the samples of keys up to this many semitones away, which changes its timbre."""
_SWELL_STEP = 256
"""A part's gain changes once in this many samples."""


def record(
    rendition: Rendition,
    performance: Record,
    params: SynthParams,
    rng: np.random.Generator,
    sound: Sound | None = None,
) -> Audio:
    """Return the audio of a row of the table of performances.

    `sound` is the corpus's section, which is needed if the row names a library or a room.
    """
    style, seconds, rate = Style.of(performance), rendition.bar_times[-1], params.sample_rate
    programs, room = performance["programs"], performance.get("room")
    players = performance.get("players") or [SOUNDFONT] * len(programs)
    if style.room_seconds or room:
        params = params.model_copy(update={"reverb": False})

    def play(voice: int, notes: list[MidiNote]) -> Audio:
        if players[voice] != SOUNDFONT:
            assert sound
            return play_voice(notes, seconds, rate, programs[voice], players[voice], sound, rng)
        shift = int(rng.integers(-_FORMANT_SHIFT, _FORMANT_SHIFT + 1)) if style.equaliser_db else 0
        shift *= programs[voice] != DRUMS
        return render(notes, seconds, programs, performance["soundfont"], params, borrow=shift)

    is_plain = not any((style.dynamics_db, style.equaliser_db, style.room_seconds, style.noise))
    if is_plain and set(players) == {SOUNDFONT}:
        renderer = render_from_bank if params.reuse_notes else render
        audio = renderer(rendition.notes, seconds, programs, performance["soundfont"], params)
    else:
        audio = _mix(rendition, programs, play, style, rate, rng)
    if room:
        assert sound
        assert sound.rooms
        audio = in_room(audio, rate, sound.rooms, room, rng)
    return degrade(audio, rate, rng) if performance.get("phone") else audio


def _mix(
    rendition: Rendition,
    programs: list[int],
    play: Callable[[int, list[MidiNote]], Audio],
    style: Style,
    rate: int,
    rng: np.random.Generator,
) -> Audio:
    """Play each voice alone, and add them up."""
    mix = np.zeros(round(rendition.bar_times[-1] * rate), np.float32)
    direct_db = rng.uniform(-2, 18)
    for voice, program in enumerate(programs):
        notes = [note for note in rendition.notes if note.voice == voice]
        if not notes and program != SPEECH:
            continue
        stem = play(voice, notes)
        stem *= _swell(len(stem), rate, style.dynamics_db, rng)
        response = scipy.signal.fftconvolve(
            _equaliser(rate, style.equaliser_db, rng),
            _impulse_response(rate, style.room_seconds, direct_db, rng),
        )
        stem = scipy.signal.oaconvolve(stem, response.astype(np.float32))[: len(mix)]
        sounding = sum(note.offset - note.onset for note in notes) * rate or len(mix)
        level = _LEVEL * 10 ** (rng.normal(0, style.dynamics_db) / 20)
        mix += stem * np.float32(level / (np.sqrt(np.square(stem).sum() / sounding) + 1e-9))
    if style.noise:
        mix += _noise(len(mix), rng) * np.float32(_LEVEL * style.noise * rng.uniform() ** 2)
    return mix


def _swell(samples: int, rate: int, decibels: float, rng: np.random.Generator) -> Audio:
    """Return a gain for each sample, which rises and falls within notes and within phrases."""
    times = np.arange(0, samples, _SWELL_STEP) / rate
    curve = 0.6 * smooth_noise(times, (3, 20), rng) + 0.4 * smooth_noise(times, (0.4, 2), rng)
    return (10 ** (decibels * curve / 20)).astype(np.float32).repeat(_SWELL_STEP)[:samples]


def _equaliser(rate: int, decibels: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Return a minimum-phase filter with random resonances, so that it delays no onset."""
    octaves = np.log2(np.maximum(scipy.fft.rfftfreq(_EQUALISER_TAPS, 1 / rate), 60))
    log_gains = smooth_noise(octaves, (0.7, 12), rng) * decibels / 20 * np.log(10)
    cepstrum = scipy.fft.irfft(log_gains)
    cepstrum[1 : _EQUALISER_TAPS // 2] *= 2
    cepstrum[_EQUALISER_TAPS // 2 + 1 :] = 0
    taps: NDArray[np.float64] = scipy.fft.irfft(np.exp(scipy.fft.rfft(cepstrum)))
    return taps


def _impulse_response(
    rate: int, seconds: float, direct_db: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Return an impulse, and then noise that dies away by 60 dB in `seconds`."""
    times = np.arange(1, 2 + round(0.7 * seconds * rate)) / rate
    tail = rng.normal(size=len(times)) * 10 ** (-3 * times / (seconds + 1e-3)) * (times > 0.005)
    scale = 10 ** (-direct_db / 20) / (np.sqrt(np.square(tail).sum()) + 1e-9)
    return np.concatenate([[1], tail * scale])


def _noise(samples: int, rng: np.random.Generator) -> Audio:
    """Return noise between hiss and rumble, with a root mean square of 1."""
    pole = 1 - 10 ** rng.uniform(-2, 0)
    white = rng.standard_normal(samples, np.float32)
    return np.asarray(scipy.signal.lfilter([np.sqrt(1 - pole**2)], [1, -pole], white), np.float32)
