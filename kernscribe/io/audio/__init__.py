"""Read a user's audio file as mono blocks at one rate, so that its length costs no memory.

`sndfile` reads plain WAV, AIFF and FLAC, and `ffmpeg` everything else. Neither library notices
every file that was cut short or joined to another, so `framing` looks at the bytes for that.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import soxr

from kernscribe.errors import AudioError
from kernscribe.io.audio import sndfile
from kernscribe.io.audio.decoding import MAX_HOURS, Audio, Block, Decoding, UndecodableError
from kernscribe.io.audio.framing import Section, find_sections
from kernscribe.io.inputs import open_input

__all__ = ["AUDIO_SUFFIXES", "MAX_HOURS", "Audio", "audio_blocks", "audio_seconds"]

_SUFFIXES = """
    wav flac mp3 m4a aac ac3 aif aifc aiff alac amr ape au awb bwf caf dff dsf dts eac3 m4b m4r mka
    mp2 mpc mpga oga ogg opus ra rf64 shn spx tak tta w64 wave weba wma wv
    3g2 3gp asf avi flv m2ts m4v mkv mov mp4 mpeg mpg mts mxf ogv ts vob webm wmv
"""
AUDIO_SUFFIXES = tuple(f".{suffix}" for suffix in _SUFFIXES.split())
"""The files that are taken from a folder. A file's format is told from its content."""
MAX_PIPED_BYTES = 4 * 2**30
"""A pipe is copied to a temporary file, and refused if it carries more bytes than this."""
_MEASURING_RATE = 8000
"""A recording's length is counted at this many samples a second."""
_OPPOSED = -0.7
"""Two channels whose correlation is below this are out of phase."""


def audio_blocks(path: Path, rate: int, *, strict: bool = False) -> Iterator[Audio]:
    """Yield a file's audio in mono, with a `UserWarning` if the file is cut short or damaged.

    Args:
        path: An audio or video file, or a pipe. To read a pipe twice, see `io.inputs.rereadable`.
        rate: The samples a second to resample to.
        strict: Refuse a file that is cut short or damaged, in place of the warning.

    Raises:
        AudioError: The file is unreadable, empty, not audio, or longer than `MAX_HOURS`.
    """
    return _read(path, rate, strict, iter)


class AudioFromFirstSound:
    """A file's `audio_blocks`, less the digital silence with which it opens.

    That is dropped before resampling, so the samples do not depend on its length. `skipped` gives
    the length in seconds, once a block has been read.
    """

    def __init__(self, path: Path, rate: int) -> None:
        self._path, self._rate, self.skipped = path, rate, 0.0

    def __iter__(self) -> Iterator[Audio]:
        return _read(self._path, self._rate, False, self._trimmed)

    def _trimmed(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for block in blocks:
            sounding = np.flatnonzero(block.samples.any(axis=1))
            first = int(sounding[0]) if len(sounding) else len(block.samples)
            self.skipped += first / block.rate
            if len(sounding):
                yield block._replace(samples=block.samples[first:])
                yield from blocks


def _read(
    path: Path, rate: int, strict: bool, trim: Callable[[Iterator[Block]], Iterator[Block]]
) -> Iterator[Audio]:
    decoding = Decoding()
    with open_input(path) as source:
        try:
            yield from _to_mono(trim(_decode(source.locate(MAX_PIPED_BYTES), decoding)), rate)
        except OSError as error:
            raise AudioError(str(path), f"cannot be read: {error.strerror or error}") from None
        except UndecodableError as error:
            raise AudioError(str(path), str(error)) from None
        fault = decoding.fault()
        if not decoding.seconds:
            cause = "is truncated or damaged, and holds no audio" if fault else "holds no audio"
            raise AudioError(str(path), cause)
        if fault and strict:
            raise AudioError(str(path), f"{fault}; copy or export it again")
        if fault:
            source.warn(f"{fault}; read the {decoding.seconds:.1f} seconds that it holds")


def audio_seconds(path: Path, *, strict: bool = False) -> float:
    """Return a file's length, by reading it all, so that any damage is found."""
    return sum(map(len, audio_blocks(path, _MEASURING_RATE, strict=strict))) / _MEASURING_RATE


def _decode(path: Path, decoding: Decoding) -> Iterator[Block]:
    """Yield the audio of each file that was joined to make this one. Usually there is one."""
    with path.open("rb") as file:
        if not file.read(1):
            raise UndecodableError("is empty")
        sections = find_sections(file)
        for section in sections:
            start = decoding.seconds
            try:
                for block in _decode_section(path, section, decoding, alone=len(sections) == 1):
                    decoding.count(block)
                    yield block
            except UndecodableError as error:
                if len(sections) == 1 or error.is_past_limit:
                    raise
                decoding.mark_damage()
            decoding.check_size(section, decoding.seconds - start)


def _decode_section(
    path: Path, section: Section, decoding: Decoding, *, alone: bool
) -> Iterator[Block]:
    """Where libsndfile gives up, FFmpeg starts again, and what was already given is dropped."""
    given = 0
    if alone and sndfile.is_suited(section):
        try:
            for block in sndfile.decode(path, decoding):
                given += len(block.samples)
                yield block
            return
        except sndfile.GaveUpError:
            pass
    from kernscribe.io.audio import ffmpeg  # Plain files need not wait for it to load.

    for block in ffmpeg.decode(section, path.suffix, decoding):
        if given < len(block.samples):
            yield block._replace(samples=block.samples[given:])
        given = max(0, given - len(block.samples))


def _to_mono(blocks: Iterable[Block], rate: int) -> Iterator[Audio]:
    """The rate and the channels may change along a broadcast, or where two files were joined."""
    for (source_rate, _), run in groupby(blocks, lambda b: (b.rate, b.samples.shape[1])):
        mixer = _Mixer()
        mono = (mixer(block.samples) for block in run)
        if source_rate == rate:
            yield from mono
            continue
        resampler = soxr.ResampleStream(source_rate, rate, 1, "float32")
        yield from map(resampler.resample_chunk, mono)
        yield resampler.resample_chunk(np.empty(0, np.float32), last=True)


class _Mixer:
    """Average the channels, first inverting any that is out of phase with the loudest."""

    def __init__(self) -> None:
        self._weights: Audio | None = None

    def __call__(self, block: Audio) -> Audio:
        if not np.isfinite(block).all():
            block = np.nan_to_num(block, posinf=0, neginf=0)
        if block.shape[1] == 1 or (self._weights is None and not block.any()):
            return np.ascontiguousarray(block[:, 0])
        if self._weights is None:
            wide = block.astype(np.float64)
            powers = np.square(wide).sum(axis=0)
            products = wide[:, powers.argmax()] @ wide
            opposed = products < _OPPOSED * np.sqrt(powers * powers.max())
            self._weights = np.where(opposed, -1, 1).astype(np.float32) / block.shape[1]
        return block @ self._weights
