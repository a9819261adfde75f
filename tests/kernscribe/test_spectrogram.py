import librosa
import numpy as np
import pytest

from kernscribe.spectrogram import FLOOR, SpectrogramSettings, audio_to_spectrogram, filterbank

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
