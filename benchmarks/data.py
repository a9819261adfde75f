"""Training fragments a second, from clean score to cached spectrogram."""

import io
import os
import random
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import librosa
import mido
import numpy as np

from benchmarks.project import run_module, set_params
from kernscribe.cleaning import kern_to_score
from kernscribe.features.spectrogram import FLOOR, SpectrogramSettings, filterbank
from kernscribe.project.params import Params
from kernscribe.project.storage import tables
from kernscribe.project.storage.layout import DATA, work_path
from pipeline.performance.playing import MidiNote, play
from pipeline.performance.sound import Sound
from pipeline.synthesis.soundfonts import SynthParams, find_soundfont

STAGES = ("tempo", "fragment", "augment", "synthesize", "features")
_TICKS_A_SECOND = 960  # mido's default: 480 a quarter, at 120 quarters a minute.


def ours(*, reuse_notes: bool) -> float:
    """Return the real stages' training fragments a second, with start-up and held-out work
    included."""
    set_params({"synthesize.reuse_notes": reuse_notes})
    for folder in (work_path(), *(DATA / stage for stage in STAGES)):
        shutil.rmtree(folder, ignore_errors=True)
    seconds = sum(run_module(f"pipeline.{stage}")[0] for stage in STAGES)
    return sum(row["split"] == "train" for row in tables.read_rows("index", ["split"])) / seconds


def decibels_apart(first: Path, second: Path) -> float:
    """Return the mean absolute difference between two folders of shards, over every bin."""
    total = count = 0.0
    for path in first.rglob("*.npz"):
        with np.load(path) as one, np.load(second / path.relative_to(first)) as other:
            for name in set(one) - {"version"}:
                difference = np.subtract(one[name], other[name], dtype=np.float32)
                total, count = total + float(np.abs(difference).sum()), count + difference.size
    return 20 * total / count


def baseline(count: int) -> float:
    """Time one ``fluidsynth`` process a fragment, then librosa, on every core, once warmed up."""
    params = Params()
    fragments = [row["kern"] for row in tables.read_rows("fragments") if row["split"] == "train"]
    work = partial(
        one_fragment,
        sound=params.of_corpus("sound", Sound),
        synth=params.get("synthesize", SynthParams),
        features=params.of_system("features", SpectrogramSettings),
    )
    chosen = random.Random(0).choices(fragments, k=count)
    cores = os.cpu_count() or 1
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        list(pool.map(work, chosen[: 2 * cores]))
        started = time.perf_counter()
        list(pool.map(work, chosen))
        return count / (time.perf_counter() - started)


def one_fragment(kern: str, sound: Sound, synth: SynthParams, features: SpectrogramSettings) -> int:
    """Make one fragment's spectrogram as the paper's authors do, and return its frames."""
    score = kern_to_score(kern)
    drawn = sound.draw([[]] * score.voice_count, "train", random.Random(0))
    notes = play(score, tempo_scale=1, fermata=drawn["fermata"], seed=0).notes
    with tempfile.TemporaryDirectory() as scratch:
        midi, flac = Path(scratch, "fragment.mid"), Path(scratch, "fragment.flac")
        midi.write_bytes(_midi(notes, drawn["programs"]))
        effects = [
            "-R",
            str(int(synth.reverb)),
            "-C",
            str(int(synth.chorus)),
            "-g",
            str(synth.gain),
        ]
        output = [
            "-r",
            str(synth.sample_rate),
            "-F",
            flac,
            find_soundfont(drawn["soundfont"]),
            midi,
        ]
        subprocess.run(
            ["fluidsynth", "-niq", *effects, *map(str, output)], check=True, capture_output=True
        )
        audio, _ = librosa.load(flac, sr=features.sample_rate)
        stft = librosa.stft(audio, n_fft=features.window, hop_length=features.hop, window="hamming")
        bank = filterbank(features)
        spectrogram = np.log10(bank @ np.abs(stft[: bank.shape[1]]) + FLOOR).T
        np.save(Path(scratch, "fragment.npy"), spectrogram.astype(np.float16))
    return len(spectrogram)


def _midi(notes: list[MidiNote], programs: list[int]) -> bytes:
    track = mido.MidiTrack(
        mido.Message("program_change", channel=c, program=p) for c, p in enumerate(programs)
    )
    now = 0
    changes = [(n.onset, n.velocity, n) for n in notes] + [(n.offset, 0, n) for n in notes]
    for seconds, velocity, note in sorted(changes):
        tick = round(seconds * _TICKS_A_SECOND)
        track.append(
            mido.Message(
                "note_on", channel=note.voice, note=note.midi, velocity=velocity, time=tick - now
            )
        )
        now = tick
    file = io.BytesIO()
    mido.MidiFile(tracks=[track]).save(file=file)
    return file.getvalue()
