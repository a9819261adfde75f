"""Plan a piece's performances, and label the segments that will be cut from them."""

import random

from kernscribe.performance import KEYS, LOWEST_KEY, PlayedNote, notes_to_label, segment
from kernscribe.project.fingerprints import seed_for
from kernscribe.project.storage.tables import Record
from pipeline.corpora.patterns import for_score
from pipeline.corpora.pieces import piece_to_notes
from pipeline.performance.passages import Plan


def transposed(notes: list[PlayedNote], semitones: int) -> list[PlayedNote]:
    return [note._replace(midi=note.midi + semitones) for note in notes]


def plan_piece(job: tuple[Record, list[Record]], plan: Plan) -> tuple[list[Record], list[Record]]:
    """Return the performances and the samples. A piece is performed whole, or is its recording.

    A synthesised training piece is performed again for each of the corpus's `transpositions`.
    """
    piece, segments = job
    name, split, is_real = piece["score"], segments[0]["split"], bool(piece["recording"])
    rng = random.Random(seed_for(plan.seed, "augment", name))
    most, pitches = plan.augment.max_semitones, piece["pitches"]
    room = range(LOWEST_KEY - min(pitches), LOWEST_KEY + KEYS - max(pitches))
    others = [shift for shift in range(-most, most + 1) if shift and shift in room]
    rng.shuffle(others)
    count = for_score(plan.corpus.transpositions, name, "augment.transpositions")
    performances, samples = [], []
    for number, semitones in enumerate([0, *others[: count * (split == "train" and not is_real)]]):
        notes = transposed(piece_to_notes(piece), semitones)
        sound = {} if is_real else plan.sound.draw([[note.midi for note in notes]], split, rng)
        shared = {"score": name, "split": split, "recording": piece["recording"]}
        performances.append(
            {
                **shared,
                **sound,
                "id": f"{name}~{number}",
                "semitones": semitones,
                "seed": seed_for(plan.seed, "performance", name, number),
                "recording_checksum": piece["recording_checksum"],
                "from_second": 0.0,
                "to_second": piece["seconds"],
            }
        )
        samples += [
            {
                **row,
                **shared,
                "id": f"{row['id']}~{number}" if number else row["id"],
                "fragment": row["id"],
                "performance": performances[-1]["id"],
                "real": is_real,
                "meters": [],
                "tempos": [],
                "sharps": 0,
                "label": notes_to_label(segment(notes, row["from_second"], row["to_second"])),
            }
            for row in segments
        ]
    return performances, samples
