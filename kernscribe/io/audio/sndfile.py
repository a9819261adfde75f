"""Decode plain WAV, AIFF, FLAC and their kin with libsndfile, which is quick to load and to run."""

import re
from collections.abc import Iterator
from pathlib import Path

import soundfile

from kernscribe.io.audio.decoding import BLOCK_SAMPLES, Block, Decoding
from kernscribe.io.audio.framing import Section

_SIGNATURES = re.compile(
    rb"(RIFF|RIFX|RF64)....WAVE|riff|FORM....AIF[FC]|fLaC|caff|\.snd|dns\.|MATLAB|PVF1|fap | paf"
    rb"|NIST_1A",
    re.DOTALL,
)
"""libsndfile is given only these. With an unknown file it would look for a resource fork."""
_MP3_IN_WAV = re.compile(rb"fmt ....[\x50\x55]\0", re.DOTALL)
"""libsndfile's MP3 decoder prints to standard error, and no setting stops it."""
_UNKNOWN_FRAMES = 2**62
"""libsndfile counts at least this many frames in a file that states no length."""


class GaveUpError(Exception):
    """libsndfile cannot read the file to its end, though FFmpeg may."""


def is_suited(section: Section) -> bool:
    """Return whether libsndfile should be tried first."""
    opening = section.peek(0, 4096)
    is_plain = _SIGNATURES.match(opening) and not _MP3_IN_WAV.search(opening)
    return bool(is_plain) and not section.runs_past_header


def decode(path: Path, decoding: Decoding) -> Iterator[Block]:
    """Yield a file's audio.

    Raises:
        GaveUpError: The file is in a form that libsndfile does not know, or is damaged.
    """
    try:
        sound = soundfile.SoundFile(path.absolute())
    except (soundfile.SoundFileError, TypeError, UnicodeError):  # The last two are for odd names.
        raise GaveUpError from None
    with sound:
        if not 0 < sound.frames < _UNKNOWN_FRAMES:
            raise GaveUpError
        decoding.expect(sound.frames / sound.samplerate)
        remaining = sound.frames
        while remaining > 0:
            try:
                samples = sound.read(BLOCK_SAMPLES // sound.channels, "float32", always_2d=True)
            except soundfile.SoundFileError:
                raise GaveUpError from None
            if not len(samples):
                raise GaveUpError
            remaining -= len(samples)
            yield Block(samples, sound.samplerate)
