"""Whole pieces outside the packaged model's training data, played on its held-out soundfont."""

import random
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kernscribe import CleanOptions, Score, clean_file
from kernscribe.cleaning.tempo.marking import override_tempos, with_tempos
from kernscribe.io.audio import Audio
from kernscribe.project.fingerprints import seed_for
from kernscribe.project.params import Params
from pipeline.performance.humaniser import humanise
from pipeline.performance.passages import voice_pitches
from pipeline.performance.playing import play
from pipeline.performance.sound import Sound, Style
from pipeline.synthesis.soundfonts import SynthParams
from pipeline.synthesis.studio import record

CHORALES = {f"bach/bwv{n}": 72 for n in (255, 256, 274, 275, 296, 297, 326, 327, 364, 385)}
"""Each chorale's name in music21's corpus, and its tempo in quarters a minute."""
MOVEMENTS = {"beethoven/opus59no2/movement2": 60, "beethoven/opus59no3/movement3": 112}
"""The same for each quartet movement."""


class Piece(NamedTuple):
    score: Score
    audio: Audio
    rate: int
    bar_times: list[float]


def corpus_file(name: str) -> Path:
    """Return the path of a file of music21's corpus."""
    return Path(str(distribution("music21").locate_file(f"music21/corpus/{name}")))


def perform(name: str, tempo: float) -> Piece:
    """Play a MusicXML score of music21's corpus."""
    options = Params().get("clean", CleanOptions)
    return perform_score(clean_file(corpus_file(f"{name}.mxl"), options).score, tempo, name)


def perform_score(score: Score, tempo: float, name: str) -> Piece:
    """Play a score as the corpus ``ensembles`` plays a held-out one. `name` seeds the sound."""
    params = Params()
    score = with_tempos(score, override_tempos(score, {-1: tempo}))
    seed, synth = seed_for("held out", name), params.get("synthesize", SynthParams)
    sound = params.get("corpora.ensembles.sound", Sound)
    drawn = sound.draw(voice_pitches(score), "test", random.Random(seed))
    rng = np.random.default_rng(seed)
    playing = play(score, tempo_scale=1, fermata=drawn["fermata"], seed=seed)
    playing = humanise(playing, Style.of(drawn), rng)
    return Piece(score, record(playing, drawn, synth, rng), synth.sample_rate, playing.bar_times)
