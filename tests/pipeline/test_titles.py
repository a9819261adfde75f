"""One work under several titles. The titles are from MAESTRO's table, by Hawthorne et al."""

import pytest

from pipeline.corpora.layouts import list_pieces
from pipeline.corpora.origins import Source
from pipeline.corpora.titles import titles_to_works
from pipeline.corpora.works import Splits
from pipeline.segmentation.segments import piece_to_work

CHOPIN, LISZT, SCHUBERT = "Frédéric Chopin", "Franz Liszt", "Franz Schubert"
WORKS = [
    (CHOPIN, "Ballade 4 Op. 52", "Ballade No. 4 in F Minor, Op. 52", "BALLADE NO.4, OPUS 52 "),
    (CHOPIN, "Ballade No. 2 in F Major", "Ballade No. 2 in F Major, Op. 38"),
    (CHOPIN, "Etude Op. 10 No. 8", "Etude in F Major, Op. 10, No. 8", "Etudes Op. 10 Nos. 8"),
    (CHOPIN, "Etude Op. 10 No. 1", "Etude Op. 10 No. 1 in C Major"),
    (CHOPIN, "12 Etudes, Op. 25", "Etude Op. 25 No. 11", "Etudes Op. 25 Nos. 1-5"),
    (CHOPIN, "Sonata No. 3", "Sonata in B Minor, Op. 58", "Sonata 3 Op. 58"),
    (CHOPIN, "Barcarolle in F#", "Barcarolle in F-sharp Major, Op. 60"),
    (LISZT, '"La Campanella"', 'Grandes études de Paganini, No. 3 "La campanella", S.141/3'),
    (LISZT, "Rhapsodie Espagnole S.254", "Spanish Rhapsody", "Rhapsody Esp."),
    (LISZT, 'Transcendental Etude No. 4 "Mazeppa"', "Études d'exécution, No. 4, Mazeppa S.139/4"),
    (LISZT, 'Transcendental Etude No. 5 "Feux Follets"'),
    (SCHUBERT, "Sonata in G Major D894", "Sonata in G Major, D. 895", "Sonata in G Major, D 896"),
    (SCHUBERT, "Sonata in D Major, D. 850 (Complete)", "Sonata in D Major, D850"),
    ("Felix Mendelssohn", "Variations Seriouses, Op. 54", "Variations sérieuses"),
    ("Felix Mendelssohn", "Fantasy in F-sharp Minor, Op. 28 (Complete)"),
    ("Alexander Scriabin", "Fantasy Op. 28 in B Minor", "Fantasy, Op. 28"),
    ("Robert Schumann", "Sonata F# Minor", "Sonata No. 1 in F-Sharp Minor, Op. 11 (Complete)"),
    ("Robert Schumann", "Sonata No. 2 in G Minor, Op. 22"),
    ("Joseph Haydn", "Sonata in C Major, Hob. XVI/50", "Sonata in C major, Hob. XVI: 50, I."),
    ("Ludwig van Beethoven", "Sonata Op. 10/3", "Sonata No. 7, Op. 10 No. 3 in D Major, I. Presto"),
    ("Ludwig van Beethoven", "Sonata No. 5 in C Minor, Op. 10 No. 1, First Movement"),
    ("Ludwig van Beethoven", "Bagatelles Op126", "Bagtellen, Op.126"),
    ("Mily Balakirev", "Islamei", 'Oriental Fantasy "Islamey"'),
]


def test_each_work_s_titles_are_one_group_and_no_two_works_are():
    works = titles_to_works((composer, title) for composer, *titles in WORKS for title in titles)
    groups = [{works[composer, title] for title in titles} for composer, *titles in WORKS]
    assert [group for group in groups if len(group) > 1] == []
    assert len(set(works.values())) == len(WORKS)


@pytest.mark.parametrize(
    "titles",
    [
        [(SCHUBERT, '"Gretchen am Spinnrade"'), (f"{SCHUBERT} / {LISZT}", "Gretchen am Spinnrade")],
        [(LISZT, "Rigoletto-Paraphrase"), (f"Giuseppe Verdi / {LISZT}", "Rigoletto Parap.")],
        [(LISZT, "Grandes Etudes de Paganini"), (f"Niccolò Paganini / {LISZT}", "Etude No. 6")],
        [(CHOPIN, "Barcarolle, Op. 60"), ("Claude Debussy", "Barcarolle, Op. 60")],
    ],
)
def test_a_work_may_be_listed_under_two_composers(titles):
    assert len(set(titles_to_works(titles).values())) == 1


def test_no_fold_of_maestro_parts_a_work(tmp_path):
    rows, numbers = ["canonical_composer;canonical_title;split;midi_filename"], {}
    for number, (composer, *titles) in enumerate(WORKS):
        for title in titles:
            numbers[name := f"take{len(numbers)}"] = number
            (tmp_path / f"{name}.midi").touch()
            rows.append(f"{composer};{title.replace(chr(34), '')};train;{name}.midi")
    (tmp_path / "maestro-v3.0.0.csv").write_text("\n".join(rows), "utf-8")
    pieces = list_pieces([Source(name="maestro", notes="maestro")], tmp_path, "maestro")
    works = {
        p.found.score: piece_to_work({**p._asdict(), "recording": None}, "name") for p in pieces
    }
    for fold in range(5):
        splits = Splits(validation=0.2, test=0.2, folds=5, fold=fold).assign(set(works.values()), 0)
        assert len({(numbers[name], splits[work]) for name, work in works.items()}) == len(WORKS)
