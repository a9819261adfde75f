"""Render notes with FluidSynth, inside this process."""

import math
import threading
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from kernscribe.errors import KernscribeError
from kernscribe.project.fingerprints import file_checksum
from kernscribe.project.params import Section
from kernscribe.project.storage.layout import project_root
from pipeline.performance.playing import MidiNote
from pipeline.performance.sound import DRUMS
from pipeline.synthesis.binding import library

SOUNDFONT_FOLDERS = (
    "~/.local/share/soundfonts",
    "/usr/share/sounds/sf2",
    "/usr/share/sounds/sf3",
    "/usr/share/soundfonts",
    "/opt/homebrew/share/soundfonts",
    "/usr/local/share/soundfonts",
)
SOUNDFONT_PACKAGES = {
    "FluidR3_GM.sf2": "fluid-soundfont-gm",
    "MuseScore_General_Lite.sf3": "musescore-general-soundfont-small",
    "TimGM6mb.sf2": "timgm6mb-soundfont",
    "sf_GMbank.sf2": "csound-soundfont",
}
"""The Debian package that holds each soundfont."""
BLOCK = 64
"""FluidSynth renders, and starts notes, at multiples of this many samples."""
_MAX_CHANNELS = 256
"""FluidSynth has at most this many MIDI channels."""
_VOICES_A_NOTE = 32
"""No instrument plays more samples than this at once for one note."""

# The numbers of SoundFont generators. A value set on a channel adds to the instrument's own.
_VIBRATO_DEPTH = 6  # In cents.
_REVERB_SEND = 16  # In tenths of a percent.
_VIBRATO_DELAY = 23  # In timecents.
_VIBRATO_RATE = 24  # In cents above `_VIBRATO_HERTZ`.
_COARSE_TUNE = 51  # In semitones.
_FINE_TUNE = 52  # In cents.

_VIBRATO_HERTZ = 8.176
"""The SoundFont standard counts a vibrato's rate from this many Hz."""
_VIBRATO_TIMECENTS = 8000
"""These timecents lengthen the vibrato's usual delay, a millisecond, to a tenth of a second."""
_INTERPOLATIONS = {"linear": 1, "cubic": 4}
_LOCK = threading.Lock()
"""Synthesisers share their soundfont, whose reference counts are not safe among threads."""


class SynthParams(Section):
    sample_rate: Annotated[int, Field(ge=8000, le=96000)]
    gain: Annotated[float, Field(gt=0, le=10)]
    reverb: bool
    chorus: bool
    interpolation: Literal["linear", "cubic"]
    reuse_notes: bool = False
    splits: tuple[Literal["train", "validation", "test"], ...] = ("train", "validation", "test")


def find_soundfont(name: str) -> Path:
    """Return a soundfont given by its path, or by its name in one of the usual folders."""
    for folder in (project_root(), *SOUNDFONT_FOLDERS):
        path = Path(folder).expanduser() / Path(name).expanduser()
        if path.is_file():
            return path
    known = name if name in SOUNDFONT_PACKAGES else "FluidR3_GM.sf2"
    raise KernscribeError(
        f"the soundfont {name} was not found. Run `sudo apt install {SOUNDFONT_PACKAGES[known]}` "
        f"for {known}, or put it in {SOUNDFONT_FOLDERS[0]}, or set the corpus's sound.soundfont "
        "to the path of a General MIDI soundfont."
    )


@cache
def sound_identity(soundfont: str) -> tuple[str, str]:
    """Return FluidSynth's version and the soundfont's checksum, on which the audio depends."""
    return library().fluid_version_str().decode(), file_checksum(find_soundfont(soundfont))


@cache
def _loaded(soundfont: str) -> tuple[Any, int]:
    """Return a synthesiser that is kept only to own a soundfont, and a pointer to that."""
    owner, path = library().Synth(), find_soundfont(soundfont)
    number = owner.sfload(str(path))
    if number < 0:
        raise KernscribeError(f"{path} is not a soundfont that FluidSynth can read")
    return owner, library().fluid_synth_get_sfont_by_id(owner.synth, number)


def render(
    notes: Sequence[MidiNote],
    seconds: float,
    programs: Sequence[int],
    soundfont: str,
    params: SynthParams,
    *,
    borrow: int = 0,
) -> NDArray[np.float32]:
    """Return `seconds` of mono audio, with one General MIDI program for each voice.

    Each note is played with the sample of the key `borrow` semitones above it, retuned.
    """
    channels: dict[tuple[int, int], int] = {}
    routed = []
    for note in notes:
        key = _sounding_key(soundfont, programs[note.voice], note.midi + borrow)
        channel = channels.setdefault((note.voice, note.midi - key), len(channels))
        routed.append(note._replace(midi=key, voice=channel))
    patches = [(programs[voice], semitones) for voice, semitones in channels]
    return _render(routed, seconds, patches, soundfont, params)


@cache
def _sounding_key(soundfont: str, program: int, midi: int) -> int:
    """Return the nearest key that sounds, to be retuned to `midi`.

    Soundfonts have silent keys, even within an instrument's range: FluidR3's violin lacks B flat 6.
    """
    dry = SynthParams(sample_rate=22050, gain=1, reverb=False, chorus=False, interpolation="linear")
    for key in sorted(range(128), key=lambda key: abs(key - midi)):
        audio = _render([MidiNote(0, 0.1, key, 100, 0)], 0.1, [(program, 0)], soundfont, dry)
        if np.abs(audio).max() > 1e-4:
            return key
    raise KernscribeError(f"program {program} of the soundfont {soundfont} is silent")


def _render(
    notes: Sequence[MidiNote],
    seconds: float,
    patches: Sequence[tuple[int, int]],
    soundfont: str,
    params: SynthParams,
) -> NDArray[np.float32]:
    """Play notes on channels, each with a program and a tuning in semitones.

    Each call has a new synthesiser, so that nothing of one performance reaches the next.
    """
    fluid = library()
    if len(patches) > _MAX_CHANNELS:
        raise KernscribeError(f"FluidSynth cannot play more than {_MAX_CHANNELS} voices at once")
    settings = {
        "synth.reverb.active": int(params.reverb),
        "synth.chorus.active": int(params.chorus),
        # A synthesiser with room for fewer voices is quicker to make.
        "synth.polyphony": min(max(256, 16 * len(patches)), _VOICES_A_NOTE * (len(notes) or 1)),
        "synth.threadsafe-api": 0,
        "synth.lock-memory": 0,
    }
    with _LOCK:
        font = _loaded(soundfont)[1]
        channels = 16 * max(1, math.ceil(len(patches) / 16))
        synth = fluid.Synth(params.gain, params.sample_rate, channels, **settings)
        try:
            number = fluid.fluid_synth_add_sfont(synth.synth, font)
            fluid.fluid_synth_set_interp_method(
                synth.synth, -1, _INTERPOLATIONS[params.interpolation]
            )
            for channel, (program, semitones) in enumerate(patches):
                # The drum kit is the first program of bank 128.
                preset = (DRUMS, 0) if program == DRUMS else (0, program)
                if synth.program_select(channel, number, *preset) < 0:
                    raise KernscribeError(f"the soundfont {soundfont} has no program {program}")
                fluid.fluid_synth_set_gen(synth.synth, channel, _COARSE_TUNE, semitones)
            return _perform(synth, notes, round(seconds * params.sample_rate), params.sample_rate)
        finally:
            synth.all_sounds_off(-1)
            fluid.fluid_synth_remove_sfont(synth.synth, font)
            synth.delete()


def render_click(seconds: float, rate: int, *, reverb: bool) -> NDArray[np.float32]:
    """Return a click of one sample, from which the reverberation's impulse response follows."""
    fluid, key = library(), 60
    click = np.zeros(16 * BLOCK, np.int16)
    click[8 * BLOCK] = np.iinfo(np.int16).max  # By then, the voice's attack is over.
    settings = {"synth.reverb.active": int(reverb), "synth.chorus.active": 0}
    synth, sample = fluid.Synth(1, rate, **settings), fluid.new_fluid_sample()
    try:
        fluid.fluid_sample_set_sound_data(sample, click.ctypes.data, None, len(click), rate, 1)
        fluid.fluid_sample_set_pitch(sample, key, 0)
        voice = fluid.fluid_synth_alloc_voice(synth.synth, sample, 0, key, 127)
        fluid.fluid_voice_gen_set(voice, _REVERB_SEND, 1000)
        fluid.fluid_synth_start_voice(synth.synth, voice)
        return _perform(synth, [], round(seconds * rate), rate)
    finally:
        synth.delete()
        fluid.delete_fluid_sample(sample)


def note_span(note: MidiNote, length: int, rate: int) -> tuple[int, int]:
    """Return the samples at which a note starts and is released, in audio of this `length`."""
    onset = min(length, round(note.onset * rate / BLOCK) * BLOCK)
    return onset, min(length, max(onset + BLOCK, round(note.offset * rate / BLOCK) * BLOCK))


def _perform(synth: Any, notes: Sequence[MidiNote], length: int, rate: int) -> NDArray[np.float32]:
    messages = []  # At one sample, notes end (velocity 0) before others start.
    for number, note in enumerate(notes):
        onset, offset = note_span(note, length, rate)
        messages.append((onset, note.velocity, note.voice, note.midi, number))
        messages.append((offset, 0, note.voice, note.midi, number))
    left, right = np.zeros((2, length), np.float32)
    fluid, handle, done = library(), synth.synth, 0
    addresses = left.ctypes.data, right.ctypes.data
    for when, velocity, channel, midi, number in sorted([*messages, (length, 0, 0, 0, 0)]):
        if when > done:
            fluid.fluid_synth_write_float(
                handle, when - done, addresses[0], done, 1, addresses[1], done, 1
            )
            done = when
        if velocity and (notes[number].cents or notes[number].vibrato_rate):
            _inflect(handle, notes[number])
        fluid.fluid_synth_noteon(handle, channel, midi, velocity)
    mono: NDArray[np.float32] = (left + right) / 2
    return mono


def _inflect(handle: Any, note: MidiNote) -> None:
    """Give a note's channel its tuning and vibrato."""
    for generator, value in (
        (_FINE_TUNE, note.cents),
        (_VIBRATO_DEPTH, note.vibrato_cents),
        (_VIBRATO_DELAY, _VIBRATO_TIMECENTS),
        (_VIBRATO_RATE, 1200 * math.log2((note.vibrato_rate or _VIBRATO_HERTZ) / _VIBRATO_HERTZ)),
    ):
        library().fluid_synth_set_gen(handle, note.voice, generator, value)
