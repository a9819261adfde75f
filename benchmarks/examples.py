"""``python -m benchmarks.examples``: remake the guide's example inputs, and redraw its pictures.

Each score in ``examples/`` is played by the pipeline's own synthesis. Each picture is then what the
command line writes for one of those performances, with nothing corrected.
"""

import io
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile
import typst
from PIL import Image, ImageOps

from kernscribe import CleanOptions, clean_file
from kernscribe.io import atomic
from kernscribe.io.process import run
from pipeline.performance.humaniser import humanise
from pipeline.performance.playing import Rendition, play
from pipeline.performance.sound import SOUNDFONT, SYNTHETIC, Sound, Style
from pipeline.synthesis.soundfonts import SynthParams
from pipeline.synthesis.studio import record

EXAMPLES = Path("examples")
PICTURES = Path("docs/pictures")
COMMANDS = {
    "prelude": "kernscribe transcribe examples/prelude.mp3",
    "tune": "kernscribe transcribe examples/tune.mp3",
    "hymn": "kernscribe transcribe examples/hymn.mp3",
    "elise": "kernscribe notate examples/elise.mid",
    "elise-mended": "kernscribe notate examples/elise.mid --meter 3/8",
}
"""Each picture shows the output of this command, which the guide prints above it."""

_PIANIST = Style(rubato=0.06, onset_spread=0.008, dynamics_db=2)
_SINGER = Style(rubato=0.06, onset_spread=0.015, vibrato_cents=40, detuning_cents=15)
_ENSEMBLE = Style(rubato=0.06, breath=0.3, onset_spread=0.02, vibrato_cents=20, room_seconds=0.8)
_RECORDINGS = {
    "prelude": (_PIANIST, [0, 0], SOUNDFONT),
    "tune": (_SINGER, [53], SYNTHETIC),
    "hymn": (_ENSEMBLE, [70, 71, 68, 73], SOUNDFONT),
}
"""Each recording has a style, a General MIDI program for each voice from the lowest up, and a kind
of player."""
_SYNTH = SynthParams(sample_rate=22050, gain=0.5, reverb=True, chorus=False, interpolation="cubic")
_LEAD_IN = 0.5
"""A performance has this many seconds before its first note, and after its last bar."""
_PEAK = 0.8
"""A recording's loudest sample is this share of full scale."""
_COMPRESSION = 0.8
"""On libsndfile's scale from 0 to 1, this gives an MP3 file of about 30 kbit/s."""
_TICKS_A_SECOND = 960
"""A MIDI file that states no tempo has two quarters a second, here of 480 ticks each."""
_WIDTH = 1200
"""A page is drawn this many pixels wide."""
_MARGIN = 16
"""A picture keeps this many pixels of white around the music."""
_GREYS = 8
"""A picture has this many shades of grey, which keeps its file small."""


def perform(name: str, style: Style) -> Rendition:
    """Return the notes of an example's score, as a person might play them."""
    score = clean_file(EXAMPLES / f"{name}.abc", CleanOptions(keep_chords=True)).score
    exact = play(score, tempo_scale=1, fermata=1.5, seed=0)
    played = humanise(exact, style, np.random.default_rng(0))
    notes = [n._replace(onset=n.onset + _LEAD_IN, offset=n.offset + _LEAD_IN) for n in played.notes]
    return Rendition(notes, [0, played.bar_times[-1] + 2 * _LEAD_IN], [], [])


def write_recording(name: str, style: Style, programs: list[int], player: str) -> None:
    sound = Sound(soundfont="FluidR3_GM.sf2", programs=programs, fermata=1)
    plan = {"soundfont": sound.soundfont, "programs": programs, "players": [player] * len(programs)}
    rng = np.random.default_rng(0)
    audio = record(perform(name, style), plan | style._asdict(), _SYNTH, rng, sound)
    audio *= _PEAK / np.abs(audio).max()
    mp3 = io.BytesIO()
    soundfile.write(mp3, audio, _SYNTH.sample_rate, format="MP3", compression_level=_COMPRESSION)
    atomic.write_bytes(EXAMPLES / f"{name}.mp3", mp3.getvalue())


def write_midi(name: str) -> None:
    """Write what a keyboard would record with no click: one track, and no tempo or meter."""
    events = sorted(
        (round(seconds * _TICKS_A_SECOND), velocity, note.midi)
        for note in perform(name, _PIANIST).notes
        for seconds, velocity in ((note.onset, note.velocity), (note.offset, 0))
    )
    waits = np.diff([tick for tick, _, _ in events], prepend=0).tolist()
    track = mido.MidiTrack(
        mido.Message("note_on", note=midi, velocity=velocity, time=wait)
        for wait, (_, velocity, midi) in zip(waits, events, strict=True)
    )
    with atomic.replacing(EXAMPLES / f"{name}.mid") as partial:
        mido.MidiFile(tracks=[track], ticks_per_beat=_TICKS_A_SECOND // 2).save(partial)


def draw(name: str, command: str) -> None:
    """Run a command, and save the page that it writes as a PNG without its empty margins."""
    with tempfile.TemporaryDirectory() as folder:
        svg = Path(folder, "score.svg")
        subprocess.run([sys.executable, "-m", *shlex.split(command), "-o", svg], check=True)
        source = (
            f"#set page(width: {_WIDTH}pt, height: auto, margin: 0pt)\n"
            '#image(bytes(sys.inputs.svg), format: "svg", width: 100%)'
        )
        png = typst.compile(
            source.encode(), format="png", ppi=72, sys_inputs={"svg": svg.read_text("utf-8")}
        )
    page = Image.open(io.BytesIO(png)).convert("L")
    music = ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), _MARGIN, fill="white")
    with atomic.replacing(PICTURES / f"{name}.png") as partial:
        music.quantize(_GREYS).save(partial, "PNG", optimize=True)


def main() -> None:
    for name, (style, programs, player) in _RECORDINGS.items():
        write_recording(name, style, programs, player)
    write_midi("elise")
    for name, command in COMMANDS.items():
        draw(name, command)


if __name__ == "__main__":
    run(main)
