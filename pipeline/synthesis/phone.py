"""Degrade audio as a phone does: band limits, noise, gain control, clipping and lossy codecs."""

import io

import numpy as np
import scipy
import soundfile
import soxr

from kernscribe.io.audio import Audio

_CODEC_RATE = 16000
"""A sample rate that every codec takes."""
_CODECS = (("MP3", "MPEG_LAYER_III"), ("OGG", "VORBIS"), ("OGG", "OPUS"))


def degrade(audio: Audio, rate: int, rng: np.random.Generator) -> Audio:
    """Return the audio with some of a phone's faults, at the same level and with no delay."""
    level = audio.std() + 1e-9
    audio = audio / level
    for fault, odds in (
        (_background, 0.8),
        (_band_limited, 0.9),
        (_compressed, 0.3),
        (_clipped, 0.25),
        (_coded, 0.3),
    ):
        if rng.random() < odds:
            audio = fault(audio, rate, rng).astype(np.float32)
    return np.asarray(audio * (level / (audio.std() + 1e-9)), np.float32)


def _background(audio: Audio, rate: int, rng: np.random.Generator) -> Audio:
    """Add a rumble or hiss, now and then mains hum, and a few knocks."""
    pole = 1 - 10 ** rng.uniform(-2.3, 0)
    white = rng.standard_normal(len(audio), np.float32)
    for start in rng.integers(len(audio), size=rng.poisson(0.2 * len(audio) / rate)):
        knock = white[start : start + rate // 10]
        knock *= 1 + rng.uniform(3, 30) * np.exp(-np.arange(len(knock)) / (0.01 * rate))
    noise = scipy.signal.lfilter([np.sqrt(1 - pole**2)], [1, -pole], white)
    if rng.random() < 0.2:
        phase = 2 * np.pi * rng.choice([50, 60]) / rate * np.arange(len(audio))
        noise += sum(rng.uniform(0, 0.5) * np.sin(harmonic * phase) for harmonic in (1, 2, 3))
    return np.asarray(audio + noise * 10 ** (rng.uniform(-48, -16) / 20))


def _band_limited(audio: Audio, rate: int, rng: np.random.Generator) -> Audio:
    low, high = np.exp(rng.uniform(np.log([40, 2800]), np.log([260, 12000])))
    sections = scipy.signal.butter(2, low, "highpass", fs=rate, output="sos")
    if high < 0.48 * rate:
        order = int(rng.choice([2, 10]))
        sections = np.vstack([sections, scipy.signal.butter(order, high, fs=rate, output="sos")])
    return np.asarray(scipy.signal.sosfilt(sections, audio))


def _compressed(audio: Audio, rate: int, rng: np.random.Generator) -> Audio:
    """Even out the level, as automatic gain control does, and perhaps gate the quiet parts."""
    window = round(rate * rng.uniform(0.05, 0.5))
    power = np.abs(scipy.ndimage.uniform_filter1d(np.square(audio), window))
    gate = power / (power + 10 ** rng.uniform(-5, -2))
    return np.asarray(audio * gate * (power + 0.02) ** -rng.uniform(0.05, 0.25))


def _clipped(audio: Audio, rate: int, rng: np.random.Generator) -> Audio:
    ceiling = np.abs(audio).max() * rng.uniform(0.3, 0.9) + 1e-9
    return np.asarray(
        audio.clip(-ceiling, ceiling) if rng.random() < 0.5 else np.tanh(audio / ceiling)
    )


def _coded(audio: Audio, rate: int, rng: np.random.Generator) -> Audio:
    """Encode at a low bit rate, and decode. The decoders remove their codecs' delay."""
    container, codec = _CODECS[rng.integers(len(_CODECS))]
    file = io.BytesIO()
    scaled = soxr.resample(audio / (2 * np.abs(audio).max() + 1e-9), rate, _CODEC_RATE)
    with soundfile.SoundFile(
        file, "w", _CODEC_RATE, 1, codec, format=container, compression_level=rng.uniform(0.6, 0.95)
    ) as sound:
        # Vorbis overflows its stack on long blocks.
        for start in range(0, len(scaled), _CODEC_RATE):
            sound.write(scaled[start : start + _CODEC_RATE])
    file.seek(0)
    decoded = soxr.resample(soundfile.read(file, dtype="float32")[0], _CODEC_RATE, rate)
    return np.pad(decoded[: len(audio)], (0, max(0, len(audio) - len(decoded))))
