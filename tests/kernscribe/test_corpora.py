"""Whole corpora, against two independent readers. Run with ``make test-corpora``."""

from pathlib import Path

import music21
import pytest

from kernscribe import clean_file, clean_kern, score_to_kern
from kernscribe.metrics.validity import bar_lengths
from kernscribe.text import bytes_to_text
from tests.support import verovio_reader

pytestmark = pytest.mark.corpora

# The lines at which Verovio's pitches or onsets are not ours. docs/cleaning.md explains each.
KNOWN = {}
PARTS = 4


@pytest.fixture(params=["beethoven", "haydn", "mozart", "piano", "chorales", "palestrina"])
def files(request):
    if request.param == "palestrina":
        return sorted((Path(music21.__file__).parent / "corpus/palestrina").glob("*.krn"))
    return sorted((request.getfixturevalue("shared_data") / "kern" / request.param).glob("*.krn"))


@pytest.mark.parametrize("part", range(PARTS))
def test_pitches_and_onsets_are_verovio_s(files, part):
    found = {
        p.stem: verovio_reader.differences(bytes_to_text(p.read_bytes()))[:4]
        for p in files[part::PARTS]
    }
    assert {name: lines for name, lines in found.items() if lines != KNOWN.get(name, [])} == {}


@pytest.mark.parametrize("part", range(PARTS))
def test_cleaned_files_load_add_up_and_stay_clean(files, part):
    wrong = []
    for path in files[part::PARTS]:
        score = clean_file(path).score
        text = score_to_kern(score)
        again = clean_kern(text)
        lengths = [[length for length, _ in voice] for voice in bar_lengths(text)]
        measures = verovio_reader.load(text).getMEI().count("<measure ")
        expected = [[bar.length for bar in score.bars]] * score.voice_count
        if (score_to_kern(again.score), again.findings, lengths, measures) != (
            text,
            (),
            expected,
            len(score.bars),
        ):
            wrong.append(path.name)
    assert wrong == []
