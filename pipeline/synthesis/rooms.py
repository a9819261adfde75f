"""Put a performance in a recorded room, by convolution with its impulse response."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import scipy

from kernscribe.io.audio import Audio, audio_blocks
from pipeline.performance.sound import Rooms

_LONGEST = 2.0
"""The seconds of a response that are kept."""
_DIRECT_DB = (-7, 18)
"""The range of the direct sound's energy, in decibels above the room's."""


@cache
def _paths(rooms: Rooms) -> dict[str, Path]:
    return rooms.paths()


@lru_cache(maxsize=128)
def _response(path: Path, rate: int) -> Audio:
    """Return a response from its direct sound on, so that it delays no onset, with energy 1."""
    response = np.concatenate(list(audio_blocks(path, rate)))
    first = int(np.argmax(np.abs(response) > 0.4 * np.abs(response).max()))
    response = response[max(0, first - 2) :][: round(_LONGEST * rate)]
    return np.asarray(response / (np.linalg.norm(response) + 1e-12), np.float32)


def in_room(audio: Audio, rate: int, rooms: Rooms, name: str, rng: np.random.Generator) -> Audio:
    """Return the audio as heard in the room `name`, from a random distance, at the same level."""
    response = _response(_paths(rooms)[name], rate).copy()
    response[0] += 10 ** (rng.uniform(*_DIRECT_DB) / 20)
    heard = scipy.signal.oaconvolve(audio, response)[: len(audio)]
    return np.asarray(heard * (audio.std() / (heard.std() + 1e-12)), np.float32)
