"""Speak with eSpeak NG's library, which, unlike its command, tells when each phoneme starts.

The library carries state from one sentence to the next, and cannot be reset. So `speak` runs this
file as a program of its own, which imports only the standard library in order to start quickly.
"""

import base64
import ctypes
import ctypes.util
import json
import subprocess
import sys
from collections.abc import Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

RATE = 22050
"""eSpeak NG makes this many samples a second."""
_LIBRARIES = ("libespeak-ng.so.1", "/opt/homebrew/lib/libespeak-ng.dylib")
"""Where the library is on Linux and under Homebrew. Elsewhere it is searched for, which is slow."""

# These values are those of the library's header, speak_lib.h.
_SYNCHRONOUS = 2
_WITH_PHONEME_EVENTS = 0x0001
_DO_NOT_EXIT = 0x8000
_PHONEME_EVENT = 7
_UTF8_WITH_FINAL_PAUSE = 0x1001
_PARAMETERS = {"words_a_minute": 1, "pitch": 3, "pitch_range": 4}


class Prompt(NamedTuple):
    """A sentence, and how to say it. The pitch and its range run from 0 to 100; 50 is normal."""

    text: str
    words_a_minute: int
    pitch: int
    pitch_range: int


class Spoken(NamedTuple):
    """16-bit samples at `RATE`, and each phoneme's first sample and name in eSpeak NG."""

    samples: bytes
    phonemes: list[tuple[int, str]]


class EspeakError(Exception):
    """eSpeak NG is missing, lacks a voice, or has failed."""


class _Event(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("message", ctypes.c_uint),
        ("text_position", ctypes.c_int),
        ("length", ctypes.c_int),
        ("millisecond", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(_Event))


def speak(voice: str, prompts: Sequence[Prompt]) -> list[Spoken]:
    """Say the prompts in American English, in one of the voices of ``espeak-ng --voices=variant``.

    The same arguments always give the same samples.
    """
    command = [sys.executable, "-I", "-S", __file__, voice]
    done = subprocess.run(command, input=json.dumps(prompts), capture_output=True, text=True)
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise EspeakError(last_line or f"eSpeak NG crashed in the voice {voice}")
    return [Spoken(base64.b64decode(audio), events) for audio, events in json.loads(done.stdout)]


def _load() -> ctypes.CDLL:
    for name in _LIBRARIES:
        try:
            return ctypes.CDLL(name)
        except OSError:
            continue
    if found := ctypes.util.find_library("espeak-ng"):
        return ctypes.CDLL(found)
    sys.exit("eSpeak NG is missing: `sudo apt install espeak-ng`, or `brew install espeak-ng`")


def _start(voice: str) -> ctypes.CDLL:
    library, data = _load(), ctypes.c_char_p()
    options = _WITH_PHONEME_EVENTS | _DO_NOT_EXIT
    if library.espeak_Initialize(_SYNCHRONOUS, 0, None, options) != RATE:
        sys.exit("eSpeak NG cannot read its data; install it again")
    library.espeak_Info(ctypes.byref(data))
    # Given a voice that it lacks, the library would use its default one and report nothing.
    is_known = Path((data.value or b"").decode(), "voices/!v", voice).is_file()
    if not is_known or library.espeak_SetVoiceByName(f"en-us+{voice}".encode()):
        sys.exit(f"eSpeak NG has no voice {voice!r}; `espeak-ng --voices=variant` lists its files")
    # Its noise comes from a generator of its own since version 1.52, and from C's before that.
    (getattr(library, "espeak_ng_SetRandSeed", None) or ctypes.CDLL(None).srand)(ctypes.c_long(1))
    return library


def _say(library: ctypes.CDLL, prompt: Prompt) -> tuple[str, list[tuple[int, str]]]:
    samples, phonemes = bytearray(), []

    def receive(block: int | None, length: int, events: Any) -> int:
        if block:
            samples.extend(ctypes.string_at(block, 2 * length))
        for event in takewhile(lambda event: event.type, (events[n] for n in count())):
            if event.type == _PHONEME_EVENT:
                phonemes.append((event.sample, event.name.decode()))
        return 0

    callback, text = _Callback(receive), prompt.text.encode()
    library.espeak_SetSynthCallback(callback)
    for name, number in _PARAMETERS.items():
        library.espeak_SetParameter(number, getattr(prompt, name), 0)
    size = ctypes.c_size_t(len(text) + 1)
    if library.espeak_Synth(text, size, 0, 0, 0, _UTF8_WITH_FINAL_PAUSE, None, None):
        sys.exit(f"eSpeak NG cannot say {prompt.text!r}")
    return base64.b64encode(samples).decode(), phonemes


if __name__ == "__main__":
    _library = _start(sys.argv[1])
    print(json.dumps([_say(_library, Prompt(*fields)) for fields in json.load(sys.stdin)]))
