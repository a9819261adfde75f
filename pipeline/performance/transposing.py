"""Which transpositions keep a passage in the vocabulary and in a readable key."""

from kernscribe.pitch import Interval
from kernscribe.score import Score
from pipeline.segmentation.vocabulary import Vocabulary


def allowed_intervals(
    passage: Score, vocabulary: Vocabulary, *, max_semitones: int, max_sharps: int
) -> list[Interval]:
    """Return each allowed interval but the unison, spelt so as to give the simplest key."""
    pitches = {note.pitch for bar in passage.bars for event in bar.events() for note in event.notes}
    keys = {bar.key.sharps for bar in passage.bars}
    intervals = []
    for semitones in range(-max_semitones, max_semitones + 1):
        spellings = [
            Interval(semitones, fifths)
            for fifths in range(semitones * 7 % 12 - 12, 13, 12)
            if all(abs(key + fifths) <= max_sharps for key in keys)
            and all(p.fifths + fifths in vocabulary.fifths for p in pitches)
            and all(vocabulary.lowest <= p.midi + semitones <= vocabulary.highest for p in pitches)
        ]
        if semitones and spellings:
            intervals.append(
                min(spellings, key=lambda i: abs(passage.bars[0].key.sharps + i.fifths))
            )
    return intervals
