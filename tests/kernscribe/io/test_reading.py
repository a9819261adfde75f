"""Humdrum's syntax, and files as people save them."""

import codecs
from dataclasses import replace

import pytest

from kernscribe import ScoreError, clean_file, clean_kern, score_to_kern
from kernscribe.cleaning import kern_to_score
from kernscribe.cleaning.options import KEEP_ALL
from kernscribe.io.kern.labels import score_to_label
from kernscribe.io.kern.tokens import event_to_kern
from kernscribe.pitch import Key
from kernscribe.score import Meter
from tests.helpers.scores import kern, label
from tests.helpers.verovio_reader import differences, verovio_notes

PIECE = kern("""
    !!!COM: Fauré, Gabriel
    !!!OMD: Andante o pi&ugrave; tosto
    **kern | **kern | **dynam
    *M2/4 | *M2/4 | *
    =1 | =1 | =1
    2C | 4e | p
    . | 4f 4a | .
    =2 | =2 | =2
    2G | 2g | .
    == | == | ==
    *- | *- | *-
""")
NESTED = kern("""
    **kern | **kern / *M3/4 | *M3/4 / =1 | =1
    * | *^
    2.C | 4e | 2.c
    * | *^ | *
    . | 4f | 4a | .
    * | *v | *v | *
    . | 4g | .
    * | *v | *v
    =2 | =2 / 2.C | 2.e / *- | *-
""")


def voices(text):
    """Return each voice's layers as strings of tokens, bar by bar."""
    return [
        [[" ".join(map(event_to_kern, layer)) for layer in voice] for voice in bar.voices]
        for bar in kern_to_score(text).bars
    ]


@pytest.mark.parametrize(
    "data",
    [
        PIECE.encode("latin-1"),
        PIECE.encode("utf-8-sig"),
        PIECE.encode("utf-16"),
        PIECE.encode("utf-16-le"),
        PIECE.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + PIECE.encode("utf-16-be"),
        PIECE.encode("utf-32"),
        PIECE.replace("\n", "\r\n").encode(),
        PIECE.replace("\n", "\r").encode(),
        PIECE.replace("\n", "\n\n \n").encode(),
        PIECE.replace("\n", "\t\t\n").encode(),
        PIECE.replace("\t", "\t\t\t").encode(),
        PIECE.replace("\t", "  \t").encode(),
        PIECE.replace("**kern", "**KERN").encode(),
        PIECE.rstrip().encode(),
    ],
    ids=range(15),
)
def test_files_as_people_save_them(data, tmp_path):
    (tmp_path / "A.KRN").write_bytes(data)
    cleaned = clean_file(tmp_path / "A.KRN")
    assert cleaned.score == clean_kern(PIECE).score
    assert cleaned.score.reference("COM") == "Fauré, Gabriel"
    assert cleaned.score.bars[0].markings[0].words == "Andante o più tosto"


def test_nested_splits():
    assert voices(NESTED)[0] == [["2.C"], ["4e 4f 4g", "2.c", "4r 4a 4r"]]
    assert not differences(score_to_kern(kern_to_score(NESTED)))
    assert kern_to_score(score_to_kern(kern_to_score(NESTED))) == kern_to_score(NESTED)


def test_exchanged_spines_keep_their_voices():
    text = kern("**kern | **kern / 4C | 4e / *x | *x / 4f | 4D / *- | *-")
    assert voices(text) == [[["4C 4D"], ["4e 4f"]]]


def test_spines_that_start_late_and_end_early():
    text = kern("""
        **kern / *M1/4 / 4C / =2 / *+ / * | **kern / 4D | 4f / =3 | =3 / *- | * / 4g / *-
    """)
    assert voices(text) == [[["4C"], ["4r"]], [["4D"], ["4f"]], [["4r"], ["4g"]]]
    assert not clean_kern(text).findings


def test_other_spine_types_are_not_music():
    text = kern("**text | **kern | **fb / Ky- | 4c | 6 4 / 4e | 4d | . / *- | *- | *-")
    assert voices(text) == [[["4c 4d"]]]


def test_changes_of_meter_key_and_tempo():
    score = kern_to_score(
        kern("""
        **kern / *k[f#] / *G: / *M2/4 / *MM60 / 2g / =2 / *k[b-] / *d: / *M3/8 / 8d / *MM90.5 / 4d
        =3 / 4.d / *-
    """)
    )
    assert [(bar.meter, bar.key) for bar in score.bars[:2]] == [
        (Meter(2, 4), Key(1, 1)),
        (Meter(3, 8), Key(-1, 2, True)),
    ]
    assert score.tempos == (60, 60, 90.5)
    assert score.bars[1].markings[0].offset == 0.5


def test_itr_is_already_concert_pitch_as_verovio_agrees():
    text = kern("**kern / *ITrd1c2 / *k[] / *M1/4 / 4c / *-")
    assert voices(text) == [[["4c"]]]
    assert [midi for _, midi, _ in verovio_notes(text)] == [60]


def test_itr_at_written_pitch_is_moved_on_request():
    text = kern("**kern | **kern / *ITrd1c2 | * / *k[f#c#] | *k[] / *D: | *C: / 4f# | 4e / *- | *-")
    score = clean_kern(text, replace(KEEP_ALL, written_pitch=True)).score
    assert score_to_label(score) == label("4e | 4e")
    assert score.bars[0].key == Key(0, 0)
    alone = kern("**kern / *ITrd1c2 / *k[] / 4c / *-")
    assert clean_kern(alone, replace(KEEP_ALL, written_pitch=True)).score.bars[0].key == Key(-2)


def test_dynamics_reach_the_notes_of_their_voice():
    bars = kern_to_score(PIECE).bars
    assert [event.dynamic for bar in bars for event in bar.events()] == ["", "p", "p", "", "p"]


def test_any_number_of_voices():
    text = "\n".join("\t".join([token] * 40) for token in ("**kern", "4c", "*-"))
    assert kern_to_score(text).voice_count == 40


def test_filters_in_a_file_are_not_passed_on():
    assert "filter" not in score_to_kern(kern_to_score("!!!filter: shed\n" + PIECE))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a.krn: has no **kern spine"),
        ("Dear Sir,\n", "a.krn:1: expected spine types such as **kern"),
        (
            "**kern **kern\n4c 4e\n",
            "a.krn:1: expected spine types such as **kern, separated by tabs",
        ),
        (kern("**text / la / *-"), "a.krn: has no **kern spine"),
        (kern("**kern / *M4/4 / *-"), "a.krn: has no notes"),
        (
            kern("**kern / hello / *-"),
            "a.krn:2: has no bar that can be read: 'hello' has no duration",
        ),
        (kern("**kern | **kern / *x | * / 4c | 4c"), "a.krn:2: *x needs a second *x"),
        (
            kern("**kern | **kern / *^ / 4c | 4c"),
            "a.krn:2: cannot follow the spines: 1 fields for 2",
        ),
    ],
)
def test_unreadable_text_is_named_with_its_place(text, message):
    with pytest.raises(ScoreError) as error:
        clean_kern(text, source="a.krn")
    assert str(error.value).startswith(message)


def test_endless_splitting_stops_at_the_limit():
    lines = ["**kern", *("\t".join(["*^"] * 2**level) for level in range(16))]
    with pytest.raises(ScoreError, match=r":10: has more than the limit of 256 spines"):
        clean_kern("\n".join(lines))


def test_endless_repeating_stops_at_the_limit():
    text = f"**kern\n*>[{','.join('A' * 2000)}]\n*>A\n" + "4c\n=\n" * 100
    with pytest.raises(ScoreError, match="limit of 100,000 bars"):
        clean_kern(text, replace(KEEP_ALL, repeats="play"))


def test_huge_files_are_refused_unread(tmp_path):
    for name, limit in (("huge.krn", 16), ("huge.musicxml", 64)):
        with (tmp_path / name).open("wb") as file:
            file.truncate(2**36)
        with pytest.raises(ScoreError, match=f"{name}: is larger than the limit of {limit} MB"):
            clean_file(tmp_path / name)
    with pytest.raises(ScoreError, match="limit of 500,000 lines"):
        clean_kern("**kern\n" + "4c\n" * 500_000)
