"""Read a user's audio file as mono blocks at one rate, so that its length costs no memory."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from kernscribe.errors import AudioError

Audio = NDArray[np.float32]

MAX_HOURS = 4
"""A recording of more hours than this is refused."""
LOWEST_RATE = 1000
"""A recording with fewer samples a second than this is refused."""
_MEASURING_RATE = 8000
"""A recording's length is counted at this many samples a second."""
_BLOCK = 2**19
"""This many samples, over all channels, are read at once."""
_FFMPEG_FORMATS = "mov,mp4,m4a,aac,matroska,webm,asf,wav,mp3,ogg,flac,aiff,caf"
"""Containers that hold their own audio. A playlist could make ffmpeg open other files."""
_FFMPEG_SIGNS = re.compile(
    rb"....ftyp|\xff[\xf0\xf1\xf8\xf9]|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75", re.S
)
_SHORT_CHUNK = re.compile(r"(?:data|SSND) : (\d+) \(should be (\d+)\)")
_UNKNOWN_SIZE = 0x7F000000
"""A program that writes WAV to a pipe cannot know the size, and gives one at least this large."""


def audio_blocks(path: Path, rate: int) -> Iterator[Audio]:
    """Yield a file's audio, in mono at `rate`.

    Raises:
        AudioError: The file is unreadable, empty, truncated, not audio, or past `MAX_HOURS`.
    """
    try:
        with path.open("rb") as file:
            opening = file.read(12)
            if not opening:
                raise AudioError(str(path), "is empty")
            file.seek(0)
            reader = _through_ffmpeg if _FFMPEG_SIGNS.match(opening) else _through_libsndfile
            samples = 0
            for block in reader(path, file, rate):
                samples += len(block)
                _refuse_too_long(path, samples / rate)
                yield block
    except OSError as error:
        raise AudioError(str(path), f"cannot be read: {error.strerror or error}") from None
    if not samples:
        raise AudioError(str(path), "holds no audio")


def audio_seconds(path: Path) -> float:
    """Return a file's length, by reading it all, so that any damage is found."""
    return sum(map(len, audio_blocks(path, _MEASURING_RATE))) / _MEASURING_RATE


def _refuse_too_long(path: Path, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise AudioError(str(path), f"is longer than the limit of {MAX_HOURS} hours")


def _through_libsndfile(path: Path, file: BinaryIO, rate: int) -> Iterator[Audio]:
    try:
        with _stderr_silenced():
            sound = soundfile.SoundFile(file)
    except soundfile.LibsndfileError as error:
        cause = "is damaged, or is not WAV, FLAC, MP3, OGG, Opus or M4A audio"
        raise AudioError(str(path), f"{cause} ({error.error_string.rstrip('.')})") from None
    with sound:
        if sound.samplerate < LOWEST_RATE:
            raise AudioError(
                str(path), f"has {sound.samplerate} samples a second, too few for music"
            )
        if _ends_early(sound):
            raise _truncated(path, None)
        is_counted = sound.frames < 2**62 and (sound.format != "MP3" or _has_frame_count(path))
        if is_counted:
            _refuse_too_long(path, sound.frames / sound.samplerate)
        resampler = soxr.ResampleStream(sound.samplerate, rate, 1, "float32")
        mixer, frames = _Mixer(), 0
        while True:
            try:
                with _stderr_silenced():
                    block = sound.read(_BLOCK // sound.channels, "float32", always_2d=True)
            except soundfile.LibsndfileError:
                raise _truncated(path, frames / sound.samplerate) from None
            frames += len(block)
            mono = mixer(block)
            yield (
                mono if sound.samplerate == rate else resampler.resample_chunk(mono, not len(block))
            )
            if not len(block):
                break
        if is_counted and frames < sound.frames - 0.1 * sound.samplerate:
            raise _truncated(path, frames / sound.samplerate)


def _ends_early(sound: soundfile.SoundFile) -> bool:
    """libsndfile reads what there is of a cut WAV, AIFF or Ogg file, and only logs the fault."""
    log = str(sound.extra_info)
    sizes = [(int(said), int(found)) for said, found in _SHORT_CHUNK.findall(log)]
    is_cut_ogg = sound.format == "OGG" and (sound.frames >= 2**62 or "end-of-stream" in log.lower())
    return is_cut_ogg or any(found + 16 < said < _UNKNOWN_SIZE for said, found in sizes)


def _has_frame_count(path: Path) -> bool:
    """Without a Xing or Info header, an MP3's length is only an estimate."""
    with path.open("rb") as file:
        tag = file.read(10)
        size = sum(byte << 7 * place for place, byte in enumerate(tag[:5:-1]))
        file.seek(size if tag.startswith(b"ID3") else 0)
        return bool(re.search(b"Xing|Info", file.read(128)))


def _truncated(path: Path, seconds: float | None) -> AudioError:
    place = f" after {seconds:.1f} seconds" if seconds else ""
    return AudioError(str(path), f"is truncated or damaged{place}; copy or export it again")


class _Mixer:
    """Average the channels, first inverting any that is out of phase with the loudest."""

    def __init__(self) -> None:
        self._weights: Audio | None = None

    def __call__(self, block: Audio) -> Audio:
        block = np.nan_to_num(block, copy=False, posinf=0, neginf=0)
        if block.shape[1] == 1 or (self._weights is None and not block.any()):
            return np.ascontiguousarray(block[:, 0])
        if self._weights is None:
            wide = block.astype(np.float64)
            powers = np.square(wide).sum(axis=0)
            products = wide[:, powers.argmax()] @ wide
            opposed = products < -0.7 * np.sqrt(powers * powers.max())
            self._weights = np.where(opposed, -1, 1).astype(np.float32) / block.shape[1]
        return block @ self._weights


@contextmanager
def _stderr_silenced() -> Iterator[None]:
    """Keep the MP3 decoder from printing its own complaints, which no setting turns off."""
    kept, null = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(null)


def _through_ffmpeg(path: Path, _: BinaryIO, rate: int) -> Iterator[Audio]:
    if not shutil.which("ffmpeg"):
        raise AudioError(str(path), "needs ffmpeg to be read; install it, or export WAV or FLAC")
    command = ["ffmpeg", "-nostdin", "-v", "error", "-xerror", "-protocol_whitelist", "file"]
    command += ["-format_whitelist", _FFMPEG_FORMATS, "-i", f"file:{path}", "-map", "0:a:0"]
    command += ["-ac", "2", "-ar", str(rate), "-f", "f32le", "pipe:"]
    mixer, samples = _Mixer(), 0
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as process,
    ):
        assert process.stdout
        try:
            while data := process.stdout.read(4 * _BLOCK):
                block = np.frombuffer(data, "<f4", len(data) // 8 * 2).reshape(-1, 2)
                samples += len(block)
                yield mixer(block.copy())
        except BaseException:
            process.kill()
            raise
        failed = process.wait()
        log.seek(0)
        complaint = log.read(4096)
        if b"matches no streams" in complaint:
            raise AudioError(str(path), "holds no audio")
        if failed or b"partial file" in complaint:
            raise _truncated(path, samples / rate)
