"""Hand a voice's notes to a sample library, or to the synthetic player of its family."""

from collections.abc import Sequence

import numpy as np

from kernscribe.io.audio import Audio
from pipeline.performance.playing import MidiNote
from pipeline.performance.sound import SPEECH, SYNTHETIC, Sound, family_of
from pipeline.synthesis.plucked import pluck
from pipeline.synthesis.sampler import play_samples
from pipeline.synthesis.singer import sing
from pipeline.synthesis.speech import speak
from pipeline.synthesis.sustained import bow_or_blow


def play_voice(
    notes: Sequence[MidiNote],
    seconds: float,
    rate: int,
    program: int,
    player: str,
    sound: Sound,
    rng: np.random.Generator,
) -> Audio:
    """Return `seconds` of one voice, from a player other than the soundfont."""
    if player != SYNTHETIC:
        library = next(library for library in sound.libraries if library.name == player)
        return play_samples(notes, seconds, rate, library, rng)
    if program == SPEECH:
        audio = speak(seconds, rate, rng)
    elif family_of(program) == "voice":
        audio = sing(notes, seconds, rate, rng)
    elif family_of(program) == "plucked":
        audio = pluck(notes, seconds, rate, rng)
    else:
        audio = bow_or_blow(notes, seconds, rate, program, rng)
    return audio[: round(seconds * rate)]
