from pathlib import Path

import pytest

from kernscribe import score_to_kern
from kernscribe.cleaning import kern_to_score
from kernscribe.cleaning.tempo.marking import decide_tempos, override_tempos, with_tempos
from kernscribe.cleaning.tempo.words import TempoWords
from kernscribe.project.params import Params
from pipeline.tempo import TempoParams
from tests.helpers.scores import kern

PARAMS = Params(Path(__file__).parents[3] / "params.yaml").get("tempo", TempoParams)
WORDS = TempoWords(PARAMS.table, PARAMS.synonyms, PARAMS.titles)


@pytest.mark.parametrize(
    ("text", "tempos"),
    [
        ("ALLEGRO", [130]),
        ("Allegro vivace assai", [170]),
        ("Allegro assai vivace ma serioso", [170]),
        ("Allegro di molto", [134]),
        ("Allegro ma non troppo", [130]),
        ("Allegretto", [118]),
        ("Finale: Vivace assai", [150]),
        ("Menuetto: Presto", [186]),
        ("Menuetto. Un poco allegretto", [116]),
        ("Tempo di Minuetto", [112]),
        ("Un poco adagio", [76]),
        ("Adagio quasi un poco andante", [71]),
        ('Adagio "Graveyard Largo"', [71]),
        ("Mneuetto II", [112]),
        ("Adatio", [71]),
        ("Vivaci assai", [150]),
        ("Mäßig", [114]),
        ("Finale: Adagio---Presto---Adagio", [71, 186, 71]),
        ("Fugue", []),
        ("cantante", []),
    ],
)
def test_words(text, tempos):
    assert [match.tempo for match in WORDS.matches(text)] == tempos


@pytest.mark.parametrize(
    ("body", "tempos", "origins"),
    [
        ("!!!OMD: Adagio / *MM40 / 2c", (40,), ["marking"]),
        ("!!!OMD: Adagio / 2c", (71,), ["words"]),
        ("2c", (114,), ["default"]),
        ("!!!OMD: Fugue / 2c", (114,), ["unrecognised", "default"]),
        (
            "!!!OMD: Adagio / 2c / = / ! Presto / 2c / = / !! Tempo primo / 2c",
            (71, 186, 71),
            ["words"] * 3,
        ),
        (
            "!!!OMD: Adagio / 2c / = / ! Menuetto D.C. / 2c / = / ! Trio / 2c",
            (71, 71, 71),
            ["words"],
        ),
        ("!!!OMD: Adagio---Allegro / 2c / = / *M1/4 / 4c", (71, 130), ["words", "words"]),
        ("!!!OMD: Adagio---Allegro / 2c / = / 2c", (71, 71), ["words", "unplaced"]),
        ("*MM50 / 2c / = / 2c / = / !LO:TX:a:t=Presto / 2c", (50, 50, 186), ["marking", "words"]),
        ("*MM50 / 2c / = / !!!OMD: Presto / 2c", (50, 186), ["marking", "words"]),
        (
            "*MM50 / 2c / = / !! Presto / 2c / = / *MM170 / 2c",
            (50, 50, 170),
            ["marking", "marking"],
        ),
    ],
)
def test_markings(body, tempos, origins):
    score = kern_to_score(kern(f"**kern / *M2/4 / {body} / *-"))
    decisions = decide_tempos(score, WORDS, PARAMS.default)
    assert [decision.origin for decision in decisions] == origins
    assert kern_to_score(score_to_kern(with_tempos(score, decisions))).tempos == tempos


def test_an_override_replaces_every_marking():
    score = kern_to_score(kern("**kern / *MM50 / =1 / 4c / =2 / *MM60 / 4c / =3 / 4c / *-"))
    assert with_tempos(score, override_tempos(score, {1: 80, 3: 90})).tempos == (80, 80, 90)
