"""``python -m benchmarks.meters``: how often ``rows`` finds the meter of a melody or a waltz.

The tunes are German folk songs from music21's copy of the Essen collection, which no packaged model
has learnt from. They are played as the held-out pieces of `benchmarks.held_out` are.
"""

import argparse
import json
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import soundfile

from benchmarks.held_out import corpus_file, perform_score
from kernscribe import Score, clean_kern
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.io.score_files import read_score_file
from kernscribe.pitch import Pitch
from kernscribe.project.storage.layout import RESULTS
from kernscribe.score import Bar, Event, Note, rests
from kernscribe.transcription.transcriber import Transcriber

TEMPOS = {"2/4": 88, "3/4": 108, "4/4": 108, "6/8": 100}
"""The tempo of the melodies in each meter, in quarters a minute."""
WALTZ_TEMPO = 150
"""The melodies in 3/4 are also played at this tempo, with an accompaniment."""
TUNES = 20
"""This many tunes are taken in each meter."""


def read_tunes() -> dict[str, list[Score]]:
    """Return the collection's first tunes that keep to each of the meters."""
    tunes = defaultdict(list)
    for converted in read_score_file(corpus_file("essenFolksong/erk20.abc")).convert():
        if not converted.refusal:
            score = clean_kern(converted.kern).score
            if len(meters := {str(bar.meter) for bar in score.bars}) == 1:
                tunes[meters.pop()].append(score)
    return {meter: tunes[meter][:TUNES] for meter in TEMPOS}


def as_waltz(tune: Score) -> Score:
    """Add a bass note on the first beat of each bar, and two chords after it."""
    return replace(tune, bars=tuple(map(_accompanied, tune.bars)), voice_names=(), instruments=())


def _accompanied(bar: Bar) -> Bar:
    """Return a bar over the tonic, dominant or subdominant, whichever holds the most of it."""
    if bar.length != 3:
        return replace(bar, voices=((rests(bar.length),),) * 3 + bar.voices)

    def held(root: int) -> Fraction:
        notes = ((note, event) for event in bar.events() for note in event.notes)
        return Fraction(sum(e.duration for n, e in notes if n.pitch.fifths - root in (0, 1, 4)))

    def quarter(fifths: int, lowest: int) -> Event:
        return Event(Fraction(1), (Note(Pitch(lowest + (7 * fifths - lowest) % 12, fifths)),))

    root, rest = max((bar.key.sharps + step for step in (0, 1, -1)), key=held), Event(Fraction(1))
    chord = sorted(quarter(root + fifths, 52) for fifths in (1, 4))
    layers = [(quarter(root, 38), rest, rest), *((rest, each, each) for each in chord)]
    return replace(bar, voices=(*((layer,) for layer in layers), *bar.voices))


def written_meters(tunes: list[Score], tempo: float, transcriber: Transcriber) -> dict[str, int]:
    """Return how many of the tunes are written in each meter."""
    meters: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for number, tune in enumerate(tunes):
            piece = perform_score(tune, tempo, f"{tune.opening_meter} {number}")
            soundfile.write(path := Path(folder, "tune.wav"), piece.audio, piece.rate, "FLOAT")
            bars = Counter(str(bar.meter) for bar in transcriber(path).bars)
            meters[bars.most_common(1)[0][0]] += 1
    return dict(meters.most_common())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.meters")
    parser.add_argument("--model", type=Path, help="a model of rows, in place of the packaged one")
    model, tunes = parser.parse_args().model, read_tunes()
    alone = Transcriber(model=model, voices=1)
    results = {f"melodies in {m}": written_meters(tunes[m], TEMPOS[m], alone) for m in TEMPOS}
    waltzes = [as_waltz(tune) for tune in tunes["3/4"]]
    results["waltzes"] = written_meters(waltzes, WALTZ_TEMPO, Transcriber(model=model, voices=4))
    atomic.write_json(RESULTS / "meters.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
