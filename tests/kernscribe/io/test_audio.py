import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import AudioError
from kernscribe.features.spectrogram import SpectrogramSettings, stream_magnitudes
from kernscribe.io.audio import audio_blocks, decoding
from kernscribe.io.progress import QUIET
from kernscribe.transcription.preprocessing import preprocess
from tests.helpers.sounds import RATE, sine

FORMATS = {
    "wav": ("WAV", "PCM_16"),
    "float.wav": ("WAV", "FLOAT"),
    "flac": ("FLAC", "PCM_16"),
    "mp3": ("MP3", "MPEG_LAYER_III"),
    "ogg": ("OGG", "VORBIS"),
}
SETTINGS = SpectrogramSettings()


def saved(folder, extension, samples, rate=48000):
    path = folder / f"take.{extension}"
    container, subtype = FORMATS[extension]
    soundfile.write(path, samples, rate, subtype, format=container)
    return path


def read(path):
    return np.concatenate(list(audio_blocks(path, RATE)))


def hertz(samples):
    return np.abs(np.fft.rfft(samples)).argmax() * RATE / len(samples)


def refusal(path):
    with pytest.raises(AudioError) as caught:
        preprocess(path, SETTINGS, QUIET)
    assert caught.value.source == str(path)
    return caught.value.cause


@pytest.mark.parametrize(
    ("rate", "gains"), [(8000, [1]), (96000, [0, 1]), (44100, [1, -1]), (11025, [0, 0, 0, 0, 1, 0])]
)
def test_any_rate_and_channels(tmp_path, rate, gains):
    samples = read(saved(tmp_path, "wav", np.outer(sine(330, 1, rate), gains), rate))
    assert (len(samples), hertz(samples)) == (RATE, 330)
    assert np.abs(samples).max() > 0.04


def test_what_is_not_music(tmp_path, capfd):
    rng = np.random.default_rng(0)
    path = tmp_path / "a.mp3"
    assert refusal(path) == "cannot be read: No such file or directory"
    assert refusal(tmp_path) == "cannot be read: Is a directory"
    path.touch()
    assert refusal(path) == "is empty"
    path.write_bytes(b"ID3" + rng.bytes(5000))
    assert "is not WAV, FLAC, MP3" in refusal(path)
    assert refusal(saved(tmp_path, "wav", np.zeros(0))) == "holds no audio"
    assert refusal(saved(tmp_path, "wav", np.zeros(48000))) == "is silent"
    assert refusal(saved(tmp_path, "wav", rng.integers(-1, 2, 96000, np.int16))) == "is silent"
    assert refusal(saved(tmp_path, "float.wav", np.full(48000, np.nan))) == "is silent"
    assert refusal(saved(tmp_path, "wav", rng.normal(0, 0.1, 480000))) == "holds no pitched sound"
    assert capfd.readouterr().err == ""


def test_too_long_a_file_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_HOURS", 0.001)
    with pytest.raises(AudioError, match="longer than the limit"):
        next(audio_blocks(saved(tmp_path, "flac", sine(440, 4, 48000)), RATE))


@pytest.mark.filterwarnings("ignore:.*damaged")
@given(st.integers(0, 10**6), st.sampled_from(["wav", "flac", "mp3", "ogg"]))
def test_damage_never_crashes_the_reader(tmp_path_factory, seed, extension):
    rng = np.random.default_rng(seed)
    path = saved(tmp_path_factory.mktemp("damaged"), extension, sine(440, 0.3, 48000))
    data = np.frombuffer(path.read_bytes(), np.uint8).copy()
    data[rng.integers(0, rng.choice([48, len(data)]), 4)] = rng.integers(0, 256, 4)
    path.write_bytes(data.tobytes())
    try:
        assert np.isfinite(preprocess(path, SETTINGS, QUIET).spectrogram).all()
    except AudioError as error:
        assert str(error).startswith(f"{path}: ")  # noqa: PT017 - either outcome is right


@given(st.lists(st.integers(0, 9000), max_size=6), st.sampled_from([512, 441, 3000]))
def test_the_spectrogram_does_not_depend_on_the_blocks(cuts, hop):
    settings, samples = SpectrogramSettings(hop=hop), np.random.default_rng(0).random(9000, "f4")
    whole, parts = (
        np.concatenate(list(stream_magnitudes(blocks, settings)))
        for blocks in ([samples], np.split(samples, sorted(cuts)))
    )
    assert len(whole) == 9000 // hop + 1
    np.testing.assert_allclose(parts, whole, rtol=1e-4)


@pytest.mark.parametrize("cents", [-48, -30, 0, 12, 47])
@pytest.mark.parametrize("gain", [1e-3, 30])
def test_level_tuning_and_the_first_note_are_found(tmp_path, cents, gain):
    pitches = 2 ** (np.array([0, 4, 7, 12]) / 12 + cents / 1200) * 440
    music = np.concatenate([np.zeros(3 * RATE), *(sine(f, 0.5) for f in pitches), np.zeros(RATE)])
    music += np.random.default_rng(0).normal(0, 0.003, len(music))
    heard = preprocess(saved(tmp_path, "float.wav", music * gain, RATE), SETTINGS, QUIET)
    assert heard.cents == pytest.approx(cents, abs=4)
    assert (heard.start, len(heard.spectrogram) / SETTINGS.frame_rate) == pytest.approx(
        (3, 2), abs=0.1
    )
    assert heard.spectrogram[10].argmax() == 4 * (69 - 36)
    assert heard.spectrogram.max() == pytest.approx(-1.4, abs=0.1)
