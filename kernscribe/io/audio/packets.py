"""Decode an audio stream packet by packet with FFmpeg, noticing where audio is lost."""

from collections.abc import Iterator
from typing import cast

import av
from av.container import InputContainer

from kernscribe.io.audio.decoding import Decoding

_UNFRAMED = ("mp3", "aac")
"""These streams have no container, and often have stray bytes or tags between their frames."""
_STRAY_PACKETS = 2
"""So many undecodable packets of a stream with no container are no sign of damage."""
_STRAY_BYTES = 512
"""So many bytes between two MP3 frames are no sign of damage."""
_LARGEST_MPEG_FRAME = 1729
"""No frame of MPEG audio has more bytes than this."""
_EVEN_PACKETS = ("mp2", "ac3", "eac3", "dts")
"""The packets of these codecs are all of one size, but for a few bytes of padding."""
SHORTFALL_SECONDS = 0.2
"""Encoders' padding explains a duration or a timestamp that is out by up to this many seconds."""
_LONGEST_GAP_SECONDS = 30
"""Lost audio is replaced by silence, to keep the rhythm, up to this many seconds at a time."""
_FLAC_GAP_SECONDS = 0.02
"""FLAC's timestamps are exact, so a jump of more seconds than this is lost audio."""
_MOST_READ_ERRORS = 100
"""Reading stops after this many errors from the demuxer."""
_MP3_KILOBITS = (
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
)
"""An MP3 frame's kilobits a second, by the index in its header, for MPEG-2 and for MPEG-1."""


class StreamReader:
    """Decode one stream to its end, going on past damage.

    Attributes:
        seconds: The length of the audio so far.
        other_seconds: How far the file's other streams, such as its video, have got.
        bad_packets: How many packets could not be decoded.
    """

    def __init__(self, container: InputContainer, stream: av.AudioStream, record: Decoding) -> None:
        self._container, self._stream, self._record = container, stream, record
        self._format, self._start = container.format.name, record.seconds
        self._last_packet: av.Packet[av.AudioStream] | None = None
        self._size_before_last = 0
        self._tick = float(stream.time_base or 0)
        self._shortest_gap = _FLAC_GAP_SECONDS if self._format == "flac" else SHORTFALL_SECONDS
        self._origin: float | None = None
        self.seconds = self.other_seconds = 0.0
        self.bad_packets = 0

    def frames(self) -> Iterator[av.AudioFrame]:
        codec = self._stream.codec_context
        for packet in self._packets():
            try:
                frames = codec.decode(packet)
            except av.FFmpegError:
                frames = []
                self._lose_packet()
            for frame in frames:
                if not frame.sample_rate:
                    continue
                if silence := self._silence_before(frame):
                    yield silence
                self.seconds += frame.samples / frame.sample_rate
                yield frame

    def ends_within_frame(self) -> bool:
        """Return whether the last packet is incomplete."""
        if self._last_packet is None:
            return False
        data = bytes(self._last_packet)
        if self._format == "mp3" and (size := self._mp3_frame_size(data)):
            return len(data) < size
        if self._format == "aac":
            return len(data) < int.from_bytes(data[3:6]) >> 5 & 0x1FFF
        if self._stream.codec_context.codec.canonical_name in _EVEN_PACKETS:
            return len(data) < self._size_before_last - 4
        # Formats of raw samples are read in blocks, of which the last is always short.
        return self._last_packet.is_corrupt and self._format.startswith(("mov", "flv", "mpeg"))

    def _packets(self) -> "Iterator[av.Packet[av.AudioStream] | None]":
        """Yield the stream's packets, and then None, which flushes the decoder."""
        index = self._stream.index
        for _ in range(_MOST_READ_ERRORS):
            try:
                for packet in self._container.demux():
                    if not packet.size:
                        continue
                    if packet.stream_index == index:
                        self._follow(own := cast("av.Packet[av.AudioStream]", packet))
                        yield own
                    elif packet.pts and packet.time_base:
                        end = float((packet.pts + (packet.duration or 0)) * packet.time_base)
                        self.other_seconds = max(self.other_seconds, end)
                break
            except IndexError:  # PyAV fails to flush a stream that began part of the way through.
                break
            except av.FFmpegError:
                self._lose_packet()
        yield None

    def _follow(self, packet: "av.Packet[av.AudioStream]") -> None:
        """Take the next packet. The MP3 demuxer joins damage to a frame, and reports no error."""
        self._size_before_last = self._last_packet.size if self._last_packet else 0
        self._last_packet = packet
        if self._format == "mp3" and packet.size > self._size_before_last + _STRAY_BYTES:
            size = self._mp3_frame_size(bytes(packet)) or _LARGEST_MPEG_FRAME
            if self.seconds and packet.size > size + _STRAY_BYTES:
                self._record.mark_damage(self._start + self.seconds)

    def _mp3_frame_size(self, data: bytes) -> int:
        """Return the bytes that a frame's header calls for, without padding; 0 if it has none."""
        if len(data) < 3 or data[0] != 0xFF or data[1] & 0xE6 != 0xE2:
            return 0
        is_mpeg_1 = data[1] >> 3 & 1
        bytes_a_second = 125 * _MP3_KILOBITS[is_mpeg_1][data[2] >> 4]
        return bytes_a_second * (576 << is_mpeg_1) // (self._stream.rate or 1)

    def _lose_packet(self) -> None:
        self.bad_packets += 1
        if self.bad_packets > _STRAY_PACKETS or self._format not in _UNFRAMED:
            self._record.mark_damage(self._start + self.seconds)

    def _silence_before(self, frame: av.AudioFrame) -> av.AudioFrame | None:
        """Return silence as long as the audio that the timestamps show to be lost, if any is."""
        if frame.pts is None or not self._tick:
            return None
        origin = frame.pts * self._tick - self.seconds
        gap = 0.0 if self._origin is None else origin - self._origin
        self._origin = origin
        if not self._shortest_gap < gap < _LONGEST_GAP_SECONDS:
            return None
        self._record.mark_damage(self._start + self.seconds)
        silence = av.AudioFrame(frame.format, frame.layout, round(gap * frame.sample_rate))
        silence.sample_rate = frame.sample_rate
        for plane in silence.planes:
            plane.update(bytes(plane.buffer_size))
        self.seconds += gap
        self._origin -= gap
        return silence
