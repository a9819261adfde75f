"""Decode any audio or video file with the FFmpeg libraries that PyAV's wheels hold.

FFmpeg is handed an open file, and is allowed no protocol with which to open another. As a second
guard, it may not use the demuxers of playlists and other formats that only refer to media.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

import av
import numpy as np
from av.container import InputContainer

from kernscribe.io.audio import sizes
from kernscribe.io.audio.decoding import BLOCK_SAMPLES, Block, Decoding, UndecodableError
from kernscribe.io.audio.framing import Section
from kernscribe.io.audio.packets import SHORTFALL_SECONDS, StreamReader

_REFERRING_FORMATS = frozenset(
    {"avisynth", "concat", "dash", "hls", "image2", "imf", "lavfi", "mlv", "rtp", "rtsp", "sap"}
    | {"sbg", "sdp", "vapoursynth", "vobsub", "webm_dash_manifest"}
)
"""These demuxers open other files or addresses, or run a script."""
_PLAYLIST = re.compile(
    rb"#EXTM3U|ffconcat version|\[playlist\]|<MPD|<asx|<smil|<playlist|^v=0\r?$|^file ['\"]",
    re.IGNORECASE | re.MULTILINE,
)
_STATES_DURATION = ("flac", "wv", "ape", "tta", "tak", "mpc8", "dsf", "flv")
"""These formats state their duration. For others, FFmpeg may only estimate it."""


def decode(section: Section, suffix: str, decoding: Decoding) -> Iterator[Block]:
    """Yield the audio of a file's main audio stream, and record its faults in `decoding`.

    Args:
        section: The file.
        suffix: Its extension, by which FFmpeg knows the few formats that have no header.
        decoding: The record of the whole recording, of which this file may be a part.

    Raises:
        UndecodableError: The file is not audio that FFmpeg knows.
    """
    with _open(section, suffix) as container:
        stream = container.streams.best("audio") or next(iter(container.streams.audio), None)
        if not isinstance(stream, av.AudioStream):
            raise UndecodableError(_why_unreadable(section, "holds no audio"))
        if stream.codec_context is None:
            raise UndecodableError("holds audio in a codec that FFmpeg cannot decode")
        stated = _stated_seconds(container, section)
        decoding.expect(stated)
        reader = StreamReader(container, stream, decoding)
        yield from _to_blocks(reader.frames())
        if not reader.seconds and reader.bad_packets:
            raise UndecodableError(_why_unreadable(section))
        is_transport = container.format.name == "mpegts"
        if (
            max(reader.seconds, reader.other_seconds) < stated - SHORTFALL_SECONDS
            or (is_transport and sizes.ends_within_transport_packet(section.peek, section.size))
            or reader.ends_within_frame()
        ):
            decoding.is_truncated = True


def _open(section: Section, suffix: str) -> InputContainer:
    options = {
        "protocol_whitelist": "none",
        "format_whitelist": ",".join(sorted(av.formats_available - _REFERRING_FORMATS)),
        "ignore_length": str(int(section.runs_past_header)),
    }
    section.name = "audio" + suffix * (suffix.isascii() and suffix[1:].isalnum())
    try:
        return av.open(section, "r", container_options=options, metadata_errors="replace")
    except av.FFmpegError:
        raise UndecodableError(_why_unreadable(section)) from None


def _why_unreadable(section: Section, otherwise: str = "") -> str:
    opening = section.peek(0, 1024)
    if opening.startswith(b"MThd"):
        return "is a MIDI file, not audio; use `kernscribe notate` for it"
    if _PLAYLIST.search(opening):
        return "is a playlist, which is never followed; name the audio files themselves"
    if section.missing_bytes or section.ends_abruptly:
        return "is truncated, and what is left cannot be played; copy or export it again"
    return otherwise or "is damaged, or is not WAV, FLAC, MP3 or any other known kind of audio"


def _stated_seconds(container: InputContainer, section: Section) -> float:
    """Return the duration that a file states, or 0. An MP3 states it in a Xing or VBRI header."""
    is_stated = container.format.name in _STATES_DURATION
    if container.format.name == "mp3":
        is_stated = section.has_mp3_frame_count()
    return (container.duration or 0) / av.time_base if is_stated else 0.0


def _to_blocks(frames: Iterable[av.AudioFrame]) -> Iterator[Block]:
    """Gather the decoder's short frames, since converting each alone would be slow."""
    kinds = groupby(frames, lambda f: (f.sample_rate, f.layout.nb_channels, f.format.name))
    for (rate, channels, _), run in kinds:
        queue = av.AudioFifo()
        for frame in run:
            frame.pts = None  # The queue would insist on timestamps with no gap.
            queue.write(frame)
            if queue.samples * channels >= BLOCK_SAMPLES:
                yield _to_block(queue, rate, channels)
        if queue.samples:
            yield _to_block(queue, rate, channels)


def _to_block(queue: av.AudioFifo, rate: int, channels: int) -> Block:
    frame = queue.read()
    assert frame
    values = frame.to_ndarray()
    values = values.T if frame.format.is_planar else values.reshape(-1, channels)
    samples = values.astype(np.float32, copy=False)
    if values.dtype.kind != "f":
        full_scale = 2.0 ** (8 * values.itemsize - 1)
        samples = samples / full_scale - (values.dtype.kind == "u")
    return Block(samples, rate)
