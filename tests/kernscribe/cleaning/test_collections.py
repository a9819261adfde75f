"""Public MusicXML and ABC in music21's package, against independent readers."""

import shutil
from collections import Counter
from importlib.metadata import distribution
from pathlib import Path

import pytest

from kernscribe import clean_file
from kernscribe.cleaning.options import KEEP_ALL
from kernscribe.io.text import bytes_to_text
from tests.helpers import abc2midi_reader
from tests.helpers.reading import reasons, voices

MUSIC21 = Path(str(distribution("music21").locate_file("music21")))
SUITE = MUSIC21 / "musicxml/lilypondTestSuite"


@pytest.mark.parametrize(
    ("number", "first_bar", "found"),
    [
        ("01d", "4c- 4d 4e 4f#", ["microtone"]),
        ("01f", "4d 4d 4d 4d", ["microtone"]),
        ("13c", "2c", ["key_signature"]),
        ("13d", "2c", ["key_signature"]),
        ("21f", "4d+4f#+4a 4r 2r", []),
        ("31a", "4c 4c 4c 4c", []),
        ("71f", "4c 4c 4c 4c", []),
    ],
)
def test_files_of_lilypond_s_suite_that_were_refused_or_misread(number, first_bar, found):
    [path] = SUITE.glob(f"{number}-*")
    cleaned = clean_file(path, KEEP_ALL)
    assert (voices(cleaned.score)[0].split(" / ")[0], reasons(cleaned)) == (first_bar, found)


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("mozart/k155/movement3.mxl", 2),
        ("haydn/opus1no1/movement3.mxl", 4),
        ("haydn/opus1no1/movement5.mxl", 2),
    ],
)
def test_no_bar_of_these_quartets_is_lost_or_lengthened(name, length):
    cleaned = clean_file(MUSIC21 / "corpus" / name)
    assert (max(bar.length for bar in cleaned.score.bars), cleaned.bars_lost) == (length, 0)


def test_odd_files_are_read():
    assert reasons(clean_file(MUSIC21 / "corpus/demos/drum_sample.xml")) == ["drums"]
    cleaned = clean_file(MUSIC21 / "corpus/demos/incorrect_time_signature_pv.mxl", KEEP_ALL)
    assert (cleaned.score.voice_count, cleaned.bars_lost) == (3, 0)


@pytest.mark.corpora
def test_each_file_of_lilypond_s_suite_is_exact_or_has_a_finding():
    from tests.helpers.music21_reader import music21_heads, our_heads

    outcomes = {}
    for path in SUITE.glob("*.*[mx]l"):
        cleaned = clean_file(path, KEEP_ALL)
        is_same = our_heads(cleaned.score) == music21_heads(path)
        outcomes[path.name.split("-")[0]] = "same" if is_same else reasons(cleaned)
    assert len(outcomes) == 143
    assert {number: outcome for number, outcome in outcomes.items() if outcome != "same"} == {
        "01d": ["microtone"],
        "01f": ["microtone"],
        "02e": [],  # music21 puts a note with no <staff> on both staves.
        "21f": [],  # music21 breaks a chord at a direction.
        "71e": ["unison"],
    }


# docs/cleaning.md explains each kind of difference.
SAME_AS_ABC2MIDI = {
    "ryansMammoth": 1018,
    "oneills1850": 1950,
    "airdsAirs": 1113,
    "essenFolksong": 8511,
    "miscFolk": 169,
}


@pytest.mark.corpora
@pytest.mark.skipif(not shutil.which("abc2midi"), reason="abc2midi is not installed")
@pytest.mark.parametrize("collection", SAME_AS_ABC2MIDI)
def test_tunes_have_abc2midi_s_notes(collection, tmp_path):
    verdicts = Counter(
        abc2midi_reader.verdict(tune, tmp_path)
        for path in (MUSIC21 / "corpus" / collection).glob("*.abc")
        for tune in abc2midi_reader.tunes_of(bytes_to_text(path.read_bytes()))
    )
    print(collection, dict(verdicts))
    assert verdicts["same"] >= SAME_AS_ABC2MIDI[collection]
