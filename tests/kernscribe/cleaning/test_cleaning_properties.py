"""Whatever the text, cleaning ends in a clear error or in a valid score that it leaves alone.

For a longer run: pytest --hypothesis-profile long tests/kernscribe/test_cleaning_properties.py
"""

import random
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from kernscribe import CleanOptions, ScoreError, clean_kern, score_to_kern
from kernscribe.cleaning import kern_to_score
from kernscribe.io.text import bytes_to_text
from tests.helpers.scores import scores
from tests.helpers.verovio_reader import differences
from tests.kernscribe.io.test_reading import NESTED, PIECE

TOKENS = [
    *(
        "4c",
        "[4c",
        "4c]",
        "4c_",
        "8d 8f#",
        "[2e [2g",
        "2e] 2g]",
        "1r",
        "4r;",
        "12g",
        "3%2a",
        "0B",
        "8ccq",
    ),
    *("4g#]", "[4a-", "20c", "4..d", ".", ".", "4", "?", "p", "sf", "4cz'T"),
]
LINES = [
    *(
        "=",
        "=7",
        "=:|!",
        "=!|:",
        "==",
        "*M3/4",
        "*M6/8",
        "*M0/0",
        "*MM77",
        "*k[b-]",
        "*e:",
        "*ITrd1c2",
    ),
    *(
        "*>A",
        "*>A1",
        "*>A2",
        "*>[A,A1,A,A2]",
        "*>norep[A,A2]",
        "! Adagio",
        "!!!OMD: Presto",
        "*-",
        "*^",
    ),
    *("*v", "*x", "*+", "**kern", "**dynam", "*", "!", '*I"Flute'),
]
options = st.builds(
    CleanOptions,
    **{name: st.booleans() for name in vars(CleanOptions()) if name != "repeats"},
    repeats=st.sampled_from(["skip", "play", "written"]),
)


def mutated(text, seed):
    rng = random.Random(seed)
    rows = [line.split("\t") for line in text.splitlines()]
    for _ in range(rng.randint(1, 8)):
        at = rng.randrange(len(rows))
        row, width, choice = rows[at], len(rows[at]), rng.random()
        if choice < 0.4:
            row[rng.randrange(width)] = rng.choice(TOKENS if rng.random() < 0.9 else LINES)
        elif choice < 0.7:
            rows.insert(at, [rng.choice(LINES)] * width)
        elif choice < 0.8:
            rows.insert(at, rng.choices(TOKENS, k=width))
        elif choice < 0.9:
            rows.insert(at, list(rng.choice(rows)))
        elif len(rows) > 1:
            del rows[at]
    return "\n".join(map("\t".join, rows))


def check(text, options):
    try:
        score = clean_kern(text, options, source="a.krn").score
    except ScoreError as error:
        message = str(error)
    else:
        message = "a.krn"
        for bar in score.bars:
            assert {sum(e.duration for e in layer) for v in bar.voices for layer in v} == {
                bar.length
            }
        if not options.keep_split_spines:
            check_ties(score)
        written = score_to_kern(score)
        assert score_to_kern(clean_kern(written, options).score) == written
    assert message.startswith("a.krn")
    assert "\n" not in message


def check_ties(score):
    for voice in range(score.voice_count):
        events = [
            event.notes for bar in score.bars for event in bar.voices[voice][0] if event.duration
        ]
        for before, after in pairwise([(), *events, ()]):
            assert [n.pitch for n in before if n.tied_out] == [n.pitch for n in after if n.tied_in]


@given(scores)
def test_a_score_survives_writing_and_reading(score):
    assert kern_to_score(score_to_kern(score)) == score


@given(scores.filter(lambda score: all(e.notes for e in score.bars[0].events())))
def test_verovio_reads_what_we_write_as_we_do(score):
    assert not differences(score_to_kern(score))


@given(scores.map(score_to_kern) | st.sampled_from([PIECE, NESTED]), st.integers(0, 10**9), options)
def test_damaged_scores(text, seed, options):
    for offset in range(10):
        check(mutated(text, seed + offset), options)


@given(st.binary(max_size=200), options)
def test_any_bytes(data, options):
    check(bytes_to_text(data), options)
    check("**kern\n" + bytes_to_text(data), options)
