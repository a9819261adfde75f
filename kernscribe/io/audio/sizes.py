"""Read the size that a container states for itself, which tells if it was cut short."""

import re
from collections.abc import Callable, Iterator
from typing import Literal

Peek = Callable[[int, int], bytes]
"""Returns up to so many bytes from an offset."""

_PLACEHOLDERS = (range(0x7F000000, 0x80001000), range(0xFFFF0000, 2**32), range(2**55, 2**65))
"""A program that writes to a pipe cannot know a size, and gives one in these ranges, or 0."""
_CHUNK_NAME = re.compile(rb"[A-Za-z0-9_ ]{4}")
_TAG = re.compile(rb"\0?(ID3|TAG|APET)")
_MOST_CHUNKS = 100_000
"""No more than this many chunks of one file are followed."""
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_MATROSKA_SEGMENT = bytes.fromhex("18538067")
_SPHERE_FIELD = re.compile(rb"\n(\w+) -i ([0-9]+)")
_TRANSPORT_PACKET_BYTES = 188


def stated_size(peek: Peek) -> int:
    """Return how many bytes a file should have, or 0 if it does not say."""
    head = peek(0, 1024)
    kind = head[:4]
    if kind == b"RIFF" and head[8:12] == b"WAVE":
        return sum(_wav_data(peek))
    if kind == b"RIFF":
        return max((at + length for _, at, length in _chunks(peek, 0, 4, "little")), default=0)
    if kind in (b"FORM", b"RIFX"):
        return _size(head[4:8], "big")
    if kind in (b"RF64", b"BW64"):
        return _size(head[20:28], "little")
    if kind == b"riff":
        return _size(head[16:24], "little")
    if kind == b".snd":
        return _size(head[8:12], "big")
    if kind == b"NIST":
        return _sphere_size(head)
    if kind == b"caff":
        return max((at + length for _, at, length in _chunks(peek, 8, 8, "big")), default=0)
    if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
        return _mp4_size(peek)
    if kind == b"\x1a\x45\xdf\xa3" and _MATROSKA_SEGMENT in head:
        return _matroska_size(head)
    if kind == b"\x30\x26\xb2\x75" and _ASF_FILE_PROPERTIES in head:
        at = head.index(_ASF_FILE_PROPERTIES) + 40
        return _size(head[at : at + 8], "little")
    return 0


def ends_within_transport_packet(peek: Peek, size: int) -> bool:
    """Return whether an MPEG transport stream stops part of the way through a packet."""
    return peek(size - _TRANSPORT_PACKET_BYTES, 1) != b"G" and peek(size - 204, 1) != b"G"


def wav_runs_past_header(peek: Peek, size: int) -> bool:
    """Return whether audio follows where a WAV file's header says that it ends.

    A recorder leaves such a file when it stops before it has written the final size.
    """
    head = peek(0, 36)
    if head[:4] in (b"RF64", b"BW64"):
        return not _size(head[28:36], "little")
    if (head[:4], head[8:12]) != (b"RIFF", b"WAVE"):
        return False
    start, length = _wav_data(peek)
    following = peek(start + length, 9)
    if not start or len(following) < 9 or _TAG.match(following):
        return False
    # Some programs pad a chunk of odd length, as they should, and some do not.
    return not any(
        _CHUNK_NAME.match(following, pad)
        and int.from_bytes(following[pad + 4 : pad + 8], "little") <= size
        for pad in {0, length % 2}
    )


def _size(field: bytes, order: Literal["little", "big"]) -> int:
    size = int.from_bytes(field, order)
    return 0 if any(size in sizes for sizes in _PLACEHOLDERS) else size


def _chunks(
    peek: Peek, at: int, width: int, order: Literal["little", "big"]
) -> Iterator[tuple[bytes, int, int]]:
    """Yield each chunk's name, and the offset and size of its content. Sizes take `width` bytes."""
    for _ in range(_MOST_CHUNKS):
        header = peek(at, 4 + width)
        if len(header) < 4 + width or not _CHUNK_NAME.match(header):
            return
        length = _size(header[4:], order)
        yield header[:4], at + len(header), length
        if not length and header[:4] in (b"data", b"RIFF"):
            return
        at += len(header) + length + (length % 2 if order == "little" else 0)


def _wav_data(peek: Peek) -> tuple[int, int]:
    """Return the offset and the stated size of a WAV file's samples."""
    chunks = _chunks(peek, 12, 4, "little")
    return next(((at, length) for name, at, length in chunks if name == b"data"), (0, 0))


def _sphere_size(head: bytes) -> int:
    """A SPHERE header is text. It counts samples, which gives no size if they are compressed."""
    fields = dict(_SPHERE_FIELD.findall(head))
    if b"embedded-" in head or not head[8:16].strip().isdigit():
        return 0
    frame_bytes = int(fields.get(b"channel_count", 1)) * int(fields.get(b"sample_n_bytes", 1))
    return int(head[8:16]) + int(fields.get(b"sample_count", 0)) * frame_bytes


def _mp4_size(peek: Peek) -> int:
    at = 0
    for _ in range(_MOST_CHUNKS):
        header = peek(at, 16)
        length = _size(header[8:] if header[:4] == b"\0\0\0\1" else header[:4], "big")
        if length < 8 or not _CHUNK_NAME.match(header, 4):
            break
        at += length
    return at


def _matroska_size(head: bytes) -> int:
    """The leading zeros of a size say how many bytes it takes. All ones mean that it is unknown."""
    at = head.index(_MATROSKA_SEGMENT) + 4
    width = 9 - int.from_bytes(head[at : at + 1]).bit_length()
    unknown = 2 ** (7 * width) - 1
    length = int.from_bytes(head[at : at + width]) & unknown
    return 0 if length == unknown else at + width + length
