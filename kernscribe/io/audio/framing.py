"""Find, from its bytes, the files that were joined to make one, and whether each is whole."""

import io
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import BinaryIO

from kernscribe.io.audio import sizes

_SCAN_BYTES = 2**20
"""A file is searched this many bytes at a time."""
_SIGNATURE_BYTES = 32
"""No signature below is longer than this many bytes."""
_ID3_TAG = re.compile(
    rb"ID3[\x02-\x04]\0[\0\x10\x40\x80\xc0][\0-\x7f]{4}(?:[A-Z]{2}[A-Z0-9]|\0{3})"
)
_FLAC_HEADER = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_OGG_FIRST_PAGE = re.compile(rb"OggS\0\x02(?:\0{8}|\xff{8})")
_OGG_PAGE_BYTES = 65_307
"""An Ogg page has at most this many bytes."""
_OGG_LAST_PAGE = 4
"""This flag marks the page that ends an Ogg stream."""
_MOST_SECTIONS = 5000
"""Whatever follows this many joined files is left to the decoder as part of the last."""


class Section(io.RawIOBase):
    """A stretch of a file that is an audio file in itself, and can be read as one.

    Attributes:
        size: Its length in bytes.
        missing_bytes: By how many bytes it is shorter than its header says.
        ends_abruptly: It lacks the end that its format requires.
        runs_past_header: It is a WAV file with more audio than its header says.
        name: What FFmpeg takes for its name. It is never the name of a real file.
    """

    def __init__(self, file: BinaryIO, start: int, stop: int) -> None:
        self._file, self._start, self._position = file, start, 0
        self.size = stop - start
        self.name = "audio"
        self.missing_bytes = max(0, sizes.stated_size(self.peek) - self.size)
        self.ends_abruptly = self.peek(0, 4) == b"OggS" and not _has_last_ogg_page(self)
        self.runs_past_header = sizes.wav_runs_past_header(self.peek, self.size)

    def peek(self, offset: int, count: int) -> bytes:
        """Return up to `count` bytes from `offset`, without moving the position."""
        if not 0 <= offset < self.size:
            return b""
        self._file.seek(self._start + offset)
        return self._file.read(min(count, self.size - offset))

    def has_mp3_frame_count(self) -> bool:
        """Return whether its first MP3 frame is a header that counts the others."""
        return bool(re.search(b"Xing|Info|VBRI", self.peek(_after_id3_tags(self, 0), 64)))

    def read(self, size: int = -1, /) -> bytes:
        data = self.peek(self._position, self.size if size < 0 else size)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            return -1  # FFmpeg takes this for a failure, and an exception for a fatal one.
        self._position = position
        return position

    def tell(self) -> int:
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def find_sections(file: BinaryIO) -> list[Section]:
    """Split a chained Ogg file, or MP3, AAC, FLAC or WAV files that were joined end to end."""
    whole = Section(file, 0, file.seek(0, io.SEEK_END))
    starts = [0, *(start for start, _ in zip(_joins(whole), range(_MOST_SECTIONS), strict=False))]
    return [
        Section(file, start, _before_trailing_tags(whole, start, stop))
        for start, stop in pairwise([*starts, whole.size])
    ]


def _joins(whole: Section) -> Iterator[int]:
    """Yield the offset at which each file after the first starts."""
    audio = _after_id3_tags(whole, 0)
    opening = whole.peek(audio, 12)
    if opening.startswith(b"OggS"):
        # A link that holds several streams, as a video does, opens with a first page for each.
        following = audio
        for page in _search(whole, _OGG_FIRST_PAGE, 0):
            if page != following:
                yield page
            following = page + _ogg_page_size(whole.peek(page, 27 + 255))
    elif opening.startswith(b"fLaC"):
        yield from _search(whole, _FLAC_HEADER, audio + 1)
    elif opening.startswith(b"RIFF") and opening.endswith(b"WAVE"):
        start = audio
        while True:
            start += 8 + int.from_bytes(whole.peek(start + 4, 4), "little")
            if whole.peek(start, 4) != b"RIFF":
                break
            yield start
    elif audio or opening.startswith(b"\xff"):
        for tag in _search(whole, _ID3_TAG, audio):
            if tag > audio and (audio := _after_id3_tags(whole, tag)) < whole.size - 128:
                yield tag


def _search(section: Section, signature: re.Pattern[bytes], start: int) -> Iterator[int]:
    for offset in range(start, section.size, _SCAN_BYTES):
        found = signature.finditer(section.peek(offset, _SCAN_BYTES + _SIGNATURE_BYTES))
        yield from (offset + match.start() for match in found if match.start() < _SCAN_BYTES)


def _after_id3_tags(section: Section, offset: int) -> int:
    while _ID3_TAG.match(header := section.peek(offset, 13)):
        offset += 10 + sum(byte << 7 * place for place, byte in enumerate(header[9:5:-1]))
    return offset


def _before_trailing_tags(whole: Section, start: int, stop: int) -> int:
    """Return where an MPEG stream ends. Its decoder would take the tags after it for damage."""
    if not whole.peek(_after_id3_tags(whole, start), 1).startswith(b"\xff"):
        return stop
    if stop - start > 128 and whole.peek(stop - 128, 3) == b"TAG":
        stop -= 128
    if (footer := whole.peek(stop - 32, 32)).startswith(b"APETAGEX"):
        has_header = footer[23] >> 7
        stop -= int.from_bytes(footer[12:16], "little") + 32 * has_header
    return max(start, stop)


def _ogg_page_size(page: bytes) -> int:
    segments = int.from_bytes(page[26:27])
    return 27 + segments + sum(page[27 : 27 + segments])


def _has_last_ogg_page(section: Section) -> bool:
    tail = section.peek(max(0, section.size - 2 * _OGG_PAGE_BYTES), 2 * _OGG_PAGE_BYTES)
    page = tail[max(0, tail.rfind(b"OggS\0")) :]
    return len(page) >= _ogg_page_size(page) and bool(page[5] & _OGG_LAST_PAGE)
