from dataclasses import replace

import librosa
import numpy as np
import pytest

from kernscribe.features.spectrogram import (
    FLOOR,
    HARMONICS,
    SpectrogramSettings,
    audio_to_spectrogram,
    filterbank,
    pitch_to_hz,
    stream_magnitudes,
)

SETTINGS = SpectrogramSettings()


def test_it_is_librosa_s_stft_through_the_filterbank():
    audio = np.random.default_rng(0).standard_normal(100_000).astype(np.float32)
    stft = np.abs(librosa.stft(audio, n_fft=2048, hop_length=512, window="hamming"))
    bank = filterbank(SETTINGS)
    expected = np.log10(bank @ stft[: bank.shape[1]] * 2 / (0.54 * 2048) + FLOOR).T
    np.testing.assert_allclose(audio_to_spectrogram(audio, SETTINGS), expected, atol=1e-3)


def test_the_bins_are_tuned_to_a440():
    expected = librosa.cqt_frequencies(288, fmin=librosa.note_to_hz("C2"), bins_per_octave=48)
    np.testing.assert_allclose(SETTINGS.frequencies, expected)


@pytest.mark.parametrize("midi", [40, 57, 69, 84, 100])
def test_a_sine_peaks_within_half_a_semitone_or_stft_bin(midi):
    hertz = librosa.midi_to_hz(midi)
    audio = np.sin(2 * np.pi * hertz * np.arange(22050) / 22050).astype(np.float32)
    peak = SETTINGS.frequencies[audio_to_spectrogram(audio, SETTINGS)[20].argmax()]
    assert abs(peak - hertz) < max(0.015 * hertz, 22050 / 2048 / 2)


def test_even_no_audio_has_a_frame():
    assert audio_to_spectrogram(np.zeros(0, np.float32), SETTINGS).shape == (1, 288)


MEL = SpectrogramSettings(kind="mel", sample_rate=16000)
CQT = SpectrogramSettings(
    kind="cqt", sample_rate=16000, lowest_pitch=48, octaves=3, bins_per_octave=36
)
HCQT = replace(CQT, kind="hcqt")


def tones(*pitches, seconds=3):
    times = np.arange(16000 * seconds) / 16000
    return (
        np.hanning(len(times))
        * np.sin(2 * np.pi * pitch_to_hz(np.array(pitches))[:, None] * times).mean(0)
    ).astype(np.float32)


def magnitudes(audio, settings):
    return 10 ** audio_to_spectrogram(audio, settings) - FLOOR


def test_log_mel_is_librosas():
    audio = np.random.default_rng(0).standard_normal(16000, np.float32)
    theirs = librosa.feature.melspectrogram(
        y=audio, sr=16000, power=1, n_mels=229, fmin=20, fmax=8000, htk=True, norm=1
    )
    assert magnitudes(audio, MEL) == pytest.approx(theirs.T / 512, rel=0.01)


@pytest.mark.parametrize("harmonic", HARMONICS)
def test_each_plane_of_the_hcqt_is_librosas_cqt_at_that_harmonic(harmonic):
    audio = tones(50, 61, 74.2, 83, 95)
    plane = HCQT.planes[HARMONICS.index(harmonic)]
    hertz = HCQT.frequencies[plane]
    cents = 1200 * np.log2(hertz / (harmonic * CQT.frequencies))
    assert cents == pytest.approx(-1.955 if harmonic == 3 else 0, abs=1e-3)
    theirs = np.abs(
        librosa.cqt(audio, sr=16000, fmin=hertz[0], n_bins=108, bins_per_octave=36, scale=False)
    ).T
    theirs *= 2 / librosa.filters.wavelet_lengths(freqs=hertz, sr=16000)[0]
    ours = magnitudes(audio, HCQT)[:, plane]
    assert ours == pytest.approx(theirs, abs=0.04 * float(theirs.max()))
    if harmonic == 1:
        assert magnitudes(audio, CQT) == pytest.approx(ours, abs=1e-3)


@pytest.mark.parametrize("settings", [MEL, CQT])
def test_blocks_of_any_size_give_the_same_frames(settings):
    audio = tones(50, 70, seconds=20)
    blocks = np.split(audio, [1, 700, 200_000])
    streamed = np.concatenate(list(stream_magnitudes(blocks, settings)))
    assert len(streamed) == 1 + len(audio) // 512
    assert streamed == pytest.approx(magnitudes(audio, settings), abs=1e-5)


@pytest.mark.parametrize("settings", [MEL, CQT, HCQT])
@pytest.mark.parametrize("semitones", [-3, 2])
def test_shifted_bins_are_those_of_a_transposed_tone(settings, semitones):
    moved = settings.shifted(
        audio_to_spectrogram(tones(72), settings).astype(np.float16), semitones
    )
    true = audio_to_spectrogram(tones(72 + semitones), settings)
    assert abs(int(moved[47].argmax()) - int(true[47].argmax())) <= (settings is MEL)
