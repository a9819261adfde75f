"""Give each segment of a piece a performance of its own, in a scoring that is drawn for it."""

import random
from bisect import bisect_left

import numpy as np

from kernscribe.errors import KernscribeError
from kernscribe.performance import Performance, PlayedNote, details_to_label
from kernscribe.project.fingerprints import seed_for
from kernscribe.project.storage.tables import Record
from pipeline.performance import lines
from pipeline.performance.passages import Plan
from pipeline.performance.playing import MidiNote
from pipeline.performance.scorings import SCORINGS, Arrangement, Generator, Notes, log_uniform

_SHORTEST = 0.03
"""In seconds. No note is shorter."""
_NOTES_USED = 500
"""The notes that a scoring is given, which are enough for all but the busiest segments."""


def pressed_notes(piece: Record) -> list[MidiNote]:
    """Return a piece's notes, each ending when its key came up, with its part as its voice."""
    columns = ("onsets", "releases", "pitches", "velocities", "parts")
    return list(map(MidiNote, *(piece[column] for column in columns)))


def plan_arrangements(
    job: tuple[Record, list[Record]], plan: Plan
) -> tuple[list[Record], list[Record]]:
    """Return a performance and a sample for each segment, up to the corpus's limit a piece."""
    piece, segments = job
    if unknown := plan.corpus.scorings.keys() - SCORINGS.keys():
        raise KernscribeError(
            f"params.yaml: augment.scorings: {min(unknown)!r} is none of {', '.join(SCORINGS)}"
        )
    notes, performances, samples = pressed_notes(piece), [], []
    order = sorted(segments, key=lambda row: seed_for(plan.seed, "augment", row["id"]))
    for row in order[: plan.corpus.segments]:
        seed = seed_for(plan.seed, "performance", row["id"])
        rng, odds = random.Random(seed), plan.corpus.scorings
        performance = {
            key: row[key] for key in ("id", "score", "split", "from_second", "to_second")
        }
        performance |= {"scoring": rng.choices(list(odds), list(odds.values()))[0], "seed": seed}
        arrangement = arrange(notes, performance, plan.sound.programs)
        sound = plan.sound.draw([], row["split"], rng, arrangement.programs)
        performances.append(performance | sound)
        samples.append(
            {
                **row,
                "fragment": row["id"],
                "performance": row["id"],
                "real": False,
                "from_second": 0.0,
                "to_second": row["to_second"] - row["from_second"],
                "meters": [],
                "tempos": [],
                "sharps": 0,
                "label": details_to_label(
                    SCORINGS[performance["scoring"]][0], arrangement.labels()
                ),
            }
        )
    return performances, samples


def arrange(notes: Notes, performance: Record, programs: list[int]) -> Arrangement:
    """Return what a performance plays, which its seed decides.

    Args:
        notes: The piece's `pressed_notes`.
        performance: Its row. It starts from the note at ``from_second`` of the piece, and lasts as
            long as its segment, whatever tempo it takes.
        programs: The sustaining instruments to draw from.
    """
    rng, scoring = np.random.default_rng([performance["seed"], 1]), performance["scoring"]
    seconds = performance["to_second"] - performance["from_second"]
    first = bisect_left(notes, performance["from_second"], hi=len(notes) - 1, key=lambda n: n.onset)
    material = _from_note(notes, first)
    arranged, chosen, _ = SCORINGS[scoring][1](material, seconds, programs, rng)
    silence = rng.uniform(0.02, 0.8)
    pressed = sorted(
        note._replace(
            onset=note.onset + silence, offset=max(note.offset, note.onset + _SHORTEST) + silence
        )
        for note in arranged
        if note.onset + silence < seconds - _SHORTEST
    )
    pedal = _pedalling(pressed, rng) if scoring == "piano" else []
    sounding = [n for v in range(len(chosen)) for n in _sounding(pressed, v, pedal, seconds)]
    return Arrangement(sorted(sounding), chosen, {(n.onset, n.midi): n.offset for n in pressed})


def _from_note(notes: Notes, first: int) -> list[MidiNote]:
    """Return `_NOTES_USED` notes from time 0. At the end of the piece, it starts again."""
    length = max(note.offset for note in notes[-20:]) - notes[0].onset + _SHORTEST
    material = []
    for number in range(first, first + _NOTES_USED):
        repeats, index = divmod(number, len(notes))
        onset, offset, midi, velocity, part, *_ = notes[index]
        shift = repeats * length - notes[first].onset
        material.append(MidiNote(onset + shift, offset + shift, midi, velocity, part))
    return material


def _sounding(
    notes: Notes, voice: int, pedal: list[tuple[float, float]], seconds: float
) -> list[MidiNote]:
    """Return a voice's notes, held by the pedal. Two strokes of a key at once become one."""
    own: dict[tuple[float, int], MidiNote] = {}
    struck: dict[int, float] = {}
    for note in notes:
        if note.voice == voice and note.onset - struck.get(note.midi, -1) > 2 * _SHORTEST:
            own[note.onset, note.midi], struck[note.midi] = note, note.onset
    held = Performance([PlayedNote(*note[:4]) for note in own.values()], pedal).sounding()
    return [own[note.onset, note.midi]._replace(offset=min(note.offset, seconds)) for note in held]


def _pedalling(notes: Notes, rng: Generator) -> list[tuple[float, float]]:
    """Return the pedal's spans. It is lifted as a chord is struck, and pressed again just after."""
    share, usual = np.clip(rng.uniform(-0.4, 1.5), 0, 1), log_uniform(0.35, 2.5, rng)
    spans, start = [], 0.0
    for chord in lines.chords(notes):
        if (onset := chord[0].onset) > start + usual * rng.uniform(0.7, 2):
            spans += [(start + 0.12, onset + rng.uniform(0, 0.05))] * int(rng.random() < share)
            start = onset
    return spans + [(start + 0.12, start + 3 * usual)] * int(rng.random() < share)
