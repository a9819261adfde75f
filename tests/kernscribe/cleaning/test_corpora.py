"""Whole corpora, against two independent readers. Run with ``make test-corpora``."""

import gc
from pathlib import Path

import music21
import pytest

from kernscribe import clean_file, clean_kern, score_to_kern
from kernscribe.io.text import bytes_to_text
from kernscribe.metrics.validity import bar_lengths
from tests.helpers import verovio_reader

pytestmark = pytest.mark.corpora

# The first lines at which Verovio's pitches or onsets are not ours. docs/cleaning.md explains each.
KNOWN = {
    "k080-04": [393],
    "k464-02": [21, 24, 28, 31],
    "quartet07-3": [2469],
    "quartet15-3": [357, 461],
    "quartet16-2": [1085, 1089, 1093, 1101],
    "sonata04-2": [226],
}
PARTS = 4


@pytest.fixture(scope="module", autouse=True)
def _collect_garbage_seldom():
    """music21 makes so many objects that looking for cycles among them takes much of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    yield
    gc.set_threshold(*usual)


@pytest.fixture(params=["beethoven", "haydn", "mozart", "piano", "chorales", "palestrina"])
def files(request):
    if request.param == "palestrina":
        folder = Path(music21.__file__).parent / "corpus/palestrina"
    else:
        folder = request.getfixturevalue("shared_data") / "kern" / request.param
    found = sorted(folder.glob("*.krn"))
    assert len(found) >= PARTS, f"{folder} has too few scores for every part to check one"
    return found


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
        measures = verovio_reader.count_bars(text)
        expected = [[bar.length for bar in score.bars]] * score.voice_count
        if (score_to_kern(again.score), again.findings, lengths, measures) != (
            text,
            (),
            expected,
            len(score.bars),
        ):
            wrong.append(path.name)
    assert wrong == []
