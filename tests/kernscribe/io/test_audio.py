import struct
import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import AudioError
from kernscribe.features.spectrogram import SpectrogramSettings, stream_magnitudes
from kernscribe.io import audio
from kernscribe.io.audio import audio_blocks
from kernscribe.io.progress import QUIET
from kernscribe.transcription.preprocessing import preprocess
from tests.helpers.sounds import RATE, sine, tool

FORMATS = {
    "wav": ("WAV", "PCM_16"),
    "float.wav": ("WAV", "FLOAT"),
    "aiff": ("AIFF", "PCM_24"),
    "flac": ("FLAC", "PCM_16"),
    "mp3": ("MP3", "MPEG_LAYER_III"),
    "ogg": ("OGG", "VORBIS"),
    "opus": ("OGG", "OPUS"),
    "m4a": None,
}
SETTINGS = SpectrogramSettings()


def saved(folder, extension, samples, rate=48000):
    path = folder / f"take.{extension}"
    if FORMATS[extension]:
        container, subtype = FORMATS[extension]
        soundfile.write(path, samples, rate, subtype, format=container)
    else:
        wav = saved(folder, "wav", samples, rate)
        command = [tool("ffmpeg"), "-v", "error", "-i", wav, "-movflags", "faststart", path]
        subprocess.run(command, check=True)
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


@pytest.mark.parametrize("extension", FORMATS)
def test_each_format_is_read_whole_by_its_content_and_refused_if_cut(tmp_path, extension, capfd):
    tone = sine(440, 6, 48000)
    path = saved(tmp_path, extension, np.column_stack([tone, tone]))
    samples = read(path.rename(tmp_path / "-named wrongly.TXT"))
    assert (len(samples) / RATE, hertz(samples)) == pytest.approx((6, 440), abs=0.1)
    data = (tmp_path / "-named wrongly.TXT").read_bytes()
    path.write_bytes(data[: len(data) * 3 // 4])
    assert "is truncated or damaged" in refusal(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("rate", "gains"), [(8000, [1]), (96000, [0, 1]), (44100, [1, -1]), (11025, [0, 0, 0, 0, 1, 0])]
)
def test_any_rate_and_channels(tmp_path, rate, gains):
    samples = read(saved(tmp_path, "wav", np.outer(sine(330, 1, rate), gains), rate))
    assert (len(samples), hertz(samples)) == (RATE, 330)
    assert np.abs(samples).max() > 0.04


@pytest.mark.parametrize("size", [0xFFFFFFFF, 0x7FFFFFFF])
def test_a_wav_that_was_written_to_a_pipe_is_whole(tmp_path, size):
    path = saved(tmp_path, "wav", sine(440), RATE)
    data, packed = path.read_bytes(), struct.pack("<I", size)
    path.write_bytes(data[:4] + packed + data[8:40] + packed + data[44:])
    assert len(read(path)) == RATE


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


def test_m4a_says_that_it_needs_ffmpeg(tmp_path, monkeypatch):
    (tmp_path / "a.m4a").write_bytes(b"\0\0\0\x20ftypM4A \0\0\0\0")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "needs ffmpeg" in refusal(tmp_path / "a.m4a")


def test_too_long_a_file_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(audio, "MAX_HOURS", 0.001)
    with pytest.raises(AudioError, match="longer than the limit"):
        next(audio_blocks(saved(tmp_path, "flac", sine(440, 4, 48000)), RATE))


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
