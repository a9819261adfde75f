"""Whatever FFmpeg plays is read to its end, and nothing else is ever opened."""

import io
import struct
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kernscribe import AudioError
from kernscribe.io.audio import audio_blocks, audio_seconds, ffmpeg
from tests.helpers.sounds import sine

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FAULTS = Path(__file__).parents[2] / "fixtures/faults"
SECONDS = 3
STREAMABLE = [
    ("wav", "pcm_s16le"),
    ("wav", "pcm_u8"),
    ("wav", "libmp3lame"),
    ("w64", "pcm_s24le"),
    ("aiff", "pcm_s16be"),
    ("au", "pcm_mulaw"),
    ("flac", "flac"),
    ("mp3", "libmp3lame"),
    ("adts", "aac"),
    ("ogg", "libopus"),
    ("ogg", "flac"),
    ("matroska", "flac"),
    ("avi", "libmp3lame"),
    ("mpegts", "mp2"),
    ("asf", "wmav2"),
]
SEEKING = [("caf", "alac"), ("mp4", "alac"), ("mov", "aac"), ("wv", "wavpack")]


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@cache
def encoded(container, codec, *, piped=False, hertz=440, rate=16000, channels=1):
    data = Pipe() if piped else io.BytesIO()
    layout = {1: "mono", 2: "stereo"}[channels]
    with av.open(data, "w", container) as file:
        stream = file.add_stream(codec, rate, layout=layout)
        stream.bit_rate = 32000
        samples = np.tile(sine(hertz, SECONDS, rate), (channels, 1))
        frame = av.AudioFrame.from_ndarray(samples, "fltp", layout)
        frame.sample_rate, frame.pts = rate, 0
        file.mux([*stream.encode(frame), *stream.encode(None)])
    return data.getvalue()


@pytest.fixture
def read(tmp_path):
    def samples(data, name="-named wrongly.TXT"):
        (tmp_path / name).write_bytes(data)
        return np.concatenate(list(audio_blocks(tmp_path / name, 8000)))

    return samples


def seconds_and_hertz(samples):
    return len(samples) / 8000, np.abs(np.fft.rfft(samples)).argmax() * 8000 / len(samples)


@pytest.mark.parametrize(
    ("container", "codec", "piped"),
    [(*f, False) for f in STREAMABLE + SEEKING] + [(*f, True) for f in STREAMABLE],
)
def test_each_format_is_read_whole_by_its_content(read, capfd, container, codec, piped):
    samples = read(encoded(container, codec, piped=piped))
    assert seconds_and_hertz(samples) == pytest.approx((SECONDS, 440), abs=0.2)
    assert np.median(np.abs(samples)) == pytest.approx(0.3 / 2**0.5, rel=0.15)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("container", "codec", "piped"),
    [(*f, False) for f in STREAMABLE] + [("mp3", "libmp3lame", True), ("flac", "flac", True)],
)
def test_a_file_cut_short_gives_what_it_holds_with_a_warning(read, capfd, container, codec, piped):
    data = encoded(container, codec, piped=piped)
    with pytest.warns(UserWarning, match=r"TXT: is truncated .*read the \d\.\d seconds") as caught:
        seconds, hertz = seconds_and_hertz(read(data[: len(data) * 3 // 4 + 1]))
    assert (len(caught), round(hertz, -1), capfd.readouterr().err) == (1, 440, "")
    assert 0.9 < seconds < 2.5


@pytest.mark.parametrize(("container", "codec"), [("flac", "flac"), ("mp4", "alac")])
def test_damage_within_a_file_leaves_the_rest_in_time(read, container, codec):
    data = bytearray(encoded(container, codec, rate=48000))
    data[len(data) // 3 : len(data) // 2] = b"\x55" * (len(data) // 2 - len(data) // 3)
    with pytest.warns(UserWarning, match=r"is damaged after [01]\.\d seconds"):
        assert len(read(data)) / 8000 == pytest.approx(SECONDS, abs=0.05)


def test_damage_within_an_mp3_with_no_header_is_noticed(read):
    data = encoded("mp3", "libmp3lame", piped=True)
    with pytest.warns(UserWarning, match=r"is damaged after 0\.\d seconds"):
        read(data[:2000] + b"\x55" * 3000 + data[5000:])


def test_a_corpus_refuses_a_file_cut_short(tmp_path):
    (tmp_path / "a.wav").write_bytes(encoded("wav", "pcm_s16le")[:30000])
    with pytest.raises(AudioError, match="is truncated or damaged; copy or export it again"):
        audio_seconds(tmp_path / "a.wav", strict=True)


@pytest.mark.parametrize(
    ("container", "codec"),
    [
        ("mp3", "libmp3lame"),
        ("ogg", "libopus"),
        ("ogg", "flac"),
        ("flac", "flac"),
        ("wav", "pcm_s16le"),
        ("adts", "aac"),
    ],
)
def test_joined_files_are_all_read_though_their_rates_differ(read, container, codec):
    second = encoded(container, codec, hertz=660, rate=24000, channels=2)
    halves = np.array_split(read(encoded(container, codec) + second), 2)
    assert seconds_and_hertz(halves[0]) == pytest.approx((SECONDS, 440), abs=0.2)
    assert seconds_and_hertz(halves[1]) == pytest.approx((SECONDS, 660), abs=0.2)


def test_tags_around_and_between_mp3s_are_no_damage(read):
    tagged = encoded("mp3", "libmp3lame")
    bare = tagged[tagged.index(b"\xff") :]
    picture = b"APIC" + np.random.default_rng(0).bytes(128 * 40 - 4)
    ape = picture + b"APETAGEX" + struct.pack("<4I8x", 2000, len(picture) + 32, 1, 0)
    old_tag, new_tag = b"TAG".ljust(128, b"x"), b"ID3\3\0\0\0\0\x28\0" + picture
    data = new_tag + bare + old_tag + bare + old_tag + new_tag + bare + ape + old_tag
    assert len(read(data)) / 8000 == pytest.approx(3 * SECONDS, abs=0.2)


@pytest.mark.parametrize(
    ("name", "seconds"), [("joined.mp3", 10), ("chained.ogg", 10), ("id3.aac", 5.1)]
)
def test_reported_files(name, seconds):
    assert audio_seconds(FAULTS / name) == pytest.approx(seconds, abs=0.05)


def test_a_vbr_mp3_with_no_header_is_read_past_its_estimated_length(read):
    frames = {}
    for kilobits in (160, 8):
        data = io.BytesIO()
        with av.open(data, "w", "mp3", options={"write_xing": "0", "id3v2_version": "0"}) as file:
            stream = file.add_stream("libmp3lame", 16000, layout="mono")
            stream.bit_rate = 1000 * kilobits
            frame = av.AudioFrame.from_ndarray(sine(440, 2, 16000)[None], "fltp", "mono")
            frame.sample_rate = 16000
            file.mux([*stream.encode(frame), *stream.encode(None)])
        frames[kilobits] = data.getvalue()
    assert len(read(frames[160] + frames[8])) / 8000 == pytest.approx(4.2, abs=0.1)


@pytest.mark.parametrize("size", [0, 1000, 2 * 16000 * SECONDS + 44, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_wav_is_whole_though_its_size_was_not_filled_in(read, size):
    data = encoded("wav", "pcm_s16le")
    at, packed = data.index(b"data") + 4, struct.pack("<I", size)
    assert len(read(data[:4] + packed + data[8:at] + packed + data[at + 4 :])) == 8000 * SECONDS


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"TAG".ljust(128), b"\0"])
def test_what_follows_a_wav_is_not_taken_for_sound(read, tail):
    assert len(read(encoded("wav", "pcm_s16le") + tail)) == 8000 * SECONDS


def test_what_cannot_be_played_is_named(read):
    for data, cause in (
        (encoded("mov", "aac")[:5000], "is truncated, and what is left cannot be played"),
        ((FAULTS / "band.mid").read_bytes(), "is a MIDI file.*kernscribe notate"),
        (b"**kern\n4c\n*-\n" * 200, "is not WAV, FLAC, MP3|holds no audio"),
    ):
        with pytest.raises(AudioError, match=cause):
            read(data)


def with_data_reference(movie, target):
    """Return a QuickTime file whose samples are said to lie in another file."""
    path = str(target).encode()
    alias = bytes(130) + struct.pack(">hh16xhH", 1, 1, 2, len(path) + 1) + b"/" + path
    alias += bytes(len(alias) % 2) + b"\xff\xff\0\0"
    entry = struct.pack(">I4sI", len(alias) + 12, b"alis", 0) + alias
    moov = bytearray(movie[movie.rindex(b"moov") - 4 :])
    at = moov.index(b"dref") + 12
    moov[at : at + 12] = entry
    for name in (b"moov", b"trak", b"mdia", b"minf", b"dinf", b"dref"):
        at = moov.index(name) - 4
        moov[at : at + 4] = (int.from_bytes(moov[at : at + 4]) + len(entry) - 12).to_bytes(4)
    return movie[: movie.index(b"mdat") - 4] + moov


@pytest.mark.parametrize("refused_formats", [ffmpeg._REFERRING_FORMATS, frozenset()])
def test_no_reference_to_another_file_is_followed(read, tmp_path, monkeypatch, refused_formats):
    """Without the list of formats, the ban on protocols must hold alone."""
    monkeypatch.setattr(ffmpeg, "_REFERRING_FORMATS", refused_formats)
    monkeypatch.chdir(tmp_path)
    stream, movie = tmp_path / "other.ts", tmp_path / "other.mov"
    stream.write_bytes(encoded("mpegts", "mp2"))
    movie.write_bytes(encoded("mov", "aac"))
    hls = "#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\n{}\n#EXT-X-ENDLIST\n"
    playlists = {
        "a.m3u8": hls.format(stream.name),
        "b.m3u8": hls.format(stream.as_uri()),
        "a.mp3": "ffconcat version 1.0\nfile other.ts\n",
        "a.pls": f"[playlist]\nFile1={stream}\n",
        "a.mpd": '<MPD profiles="urn:mpeg:dash:profile:isoff-on-demand:2011" type="static">'
        '<Period><AdaptationSet mimeType="audio/mp4"><Representation id="0"><BaseURL>other.mov'
        "</BaseURL></Representation></AdaptationSet></Period></MPD>",
    }
    for name, text in playlists.items():
        with pytest.raises(AudioError, match="is a playlist, which is never followed"):
            read(text.encode(), name)
    with pytest.raises(AudioError):
        read(with_data_reference(movie.read_bytes(), movie), "a.mov")
    # FFmpeg does follow them, when it is allowed to.
    for name, options in (("a.m3u8", {}), ("a.mp3", {}), ("a.mov", {"enable_drefs": "1"})):
        with av.open(str(tmp_path / name), options=options) as followed:
            assert next(followed.decode(audio=0)).samples


def test_a_name_is_never_taken_for_a_protocol_or_a_format(read):
    for name in ("concat:other.ts", "a.raw", "a.m3u8", "caf\udce9.wav"):
        assert len(read(encoded("wav", "pcm_s16le"), name)) == 8000 * SECONDS


def test_threads_read_at_once():
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(audio_seconds, [FAULTS / "joined.mp3"] * 3)) == {10}


def test_plain_files_do_not_load_ffmpeg(tmp_path):
    (tmp_path / "a.flac").write_bytes(encoded("flac", "flac"))
    code = (
        "import sys, pathlib; from kernscribe.io.audio import audio_seconds;"
        "print(audio_seconds(pathlib.Path(sys.argv[1])), 'av' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.flac"], text=True)
    assert output.split() == ["3.0", "False"]


@given(st.integers(0, 10**6), st.sampled_from(STREAMABLE + SEEKING))
def test_any_damage_gives_finite_audio_or_a_refusal(tmp_path_factory, seed, kind):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "damaged"
    data = np.frombuffer(encoded(*kind), np.uint8).copy()
    data[rng.integers(0, rng.choice([64, 600, len(data)]), 4)] = rng.integers(0, 256, 4)
    path.write_bytes(data[: rng.choice([len(data), rng.integers(len(data))])].tobytes())
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            blocks = list(audio_blocks(path, 8000))
    except AudioError:
        return
    assert all(block.dtype == np.float32 and np.isfinite(block).all() for block in blocks)
